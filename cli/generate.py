"""celadon generate"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from celadon.cli import options
from celadon.cli.options import Several, listed, output_option, parameters_from, ranges_from, text_option
from celadon.cli.output import counted, say, say_json, say_lines
from celadon.cli.progress import Meter
from celadon.files.output import checked_destination, write_lines
from celadon.files.read_options import split_list
from celadon.model.errors import InputError, quote
from celadon.model.problem.drawing import Draws
from celadon.studies import families

Ends = tuple[str, str] | None


def generate(
    *,
    jobs: Annotated[list[str], text_option("N,...", "The numbers of jobs.")],
    family: Annotated[
        Several,
        text_option(
            "NAME,...", "unit (default), small, scaled, wide; field; GL1 to GL4; pi; uniform or log-uniform."
        ),
    ] = None,
    learning_rate: Annotated[Several, text_option("X,...", "Such as 0.8, or 90%,80%,70%.")] = None,
    learning_index: Annotated[
        Several, text_option("A,...", "Such as -0.32.", "--learning-index", "-a")
    ] = None,
    count: Annotated[int, Option(metavar="N", help="Instances for each family, size and learning rate.")] = 1,
    seed: options.Seed = 0,
    rate_range: Annotated[
        Ends,
        text_option("LOW HIGH", "Your own range of rates, for uniform or log-uniform.", "--range"),
    ] = None,
    decimals: Annotated[int | None, text_option("N", "Round the rates to this many decimal places.")] = None,
    p0: options.CommonTime = None,
    objective: Annotated[Several, text_option("NAME|FORMULA,...", options.OBJECTIVE_HELP)] = None,
    basic_times: Annotated[Ends, text_option("LOW HIGH", "Draw whole basic times. field: 1 100.")] = None,
    weights: Annotated[
        Ends, text_option("LOW HIGH", "Draw whole weights. Default, where needed: 1 10.")
    ] = None,
    due_dates: Annotated[
        Ends, text_option("LOW HIGH", "Shares of the shortest-first makespan. Default: 0.2 0.6.")
    ] = None,
    release_dates: Annotated[
        Ends, text_option("LOW HIGH", "Shares of that makespan. Default, where needed: 0 0.5.")
    ] = None,
    deadlines: Annotated[
        Ends, text_option("LOW HIGH", "Slack after a random order's finishes, as shares of its makespan.")
    ] = None,
    chains: Annotated[int | None, text_option("N", "Split the jobs into N chains of precedences.")] = None,
    start: options.Start = None,
    law: options.Law = None,
    setup: options.Setup = None,
    subject_to: options.SubjectTo = None,
    settings: options.Settings = None,
    draw: Annotated[
        Several,
        text_option("NAME=LOW:HIGH", "Draw a parameter for each job: delay=1:50, or from a list: mine=0,1."),
    ] = None,
    output: Annotated[str | None, output_option("Default: standard output.")] = None,
    as_json: options.AsJson = False,
) -> None:

    instances = families.generate(
        listed(family) or ["unit" if rate_range is None else "uniform"],
        [_size(text) for text in listed(jobs)],
        learning_rate=_numbers(learning_rate, "--learning-rate"),
        learning_index=_numbers(learning_index, "--learning-index"),
        count=count,
        seed=seed,
        rate_range=rate_range,
        decimals=decimals,
        p0=p0,
        objective=[each for text in objective or () for each in _objectives_in(text)],
        basic_times=basic_times,
        weights=weights,
        due_dates=due_dates,
        release_dates=release_dates,
        start=start,
        law=law,
        parameters=parameters_from(settings),
        job_parameters=_draws(draw or []),
        setup=setup,
        subject_to=subject_to,
        deadlines=deadlines,
        chains=chains,
    )
    if output is None or output == "-":
        say_lines(instance.to_json() for instance in instances)
        return
    checked_destination(output)
    _refuse_to_replace_results(output)
    written = 0

    def lines(meter: Meter) -> Iterator[str]:
        nonlocal written
        for instance in instances:
            written += 1
            meter.show(f"{written:,} instances")
            yield instance.to_json()

    with Meter() as meter:
        write_lines(output, lines(meter))
    if as_json:
        say_json({"output": output, "instances": written})
    else:
        say(f"Wrote {counted(written, 'instance')} to {output}.")


def _objectives_in(text: str) -> list[str]:
    """A comma separates objectives, unless it stands in brackets."""
    objectives, depth = [""], 0
    for char in text:
        depth += (char in "([{") - (char in ")]}")
        if char == "," and depth <= 0:
            objectives.append("")
        else:
            objectives[-1] += char
    return [each.strip() for each in objectives]


def _draws(texts: list[str]) -> Draws:
    """By parameter: the two ends of NAME=LOW:HIGH, or the values of NAME=A,B,C."""
    lists = [text for text in texts if ":" not in text and re.search("=.*[,;]", text)]
    draws: dict[str, tuple[str, str] | set[str]] = {}
    draws |= ranges_from([text for text in texts if text not in lists], "--draw")
    for name, _, values in (map(str.strip, text.partition("=")) for text in lists):
        choices = set(split_list(values, name))
        if draws.setdefault(name, choices) != choices:
            raise InputError(f"--draw gives {quote(name)} two values. Keep one.")
    return draws


def _size(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", text):
        raise InputError(f"--jobs holds {quote(text)}. Give whole numbers, such as 10,20,50.")
    return int(text)


def _numbers(texts: Several, option: str) -> Several:
    """A comma separates values, unless it can only be a decimal comma."""
    values = []
    for text in texts or ():
        if ";" in text or re.fullmatch(r"\W?0,[0-9]+", text):
            values += text.split(";")
        elif re.fullmatch(r"\W?[0-9]+,([0-9]%?|[0-9]+%)|\W?[0-2],[0-9]+|.*\b0,[0-9]+,.*", text):
            raise InputError(
                f"{option} is {quote(text)}, where a comma could mark decimals. "
                "Use points, or repeat the option."
            )
        else:
            values += listed([text])
    return values or None


def _refuse_to_replace_results(output: str) -> None:
    """A slip of the name must not cost a night's ground truth."""
    if Path(output).is_file():
        with suppress(OSError), open(output, "rb") as old:
            if old.read(10) == b'{"format":':
                raise InputError(
                    f"{output} holds results. Give the output another name, or delete the file first."
                )
