"""What a schedule must meet, apart from its deadlines: comparisons of formulas, and precedences."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from celadon.model.errors import InputError, quote, suggest
from celadon.model.formulas.tree import Node, is_condition
from celadon.model.limits import MAX_CONSTRAINTS, MAX_JOBS
from celadon.model.numbers.numerals import is_whole
from celadon.model.problem.names import Parameters, schedule_formula

_SHOWN_IN_A_CYCLE = 20


class Constraint(NamedTuple):
    """A comparison, as the text that was typed and as a tree."""

    text: str
    tree: Node


class Precedence(NamedTuple):
    """Two jobs, as indices."""

    first: int
    second: int


def _entries(given: object, most: int) -> list[object] | None:
    """The entries of a list that is not too long, and else None."""
    if isinstance(given, str | bytes | Mapping | set | frozenset) or not isinstance(given, Iterable):
        return None
    entries = list(islice(given, most + 1))
    return entries if len(entries) <= most else None


def constraints_from(given: object, parameters: Parameters) -> tuple[Constraint, ...]:
    """The constraints that one text or a list of them spells."""
    if given is None:
        return ()
    texts = [given] if isinstance(given, str) else _entries(given, MAX_CONSTRAINTS)
    if texts is None:
        raise InputError(
            f"subject_to is {quote(given)}. "
            f'Give a list of up to {MAX_CONSTRAINTS} comparisons, such as ["sum(C) <= 300"].'
        )
    constraints = []
    for number, text in enumerate(texts, start=1):
        what = "The constraint" if len(texts) == 1 else f"Constraint {number}"
        tree = schedule_formula(text, what, parameters)
        if not is_condition(tree):
            raise InputError(f'{what} is {quote(text)}. Give a comparison, such as "sum(C) <= 300".')
        constraints.append(Constraint(" ".join(str(text).split()), tree))
    return tuple(constraints)


def checked_precedences(given: object, names: Sequence[str]) -> tuple[Precedence, ...]:
    """Pairs of job names as indices, each pair once. Raises `InputError` for a cycle."""
    pairs = _entries(given, MAX_JOBS)
    if pairs is None:
        raise InputError(f'precedences is {quote(given)}. Give pairs of job names, as in [["3", "1"]].')
    index_of = {name: job for job, name in enumerate(names)}
    precedences = tuple(dict.fromkeys(_precedence(pair, index_of) for pair in pairs))
    if precedences:
        _refuse_a_cycle(precedences, names)
    return precedences


def _may_name_a_job(entry: object) -> bool:
    return isinstance(entry, str) or (is_whole(entry) and abs(int(entry)) < 1e99)


def _precedence(pair: object, index_of: Mapping[str, int]) -> Precedence:
    ends = _entries(pair, 2) or []
    if len(ends) != 2 or not all(map(_may_name_a_job, ends)):
        raise InputError(
            f'A precedence is {quote(pair)}. Give two job names, as in ["3", "1"]: the first goes first.'
        )
    first, second = map(str, ends)
    for name in (first, second):
        if name not in index_of:
            raise InputError(
                f"The precedence of {quote(first)} before {quote(second)} names an unknown job, "
                f"{quote(name)}. {suggest(name, index_of)}"
            )
    return Precedence(index_of[first], index_of[second])


def _refuse_a_cycle(precedences: Sequence[Precedence], names: Sequence[str]) -> None:
    import networkx as nx

    graph: nx.DiGraph[int] = nx.DiGraph(precedences)
    if nx.is_directed_acyclic_graph(graph):
        return
    jobs = [quote(names[edge[0]]) for edge in nx.find_cycle(graph)]
    shown = jobs if len(jobs) <= _SHOWN_IN_A_CYCLE else [*jobs[:_SHOWN_IN_A_CYCLE], "..."]
    raise InputError(
        f"The precedences form a cycle: {' before '.join([*shown, jobs[0]])}. Leave one of them out."
    )
