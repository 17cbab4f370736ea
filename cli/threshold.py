"""celadon threshold"""

from collections.abc import Callable
from typing import Annotated

from typer import Argument, Option

from celadon.cli.options import AsJson, Seed, Tolerance, VaryTimes, number, text_option
from celadon.cli.output import counted, prints_aside, say, say_json
from celadon.cli.progress import Meter
from celadon.cli.verify import MEANING_OF_HELD, say_details
from celadon.model.errors import InputError
from celadon.model.numbers.numerals import checked_number
from celadon.runtime.plugins import load_plugin
from celadon.verify.claims.claim import Claim
from celadon.verify.claims.thresholds import find_threshold


def threshold(
    name: Annotated[str, Argument(metavar="FILE.py:NAME", help="A function from a number to a claim.")],
    ends: Annotated[tuple[str, str], text_option("LOW HIGH", "The values to search.", "--range")],
    tolerance: Tolerance = None,
    samples: Annotated[int, Option(metavar="N", help="Instances to draw for each value.")] = 1000,
    seed: Seed = 0,
    vary_times: VaryTimes = False,
    as_json: AsJson = False,
) -> None:
    with prints_aside():
        claim_at = load_plugin(name)
    if not callable(claim_at):
        raise InputError(f"{name} is not a function. It must take a number, and return a claim.")
    find_and_say(claim_at, ends, "the value", tolerance, samples, seed, vary_times, as_json)


def find_and_say(
    claim_at: "Callable[[float], Claim]",
    ends: tuple[str, str],
    label: str,
    tolerance: str | None,
    samples: int,
    seed: int,
    basic_times: bool,
    as_json: bool,
) -> None:
    """Search between the ends for the value at which a claim stops holding, and print the answer."""

    low, high = (checked_number(end, "An end of the range", "Give a number.") for end in ends)
    with Meter() as meter, prints_aside():
        found = find_threshold(
            claim_at,
            low,
            high,
            tolerance=number(tolerance, "--tolerance"),
            samples=samples,
            seed=seed,
            basic_times=basic_times,
            progress=lambda value: meter.show(f"trying {value:g}"),
        )
    if as_json:
        say_json(found.to_dict())
    elif found.report is None or found.counterexample is None:
        say(f"The claim held at both ends, with {label} at {low:g} and at {high:g}.", MEANING_OF_HELD)
    else:
        if found.last_held is None:
            say("no value in the range held")
        else:
            say(f"held with {label} at {found.last_held:.12g}")
        jobs = counted(len(found.counterexample), "job")
        say(f"refuted with {label} at {found.first_refuted:.12g}, by {jobs}", "")
        say_details(found.report)
