"""Options that several commands share. Numbers arrive as text, so that one parser reads them all."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from celadon.files.precedences import Pair, pairs_in
from celadon.files.read_options import LISTS, ReadOptions, split_list
from celadon.files.reader import load, load_listed
from celadon.files.records import at
from celadon.files.sets import InstanceFile
from celadon.model.errors import InputError, quote
from celadon.model.numbers.numerals import checked_number
from celadon.model.problem.instance import Instance
from celadon.model.problem.law import DEFAULT_LAW
from celadon.model.problem.objective import OBJECTIVES

Command = Callable[..., None]
Several = list[str] | None  # the values of an option that may be repeated


def text_option(metavar: str, description: str, *names: str) -> Any:
    """An option that takes a value. Its description states the default, if there is one."""
    return Option(*names, metavar=metavar, help=description, show_default=False)


def output_option(description: str) -> Any:
    """The option --output, or -o."""
    return text_option("FILE", description, "--output", "-o")


AsJson = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Plot = Annotated[str | None, text_option("FILE", "Draw the schedule to a png, svg or pdf file.")]
TimeLimit = Annotated[str | None, text_option("SECONDS", "Stop a solve after this long; inf for no limit.")]
Start = Annotated[str | None, text_option("TIME", "When the machine is first free. Default: 0.")]
OBJECTIVE_HELP = (
    f"Default: {', '.join(OBJECTIVES).replace(',', '. Or', 1)}. "
    'Or a formula in sum and max over the jobs: "sum(w * C**2)".'
)
Objective = Annotated[str | None, text_option("NAME|FORMULA", OBJECTIVE_HELP)]
CommonTime = Annotated[str | None, text_option("TIME", "The common basic time. Default: 1.")]
Law = Annotated[str | None, text_option("FORMULA", f'A job\'s duration. Default: "{DEFAULT_LAW.text}".')]
Setup = Annotated[str | None, text_option("FORMULA", 'The time before each job: "0.05 * before(duration)".')]
SubjectTo = Annotated[Several, text_option("COMPARISON", 'A constraint: "sum(C) <= 300". Repeat it.')]
Precedences = Annotated[
    Several, text_option("CHAINS", 'Job names, the earlier on the left: "3->1,2->4->5". Keep the quotes.')
]
Settings = Annotated[
    Several, text_option("NAME=VALUE", "A parameter of a formula: a number, or a list. Repeat it.", "--set")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same output.")]
Tolerance = Annotated[str | None, text_option("STEP", "Between the values. Default: about the range / 1000.")]
VaryTimes = Annotated[bool, Option("--vary-basic-times", help="Sample a basic time per job too.")]


def number(text: str | None, option: str) -> float | None:
    """The value of a numeric option, if it is given. "inf" and "none" stand for no limit."""
    if text is None:
        return None
    return float("inf") if text.lower() in ("inf", "none") else checked_number(text, option, "Give a number.")


def listed(texts: Several) -> list[str]:
    """The values of an option that may be repeated, or hold several with commas."""
    return [word for text in texts or () for word in text.replace(",", " ").split()]


def _by_name(texts: Several, option: str, example: str) -> dict[str, str]:
    """The values of a repeated option of the form NAME=VALUE."""
    values: dict[str, str] = {}
    for text in texts or ():
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value:
            raise InputError(
                f"{option} is {quote(text)}. Give a name and its value, as in {option} {example}."
            )
        if values.setdefault(name, value) != value:
            raise InputError(f"{option} gives {quote(name)} two values. Keep one.")
    return values


def parameters_from(settings: Several) -> dict[str, str | list[str]]:
    """The parameters that --set gives: a numeral, or a list of them."""
    parameters: dict[str, str | list[str]] = {}
    for name, text in _by_name(settings, "--set", "limit=0.7").items():
        if re.fullmatch(r"\W?0,[0-9]+", text):
            raise InputError(
                f"--set gives {name} as {quote(text)}, where the comma could mark decimals. "
                "Write a decimal with a point, and separate two values with a semicolon."
            )
        values = split_list(text, name)
        parameters[name] = values[0] if len(values) == 1 else values
    return parameters


def precedences_from(texts: Several) -> list[Pair] | None:
    """The pairs of job names that --precedences gives, if it is given. The first of each goes first."""
    with at("--precedences"):
        return [pair for text in texts or () for pair in pairs_in(text)] or None


def ranges_from(texts: Several, option: str) -> dict[str, tuple[str, str]]:
    """The two ends of each range, by name, from a repeated option of the form NAME=LOW:HIGH."""
    ranges = {}
    for name, text in _by_name(texts, option, "delay=1:50").items():
        low, colon, high = text.partition(":")
        if not colon:
            raise InputError(f"{option} gives {name} as {quote(text)}. Give its two ends, as in {name}=1:50.")
        ranges[name] = low, high
    return ranges


@dataclass(frozen=True)
class Input:
    """Where an instance comes from. `takes_instance` turns these fields into a command's options."""

    file: Annotated[
        str | None,
        Argument(metavar="FILE", help="JSON, CSV, text or xlsx; - for standard input.", show_default=False),
    ] = None
    rates: Annotated[
        str | None, text_option("LIST", "The growth rates, in place of a file: 0.4,0.1,0.9.")
    ] = None
    basic_times: Annotated[str | None, text_option("LIST", "A basic time for each job: 12,7,20.")] = None
    weights: Annotated[str | None, text_option("LIST", "A weight for each job.")] = None
    due_dates: Annotated[str | None, text_option("LIST", "A due date for each job.")] = None
    release_dates: Annotated[str | None, text_option("LIST", "A release date for each job.")] = None
    deadlines: Annotated[str | None, text_option("LIST", "A binding deadline for each job.")] = None
    objective: Objective = None
    law: Law = None
    setup: Setup = None
    subject_to: SubjectTo = None
    precedences: Precedences = None
    settings: Settings = None
    start: Start = None
    learning_index: Annotated[str | None, text_option("A", "Such as -0.32.", "--learning-index", "-a")] = None
    learning_rate: Annotated[str | None, text_option("X", "Such as 0.8, 80 or 80%.")] = None
    p0: CommonTime = None
    rate_column: Annotated[
        str | None, text_option("NAME", "The rates' column: its header, or its number.")
    ] = None
    columns: Annotated[
        str | None, text_option("LIST", "What each column holds, with - to skip one: job,p,rate.")
    ] = None
    jobs_each: Annotated[
        int | None, text_option("N", "The file is a stream: N numbers for each of --columns in turn.")
    ] = None
    sheet: Annotated[str | None, text_option("NAME", "The sheet of a workbook: its name, or its number.")] = (
        None
    )
    encoding: Annotated[str | None, text_option("NAME", "For text that is not UTF-8 or UTF-16: cp1252.")] = (
        None
    )
    pick: Annotated[str | None, text_option("NAME", "One instance of a set: its name, or its number.")] = None

    @property
    def is_given(self) -> bool:
        return any(vars(self).values())

    @property
    def options(self) -> ReadOptions:
        lists = {key: split_list(getattr(self, key), key) for key in LISTS if getattr(self, key) is not None}
        others = {key: value for key, value in vars(self).items() if key not in ("file", "settings", *LISTS)}
        others["precedences"] = precedences_from(self.precedences)
        return ReadOptions(lists=lists, parameters=parameters_from(self.settings), **others)

    def as_set(self) -> InstanceFile:
        """The file, for a command that takes all its instances."""
        assert self.file is not None
        return InstanceFile(self.file, self.options)

    def read(self) -> tuple[Instance, str]:
        """The instance, and words that say where it was read."""
        if self.file is not None and self.rates is not None:
            raise InputError(
                f"Both a file ({quote(self.file)}) and --rates are given. Keep one. "
                "A list of rates takes commas and no spaces: --rates 0.4,0.1,0.9."
            )
        if self.file is None and (self.rates, self.basic_times) != (None, None):
            return load_listed(self.options)
        if self.file is None:
            raise InputError(
                "No instance is given. Give a file, - for standard input, or --rates 0.4,0.1,0.9."
            )
        return load(self.file, self.options)


def takes_instance(file_option: Any = None) -> Callable[[Command], Command]:
    """Give a command whose first parameter is an `Input` the options that make one up."""
    shared = dict(inspect.signature(Input).parameters)
    if file_option is not None:
        shared["file"] = shared["file"].replace(annotation=file_option)
    return _with_input(shared)


def takes_set(metavar: str, description: str) -> Callable[[Command], Command]:
    """`takes_instance` for a whole set, which needs a file, and takes no lists."""
    shared = {name: each for name, each in inspect.signature(Input).parameters.items() if name not in LISTS}
    argument = Annotated[str, Argument(metavar=metavar, help=description)]
    shared["file"] = shared["file"].replace(annotation=argument, default=inspect.Parameter.empty)
    return _with_input(shared)


def _with_input(shared: dict[str, inspect.Parameter]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[1:]
        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own, *shared.values())
        ]

        def wrapper(**arguments: Any) -> None:
            command(Input(**{name: arguments.pop(name) for name in shared}), **arguments)

        wrapper.__doc__ = command.__doc__
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)
        return wrapper

    return decorate
