"""The one way in: instances from files of any supported kind."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from celadon.files import records, text
from celadon.files.formats import entries_in
from celadon.files.merging import completed
from celadon.files.read_options import ABOUT_FILES, ReadOptions, flag_of
from celadon.files.sets import InstanceFile, only
from celadon.files.text import Source
from celadon.model.answer.result import Result
from celadon.model.problem.instance import Instance, Number


def read_instance(
    source: Source,
    *,
    learning_index: Number | None = None,
    learning_rate: Number | None = None,
    p0: Number | None = None,
    objective: str | None = None,
    law: str | None = None,
    parameters: Mapping[str, Number | Iterable[Number]] | None = None,
    start: Number | None = None,
    setup: Number | None = None,
    subject_to: Iterable[str] | None = None,
    precedences: Iterable[Iterable[str | int]] | str | None = None,
    rate_column: str | int | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    pick: str | int | None = None,
    jobs_each: int | None = None,
) -> Instance:
    """Read one instance from JSON, a text table or an xlsx workbook. The content tells which it is.

    Parameters
    ----------
    source
        A path, or "-" for standard input.
    learning_index, learning_rate, p0, objective, law, parameters, start, setup
        What the file does not say. A value that contradicts the file is an error. A table's weights and
        due dates are read only if some formula uses them. A column that is named as a parameter supplies it.
    subject_to, precedences
        These are added to the file's own. Precedences are pairs of job names, or text such as "3->1,2->4".
    rate_column, sheet
        A name, or a number from 1, where a table leaves a doubt.
    columns
        What each column of a table holds, as "p,rate" or ``["p", "rate"]``: in the words of a header,
        with "-" for a column to skip. It takes the place of the header, if there is one.
    encoding
        For text that is neither UTF-8 nor UTF-16.
    pick
        The instance to take from a set or a truth file: its name, its number from 1, or its place, as in
        "line 12".
    jobs_each
        The file is a stream of numbers, so many for each of `columns` in turn, instance after instance, as
        in OR-Library. Blocks that each begin with their number of jobs need only `columns`.

    Raises
    ------
    InputError
        If the file is wrong or could be read in two ways. The message gives the place and the remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> _ = (path := pathlib.Path(folder.name, "jobs.csv")).write_text("job,rate\\nvase,0.4\\ncup,0.9")
    >>> read_instance(path, learning_rate=0.8).jobs
    ('vase', 'cup')
    >>> folder.cleanup()
    """
    return load(source, _options_among(locals()))[0]


def read_instances(
    source: Source,
    *,
    learning_index: Number | None = None,
    learning_rate: Number | None = None,
    p0: Number | None = None,
    objective: str | None = None,
    law: str | None = None,
    parameters: Mapping[str, Number | Iterable[Number]] | None = None,
    start: Number | None = None,
    setup: Number | None = None,
    subject_to: Iterable[str] | None = None,
    precedences: Iterable[Iterable[str | int]] | str | None = None,
    rate_column: str | int | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    jobs_each: int | None = None,
) -> Iterator[Instance]:
    """Read a set of instances, one at a time.

    A set is JSON Lines, a JSON array, a truth file, or text with a stream or blocks of numbers. The
    arguments are those of `read_instance`, and apply to every instance.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> from celadon import Instance, solve
    >>> path = pathlib.Path(folder.name, "result.json")
    >>> _ = path.write_text(solve(Instance([3, 1], learning_index=-1, name="two")).to_json())
    >>> [instance.name for instance in read_instances(path)]
    ['two']
    >>> _ = (path := path.with_name("wt.txt")).write_text("4 7 2 5 9 6 1 3")
    >>> pairs = read_instances(path, columns="p,w", jobs_each=2, objective="sumwC", learning_index=0)
    >>> [(instance.name, instance.weights.tolist()) for instance in pairs]
    [('wt-1', [2.0, 5.0]), ('wt-2', [1.0, 3.0])]
    >>> folder.cleanup()
    """
    options = _options_among(locals())
    for entry in InstanceFile(source, options).entries():
        yield entry.instance(options)


def _options_among(arguments: Mapping[str, Any]) -> ReadOptions:
    """Each argument of the two readers, but for the source, is the option of that name."""
    return ReadOptions(**{name: value for name, value in arguments.items() if name != "source"})


def read_results(source: Source) -> Iterator[Result]:
    """Read stored results, one at a time: the output of ``solve --json``, or a truth file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> from celadon import Instance, solve
    >>> path = pathlib.Path(folder.name, "result.json")
    >>> _ = path.write_text(solve(Instance([3, 1], learning_index=-1, name="two")).to_json())
    >>> [result.status for result in read_results(path)]
    ['optimal']
    >>> folder.cleanup()
    """
    for place, record in records.read_records(source):
        with records.at(place):
            result = Result.from_dict(record)
        yield result


def load(source: Source, options: ReadOptions) -> tuple[Instance, str]:
    """The one instance of a file, or the one that is picked; and words that say where it stood."""
    if options.pick is None:
        return load_bytes(text.read_bytes(source), text.label_of(source), options)
    [entry] = InstanceFile(source, options).entries()
    return entry.instance(options), entry.origin


def load_bytes(data: bytes, label: str, options: ReadOptions) -> tuple[Instance, str]:
    """`load`, for the bytes of a file of one instance."""
    entry = only(entries_in(data, label, options), label)
    return entry.instance(options), entry.origin


def load_listed(options: ReadOptions) -> tuple[Instance, str]:
    """An instance from options alone, and words that say which."""
    origin = " and ".join(flag_of(key) for key in ("rates", "basic_times") if key in options.lists)
    options.refuse(ABOUT_FILES, f"is about a file, but the jobs come from {origin}")
    return completed({}, None, options), origin
