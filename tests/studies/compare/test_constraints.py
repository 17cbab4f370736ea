"""`compare` with setups, typed objectives and constraints."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from celadon import InputError, Instance, compare, generate, plot_excess, plot_profile, solve
from celadon.model.answer.result import figures

from twists import Definition, twisted_instance


def listed(instance):
    return range(len(instance))


def problem(name, **formulas):
    return Instance(basic_times=[3, 1, 2], name=name, **{"law": "p", "objective": "sum(C**2)"} | formulas)


def without_a_bound(result, order):
    value = result.value if order else math.inf
    return replace(result, **figures(result.instance, np.array(order, dtype=np.intp), value, -math.inf))


def test_figures_follow_from_the_definition():
    instances = [twisted_instance(seed, 4) for seed in range(80)]
    found = compare(map(solve, instances), [listed])
    definitions = [each for each in map(Definition, instances) if each.optimum() is not None]
    assert len(found.instances) == len(definitions) == 80 - len(found.left_out["infeasible"])
    for definition, excess, is_relative in zip(definitions, found.excess[0], found.relative, strict=True):
        value, optimum = float(definition.value(range(4))), float(definition.optimum())
        assert is_relative == (optimum > 1e-40)
        expected = (value - optimum) / (optimum if is_relative else 1)
        expected = math.nan if definition.broken((0, 1, 2, 3)) else expected
        assert excess == pytest.approx(expected, abs=1e-8, nan_ok=True), definition.record
    assert np.isnan(found.excess).any()
    assert (found.excess[0, ~found.relative] > 0).any()


def test_an_infeasible_order_fails_and_names_its_constraint():
    instances = [
        problem("late", deadlines=[3, 9, 9]),
        problem("later", deadlines=[9, 9, 2]),
        problem("chain", precedences=[[1, 2]]),
        problem("capped", subject_to="max(C * p) <= 12"),
        problem("free"),
    ]
    found = compare(map(solve, instances), {"rule": "shortest-first", "own": lambda _: [1, 2, 0]})
    for name in found.names:
        assert [(each.count, each.first_instance, each.cause) for each in found.failures[name]] == [
            (2, "late", 'Its order is infeasible: job "1" ends at 6, after its deadline of 3.'),
            (1, "chain", 'Its order is infeasible: job "1" must go before job "2".'),
            (1, "capped", 'Its order is infeasible: max(C * p) <= 12 does not hold at job "1".'),
        ]
    assert [each.share_optimal for each in found.summaries(found.proved)] == [0.2, 0.2]


def test_local_search_that_finds_no_feasible_order_fails():
    """No swap or insertion tells how near an order is to the only value that will do."""
    times, order = [2**job for job in range(12)], [7, 2, 11, 0, 5, 9, 3, 10, 1, 6, 4, 8]
    code = sum(job * 12**position for position, job in enumerate(order))
    constraint = f"floor(1 / (1 + abs(sum(own * 12**(r - 1)) - {code}))) >= 1"
    instance = Instance(basic_times=times, law="p", parameters={"own": range(12)}, subject_to=constraint)
    value = math.log(sum(times))
    known = replace(solve(instance, "shortest-first"), **figures(instance, np.array(order), value, value))
    [failure] = compare([known], ["local-search"]).failures["local-search"]
    assert failure.cause == "It found no feasible order."


def test_instances_without_a_reference_are_counted_apart():
    free, capped = solve(problem("free")), solve(problem("capped", subject_to="sum(C) <= 11"))
    closed = solve(problem("closed", subject_to="sum(C) < 10"))
    loose = without_a_bound(solve(problem("loose")), free.order)
    found = compare([closed, free, without_a_bound(capped, ()), loose], [listed])
    assert found.instances == ("free",)
    assert found.to_dict()["left_out"] == {
        "infeasible": ["closed"],
        "unknown": ["capped"],
        "no_bound": ["loose"],
    }
    assert pickle.loads(pickle.dumps(found)).left_out == found.left_out
    for layout in ("long", "paper"):
        assert "Instances left out: 1 proved to have no feasible schedule; 1 for" in found.table(
            layout=layout
        )
    assert "3 more have no schedule or no bound" in plot_profile(found).get_title("left")
    with pytest.raises(InputError, match=r"nothing to compare on\. Instances left out: 1 proved"):
        compare([closed])


def test_formulas_label_the_groups_as_text():
    formulas = {"objective": "-sum(C^k_1)", "setup": "b", "subject_to": "sum(C) < 99"}
    instances = [problem(f"b{b}", parameters={"k_1": 2, "b": b}, **formulas) for b in (1, 2)]
    found = compare(map(solve, [*instances, problem("free", deadlines=[9, 9, 9])]), [listed])
    assert found.groups["setup"].tolist() == ["b, b = 1", "b, b = 2", "none"]
    assert found.groups["constraints"].tolist() == ["sum(C) < 99", "sum(C) < 99", "deadlines"]
    for layout in ("long", "paper"):
        latex = found.table("latex", ["objective", "constraints"], layout)
        assert r"-sum(C\textasciicircum{}k\_1), k\_1 = 2" in latex
        assert r"sum(C) \textless{} 99" in latex
    assert "'-sum(C^k_1)" in found.table("csv", "objective")
    assert found.table(layout="paper").splitlines()[1].split()[:3] == ["objective", "setup", "constraints"]
    assert len(plot_excess(found, by="setup").get_xticks()) == 3
    assert not found.is_papers_problem


def test_command(cli, tmp_path):
    drawn = generate(
        "field-none", 5, law="p", count=6, deadlines=(0, 0.2), subject_to="sum(C) <= 3.2 * total"
    )
    (tmp_path / "set.jsonl").write_text("".join(each.to_json() + "\n" for each in drawn))
    outcome = cli("compare", "set.jsonl", "--workers", 1, "--format", "csv")
    assert outcome.status == 0
    assert all(words in outcome.err for words in ("Instances left out", "after its deadline"))
