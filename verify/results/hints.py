"""Reading a certificate's hints. They come from strangers, so each is checked for its kind and its size."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from celadon.model.errors import quote
from celadon.model.numbers.arrays import Floats, Indices

MOST_NODES, MOST_STEPS, MOST_POINTS = 1_000_000, 200, 65_536
_MOST_TOLL_TIMES = 100
_LARGEST = 1e290


class Wrong(Exception):
    """Something that a result states is false, or has no meaning."""


class Cut(NamedTuple):
    shares: Floats
    duals: Floats


class TollHint(NamedTuple):
    pairs: Indices  # a row of two jobs for each
    times: Floats  # they rise, from 0 or more
    slopes: Floats  # by pair, and by piece between two times


class Table(NamedTuple):
    prices: Floats
    multiplies: bool  # whether the prices are logarithms of factors, and else terms of a sum
    points: int
    charged: int  # for a maximum: the position whose lateness counts
    centres: Floats | None  # by position: the logarithm of the finish around which the grid is finest
    widths: Floats | None
    tolls: TollHint | None = None


class Split(NamedTuple):
    """One job stands at or before the position, or after it. Or the position holds one of `jobs`, or not."""

    position: int
    job: int | None
    jobs: Indices | None


class Node(NamedTuple):
    steps: list[Cut | Table]
    split: Split | None


def _damaged(what: str) -> Wrong:
    return Wrong(f"The certificate is damaged: {what}.")


def _entries(value: object, what: str, most: int) -> list[Any]:
    if not isinstance(value, list) or len(value) > most:
        raise _damaged(f"its {what} are no list of at most {most:,}")
    return value


def _record(value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise _damaged("a node, a step or a split is no object")
    return value


def _whole(value: object, what: str, end: int, least: int = 0) -> int:
    if type(value) is not int or not least <= value < end:
        shown = quote(value) if isinstance(value, int | float | str) else "no number"
        raise _damaged(f"{what} is {shown}, and must be from {least} to {end - 1:,}")
    return value


def _numbers(record: Mapping[str, Any], key: str, size: int) -> Floats:
    values = _entries(record.get(key), key, size)
    if len(values) < size or not _are_numbers(values):
        raise _damaged(f"its {key} are not {size} numbers, one for each of the instance's jobs")
    return np.array(values, dtype=np.float64)


def _are_numbers(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) and abs(value) <= _LARGEST for value in values)


def _tolls(record: Mapping[str, Any], size: int) -> TollHint:
    times = _entries(record.get("times"), "tolls' times", _MOST_TOLL_TIMES)
    if len(times) < 2 or not _are_numbers(times) or times[0] < 0 or min(np.diff(np.array(times, float))) <= 0:
        raise _damaged("its tolls' times are not two or more rising numbers of 0 or more")
    pairs = [
        _entries(pair, "tolls' jobs", 2) for pair in _entries(record.get("pairs"), "tolls' pairs", size**2)
    ]
    rows = [
        _entries(row, "tolls' slopes", len(times)) for row in _entries(record.get("slopes"), "tolls", size**2)
    ]
    is_shaped = all(len(pair) == 2 for pair in pairs) and all(len(row) == len(times) - 1 for row in rows)
    if len(rows) != len(pairs) or not is_shaped or not all(map(_are_numbers, rows)):
        raise _damaged("its tolls do not each have two jobs, and a slope between each two times")
    jobs = [_whole(job, "a toll's job", size) for pair in pairs for job in pair]
    return TollHint(
        np.array(jobs, dtype=np.intp).reshape(-1, 2),
        np.array(times, dtype=np.float64),
        np.array(rows, dtype=np.float64).reshape(len(rows), len(times) - 1),
    )


def _step(record: Mapping[str, Any], size: int) -> Cut | Table:
    if (kind := record.get("kind")) == "cut":
        return Cut(_numbers(record, "shares", size), _numbers(record, "duals", size))
    if kind not in ("sum", "product"):
        raise _damaged("a step is no cut, sum or product")
    centres, widths = (
        _numbers(record, key, size) if key in record else None for key in ("centres", "widths")
    )
    return Table(
        prices=_numbers(record, "prices", size),
        multiplies=kind == "product",
        points=_whole(record.get("points"), "a table's points", MOST_POINTS + 1, least=2),
        charged=_whole(record.get("charged", size - 1), "a charged position", size),
        centres=centres,
        widths=widths,
        tolls=_tolls(_record(record["tolls"]), size) if "tolls" in record else None,
    )


def _split(record: Mapping[str, Any], size: int) -> Split:
    position = _whole(record.get("position"), "a split's position", size)
    if "jobs" not in record:
        return Split(position, _whole(record.get("job"), "a split's job", size), None)
    jobs = [_whole(job, "a split's job", size) for job in _entries(record["jobs"], "split's jobs", size)]
    return Split(position, None, np.array(jobs, dtype=np.intp))


def nodes_of(certificate: Mapping[str, Any], size: int) -> list[Node]:
    """The checked nodes in preorder. Each split is followed by both halves, so the leaves cover all."""
    nodes, unfilled = [], 1
    for record in map(_record, _entries(certificate.get("nodes"), "nodes", MOST_NODES)):
        if not unfilled:
            raise _damaged("it has nodes beyond the end of its tree")
        steps = [
            _step(_record(step), size) for step in _entries(record.get("steps", []), "steps", MOST_STEPS)
        ]
        nodes.append(Node(steps, _split(_record(record["split"]), size) if "split" in record else None))
        unfilled += 1 if "split" in record else -1
    if unfilled:
        raise _damaged("a half of one of its splits is missing")
    return nodes
