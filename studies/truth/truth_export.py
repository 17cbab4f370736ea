"""A truth file as CSV, or in the .solu format of MIP benchmarks."""

import math
import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator

from celadon.files.output import checked_destination, write_lines
from celadon.files.reader import read_results
from celadon.files.table_styles import csv_line, spreadsheet_text
from celadon.files.text import Source
from celadon.model.answer.result import Result
from celadon.model.numbers.numerals import format_log
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.instance import fingerprint
from celadon.studies.truth.truth_file import Rank, key_of, rank_of

SUFFIXES = (".csv", ".solu")


def export_truth(source: Source, destination: Source) -> None:
    """Write stored results as CSV or .solu, as the destination's name says.

    Raises
    ------
    InputError, CheckError
        If the source holds anything but results, or a result whose figures do not fit its sequence.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> from celadon import Instance, solve
    >>> path = pathlib.Path(folder.name, "result.json")
    >>> _ = path.write_text(solve(Instance([3, 1], learning_index=-1, name="two")).to_json())
    >>> export_truth(path, path.with_suffix(".solu"))
    >>> path.with_suffix(".solu").read_text().split()[:2]
    ['=opt=', 'two']
    >>> folder.cleanup()
    """
    write = _csv_lines if checked_destination(destination, SUFFIXES, source) == ".csv" else _solu_lines
    write_lines(destination, write(_without_repeats(source)))


def _without_repeats(source: Source) -> Iterator[Result]:
    """The best row for each instance and method. Rows wait on disk, so that any number of them fit."""
    best: dict[tuple[bytes, str], tuple[Rank, int]] = {}
    with tempfile.TemporaryFile() as spool:
        for result in read_results(source):
            key, row = (key_of(result.instance.to_json()), result.method), (rank_of(result), spool.tell())
            best[key] = min(best.get(key, row), row)
            pickle.dump(result, spool)
        for _, offset in best.values():
            spool.seek(offset)
            yield pickle.load(spool)


def _time(value: float | None, logarithm: float) -> str:
    """Empty for an infinite one, which stands for none."""
    if logarithm == math.inf:
        return ""
    return repr(value) if value else format_log(logarithm)


def _value_and_bound(result: Result) -> tuple[str, str]:
    """Either is empty if there is none."""
    if result.log_lower_bound is None:
        value, bound = ("" if each is None else repr(each) for each in (result.value, result.lower_bound))
        return value, bound
    return _time(result.makespan, result.log_makespan), _time(result.lower_bound, result.log_lower_bound)


def _csv_lines(results: Iterable[Result]) -> Iterator[str]:
    yield (
        "name,family,seed,jobs,learning_index,learning_rate,method,status,stopped_by,"
        "makespan,lower_bound,log_makespan,log_lower_bound,gap,seconds,sequence,objective,value,law,parameters,"
        "setup,subject_to"
    )
    for result in results:
        instance = result.instance
        labels = [spreadsheet_text(label or "") for label in (instance.name, instance.family)]
        numbers = [instance.seed, len(instance), instance.learning_index, instance.learning_rate]
        outcome = [spreadsheet_text(result.method), result.status, result.stopped_by]
        value, bound = _value_and_bound(result)
        makespan = _time(result.makespan, result.log_makespan)
        logs = [None if each == math.inf else each for each in (result.log_makespan, result.log_lower_bound)]
        gap = result.gap if result.order and math.isfinite(result.gap) else None
        figures = [makespan, bound, *logs, gap, result.seconds]
        sequence = spreadsheet_text(", ".join(csv_line([name]) for name in result.sequence or ()))
        parameters = instance.to_dict().get("parameters")
        law = [spreadsheet_text(instance.law), dumps(parameters) if parameters else None]
        objective = [spreadsheet_text(result.objective), value]
        others = map(spreadsheet_text, (instance.setup or "", "; ".join(instance.subject_to)))
        cells = (*labels, *numbers, *outcome, *figures, sequence, *objective, *law, *others)
        yield csv_line(["" if cell is None else str(cell) for cell in cells])


def _solu_lines(results: Iterable[Result]) -> Iterator[str]:
    """A name there is one word, and must be unique."""
    used: set[str] = set()
    for result in results:
        name = re.sub(r"[\s\x00-\x1f\x7f]+", "_", result.instance.name or "")
        if not name or name in used:
            name = f"{name or 'instance'}-{fingerprint(result.instance)[:12]}"
        used.add(name)
        value, bound = _value_and_bound(result)
        if result.status == "optimal":
            yield f"=opt= {name} {value}"
        elif result.status == "infeasible":
            yield f"=inf= {name}"
        else:
            yield f"=best= {name} {value}" if result.order else f"=unkn= {name}"
            if bound:
                yield f"=bestdual= {name} {bound}"
