"""celadon prove"""

from typing import Annotated

from typer import Exit, Option

from celadon.cli import options
from celadon.cli.options import Several, listed, number, ranges_from, text_option
from celadon.cli.output import counted, say, say_json
from celadon.cli.progress import Meter
from celadon.cli.threshold import find_and_say
from celadon.cli.verify import MEANING_OF_HELD, say_details
from celadon.files.output import checked_destination, write_lines
from celadon.model.errors import InputError
from celadon.model.problem.objective import OBJECTIVES
from celadon.verify.proofs import proving
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.proof import Proof, proved_for, wrapped


def prove(
    *,
    sort_by: Annotated[str, text_option("KEY", 'A formula by which the jobs ascend, such as "p / w".')],
    law: options.Law = None,
    objective: Annotated[
        str | None, text_option("NAME", f"Default: makespan. One of: {', '.join(OBJECTIVES)}.")
    ] = None,
    agreeable: Annotated[
        Several, text_option("KEY", "A key that ascends with it: --agreeable=-w. Repeat it.")
    ] = None,
    where: Annotated[Several, text_option("CONDITION", 'Such as "a <= 0". Repeat it.')] = None,
    per_job: Annotated[
        Several, text_option("NAME", "A parameter of which each job has its own, as b_j is.")
    ] = None,
    shared: Annotated[Several, text_option("NAME", "A parameter in a key that all jobs share.")] = None,
    smt: Annotated[
        str | None, text_option("FILE", "Write the queries in SMT-LIB, for any other solver.")
    ] = None,
    threshold: Annotated[
        str | None,
        text_option("NAME=LOW:HIGH", "Find where it stops holding, as this number in a condition moves."),
    ] = None,
    tolerance: options.Tolerance = None,
    time_limit: Annotated[str | None, text_option("SECONDS", "For z3, for each step. Default: 10.")] = None,
    samples: Annotated[int, Option(metavar="N", help="Instances to check if there is no proof.")] = 200,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:

    def conjecture_with(constants: dict[str, float]) -> Conjecture:
        return Conjecture.checked(
            sort_by, law, objective, agreeable or (), where or (), listed(per_job), listed(shared), constants
        )

    if threshold is not None:
        if smt is not None or time_limit is not None:
            raise InputError(
                "--threshold searches for counterexamples, and asks z3 for no proof. Leave its options out."
            )
        [(name, ends)] = ranges_from([threshold], "--threshold").items()
        conjecture_with({name: 0.0})
        claim_at = proving.claims_by_value(lambda value: conjecture_with({name: value}), seed)
        try:
            find_and_say(claim_at, ends, name, tolerance, samples, seed, basic_times=False, as_json=as_json)
        except InputError as error:  # the search blames a sampler, but the user wrote none
            raise (error.__cause__ if isinstance(error.__cause__, InputError) else error) from None
        return
    if tolerance is not None:
        raise InputError("--tolerance belongs to --threshold. Add it, or leave --tolerance out.")
    if smt is not None:
        checked_destination(smt)
    seconds = proving.TIME_LIMIT if time_limit is None else number(time_limit, "--time-limit")
    with Meter() as meter:
        proof = proving.settle(
            conjecture_with({}), seconds, samples, seed, lambda share: meter.show("searching", share)
        )
    if smt is not None:
        write_lines(smt, proof.smt().splitlines())
    if as_json:
        say_json(proof.to_dict())
    else:
        _say_proof(proof)
    if proof.verdict == "refuted":
        raise Exit(1)


def _say_proof(proof: Proof) -> None:

    note = wrapped(proof.note or "")
    if proof.verdict == "proved":
        say(f"{proved_for(proof)}.", *note, "", *proof.argument().splitlines())
        return
    if proof.report is not None and proof.counterexample is not None:
        say(f"refuted by {counted(len(proof.counterexample), 'job')}.", "")
        say_details(proof.report)
    else:
        checked = counted(proof.report.checked if proof.report else 0, "instance")
        say(f"{proof.verdict}: there is no proof, and no counterexample among {checked}.", "")
        say(*wrapped(" ".join((proof.statement, *proof.scope))))
    say(
        "",
        "The interchange of two neighbours, where i comes before j in the rule's order:",
        *proof.step_lines(),
    )
    closing = [*note, MEANING_OF_HELD] if proof.verdict == "held" else note
    if closing:
        say("", *closing)
