"""The search for an instance that meets a conjecture's conditions, without which a proof says nothing.

z3 knows too little of powers to say that there is one. Doubles propose, and fractions and balls decide.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

import numpy as np
from flint import fmpq

from celadon.model.formulas.exactly import Undefined
from celadon.model.numbers.balls import Real, precision, rational
from celadon.model.numbers.numerals import fraction_of
from celadon.verify.proofs.candidates import UNSIGNED, Definition, Population, definitions_in, population_of
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.ranking import CERTAIN_BITS, Job, order_of, value_for

_FEW_JOBS = (2, 3, 4, 5)  # so few that every order is tried
_MOST_JOBS = 1000
_INSTANCES, _ROUNDS = 50, 14
_DECIDED_PER_ROUND = 4
_LEAST_DIFFERENCE = 1e-9
_LARGEST_DENOMINATOR = 10**6


class Sighting(NamedTuple):
    has_instance: bool  # for certain
    order_matters: bool  # on some instance, in doubles


def look_for_instances(conjecture: Conjecture, suggested_size: int) -> Sighting:
    """Seek an instance of two jobs or more, and one whose orders differ in value.

    It has a seed of its own, so that whether a rule is proved does not depend on the caller's.
    """
    rng, size = np.random.default_rng(0), min(suggested_size, _MOST_JOBS)
    has_instance = order_matters = False
    for jobs in dict.fromkeys([size, *_FEW_JOBS, size + 1]):
        population, listed = population_of(conjecture, jobs, _INSTANCES, rng), range(jobs)
        orders = np.array(list(permutations(listed)) if jobs in _FEW_JOBS else [listed, listed[::-1]])
        for _ in range(_ROUNDS):
            values = population.values(orders)
            rows = rng.permutation(np.flatnonzero(np.isfinite(values).all(axis=1)))
            has_instance = has_instance or any(
                _is_instance(population, row) for row in rows[:_DECIDED_PER_ROUND].tolist()
            )
            scale = np.abs(values).max(axis=1) + np.abs(population.numbers.get("d", [[0]])).max(axis=1)
            order_matters |= bool((np.ptp(values, axis=1) > _LEAST_DIFFERENCE * scale).any())
            if has_instance and order_matters:
                return Sighting(True, True)
            population.walk()
    return Sighting(has_instance, order_matters)


def _is_instance(population: Population, row: int) -> bool:
    """Whether the row's jobs surely meet the conditions, and take 0 or more in every order."""
    conjecture, size = population.conjecture, population.size
    definitions = list(_in_turn(conjecture))
    with precision(CERTAIN_BITS):
        try:
            jobs = _exact_jobs(population, row, definitions)
            if any(not job[name] >= 0 for job in jobs for name in job.keys() & UNSIGNED):
                return False
            if order_of(conjecture, jobs, granted=[each.equality for each in definitions]) is None:
                return False
            orders = permutations(jobs) if size in _FEW_JOBS else [tuple(jobs)]
            return all(_is_timed(conjecture, order) for order in orders)
        except Undefined:
            return False


def _in_turn(conjecture: Conjecture) -> Iterator[Definition]:
    """The definitions that can be carried out one after another, so that all of them then hold."""
    used: set[str] = set()
    for definition in definitions_in(conjecture):
        _, name, formula = definition
        inputs = formula.names | ({"p"} if "total" in formula.names else set())
        differs_by_job = not formula.names.isdisjoint(conjecture.job_names)
        can_be_set = name in conjecture.job_names or (name in conjecture.shared_names and not differs_by_job)
        if can_be_set and name not in used | inputs:
            used |= inputs | {name}
            yield definition


def _simplest(number: float) -> Real:
    """The fraction that a double stands for: z3 may have meant 1/3."""
    simple = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    return rational(simple if float(simple) == number else fraction_of(number))


def _exact_jobs(population: Population, row: int, definitions: list[Definition]) -> list[Job]:
    """The row's jobs if they are few, and else copies of its first, which have only one order.

    Jobs that are alike are one object. A defined number may be a ball, as under a == log(0.8)/log(2).
    """
    size, numbers = population.size, population.numbers
    width = size if size in _FEW_JOBS else 1
    columns = [np.broadcast_to(values[row, :width], size).tolist() for values in numbers.values()]
    listed = list(zip(*columns, strict=True))
    kinds = {kind: dict(zip(numbers, map(_simplest, kind), strict=True)) for kind in set(listed)}

    def count_up() -> None:
        total = sum((kinds[kind].get("p", 0) for kind in listed), fmpq(0))
        for job in kinds.values():
            job.update(n=fmpq(size), total=total)

    count_up()
    for _, name, formula in definitions:
        for job in kinds.values():
            job[name] = value_for(formula, job)
        count_up()
    return [kinds[kind] for kind in listed]


def _is_timed(conjecture: Conjecture, order: Iterable[Job]) -> bool:
    elapsed = done = fmpq(0)
    for position, job in enumerate(order, start=1):
        moment = {"t": job["start"] + elapsed, "r": fmpq(position), "done": done}
        duration = value_for(conjecture.law.tree, {**job, **moment})
        if not duration >= 0:
            return False
        elapsed, done = elapsed + duration, done + job.get("p", 0)
    return True
