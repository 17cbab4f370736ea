"""Run the benchmarks named on the command line, or all of them. Exit 1 if a target is missed."""

import sys

import bench_bounded
import bench_checker
import bench_dp
import bench_field
import bench_heuristics
import bench_laws
import bench_methods
import bench_problems
import bench_proofs
import bench_release
import bench_structure
import bench_studies
import bench_typed_sums
import protocol

BENCHMARKS = {
    "dp": bench_dp.subset_dp,
    "dp-objectives": bench_dp.every_objective,
    "start-up": bench_dp.start_up,
    "rules": bench_heuristics.rules,
    "local-search": bench_heuristics.local_search,
    "against-dp": bench_bounded.against_dp,
    "grid-100": bench_bounded.grid_100,
    "grid-200": bench_bounded.grid_200,
    "grid-1000": bench_bounded.grid_1000,
    "memory": bench_bounded.memory,
    "agreement": bench_bounded.agreement,
    "structure": bench_structure.reach,
    "coverage": bench_structure.coverage,
    "structure-agreement": bench_structure.agreement,
    "field": bench_field.reach,
    "field-hard": bench_field.hard_cells,
    "field-tools": bench_field.other_tools,
    "field-auto": bench_field.auto,
    "field-agreement": bench_field.agreement,
    "linear-laws": bench_laws.linear,
    "other-laws": bench_laws.others,
    "problems": bench_problems.reach,
    "problems-soundness": bench_problems.soundness,
    "typed-sums": bench_typed_sums.typed_sums,
    "back-ends": bench_methods.back_ends,
    "second-opinion": bench_methods.second_opinion,
    "all-methods": bench_methods.all_methods,
    "against-release": bench_release.against_release,
    "checks": bench_checker.checks,
    "strict": bench_checker.strict,
    "far-due-dates": bench_checker.far_due_dates,
    "forgeries": bench_checker.forgeries,
    "truth": bench_studies.truth,
    "reading": bench_studies.reading,
    "proofs": bench_proofs.known,
    "proof-soundness": bench_proofs.soundness,
    "verifier": bench_studies.verifier,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {' '.join(BENCHMARKS)}")
    protocol.warm_up()
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        BENCHMARKS[name]()
    sys.exit(1 if protocol.missed else 0)
