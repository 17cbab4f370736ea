"""Random problems with every twist, and their values from the definition alone.

Nothing here uses Celadon's parser, trees or step: a formula is looked up by its text in twist_formulas.py.
"""

import random
import re
import warnings
from decimal import Decimal, localcontext
from fractions import Fraction

from celadon import CeladonWarning, Instance

from twist_formulas import (
    DEFAULT_LAW,
    LAWS,
    LIMITED,
    NAMED_OBJECTIVES,
    OBJECTIVES,
    RELATIONS,
    SETUPS,
    TYPED_OBJECTIVES,
    Irrational,
    less,
)

DIGITS = 60
LISTS = {"p": "basic_times", "rate": "rates", "w": "weights", "d": "due_dates", "release": "release_dates"}


class Job:
    """A job in its place. It remembers the sums up to itself, so that orders share their prefixes' work."""

    def __init__(self, numbers, last):
        self.__dict__.update(numbers)
        self.last, self.known = last, {}
        self.r, self.done = (self.zero + 1, self.zero) if last is None else (last.r + 1, last.done + last.p)

    def previous(self, term):
        return self.zero if self.last is None else self.zero + term(self.last)

    def before(self, term):
        return self.zero if self.last is None else self.last.sum(term)

    def sum(self, term):
        key = "sum", term.__code__
        if key not in self.known:
            self.known[key] = self.before(term) + term(self)
        return self.known[key]

    def max(self, term):
        key = "max", term.__code__
        if key not in self.known:
            self.known[key] = term(self) if self.last is None else max(self.last.max(term), term(self))
        return self.known[key]


def _exactly(method):
    def run(self, *arguments):
        with localcontext(prec=DIGITS):
            return method(self, *arguments)

    return run


class Definition:
    """Of an instance, or of its JSON form. Orders are tuples of indices from 0."""

    def __init__(self, instance):
        self.record = record = instance if isinstance(instance, dict) else instance.to_dict()
        self.size = len(record["rates"])
        self.law, self.setup = LAWS[record.get("law", DEFAULT_LAW)], SETUPS.get(record.get("setup"))
        assert ("setup" in record) == (self.setup is not None)
        self.objective = OBJECTIVES[record.get("objective", "makespan")]
        names = record.get("jobs") or [str(job + 1) for job in range(self.size)]
        self.precedences = [tuple(map(names.index, pair)) for pair in record.get("precedences", [])]
        try:
            self._use(Fraction)
            self.value(range(self.size))
        except Irrational:
            self._use(Decimal)

    @_exactly
    def _use(self, kind):
        def number(given):
            return kind(str(getattr(given, "decimal", None) or given))

        def column(given):
            return list(map(number, given if isinstance(given, list) else [given] * self.size))

        def comparison(text):
            measure, relation, limit = text.rsplit(" ", 2)
            return LIMITED[measure], RELATIONS[relation], number(limit)

        record = self.record
        given = {name: record[key] for name, key in LISTS.items() if key in record}
        shared = {"p": record.get("p0"), "a": record.get("learning_index", 0), "n": self.size, "zero": 0}
        columns = {
            name: column(each) for name, each in (shared | given | record.get("parameters", {})).items()
        }
        columns["total"] = [sum(columns["p"])] * self.size
        self.numbers = [{name: each[job] for name, each in columns.items()} for job in range(self.size)]
        self.start = number(record.get("start", 0))
        self.deadlines = column(record["deadlines"]) if "deadlines" in record else None
        self.constraints = {
            text: [[comparison(each) for each in case.split(" and ")] for case in text.split(" or ")]
            for text in record.get("subject_to", [])
        }

    def _placed(self, index, last):
        job = Job(self.numbers[index], last)
        job.t = self.start if last is None else last.C
        job.setup = self.setup(job) if self.setup else job.zero
        job.t = max(job.t + job.setup, getattr(job, "release", 0))
        job.duration = self.law(job)
        job.C = job.t + job.duration
        return job

    def _jobs(self, order):
        jobs = []
        for index in order:
            jobs.append(self._placed(index, jobs[-1] if jobs else None))
        return jobs

    def _is_late(self, index, job):
        return self.deadlines is not None and less(self.deadlines[index], job.C)

    def _unmet(self, last):
        return (
            text
            for text, cases in self.constraints.items()
            if not any(all(holds(measure(last), limit) for measure, holds, limit in case) for case in cases)
        )

    @_exactly
    def jobs(self, order):
        """By position: an object with the job's `setup`, its start `t`, its `duration` and its finish `C`."""
        return self._jobs(order)

    @_exactly
    def value(self, order, measure=None):
        """Of any order, feasible or not."""
        return (measure or self.objective)(self._jobs(order)[-1])

    @_exactly
    def broken(self, order):
        """What an order breaks: "precedences", "deadlines", and the texts of constraints."""
        jobs = self._jobs(order)
        is_disordered = any(order.index(first) > order.index(second) for first, second in self.precedences)
        is_late = any(map(self._is_late, order, jobs))
        return ["precedences"] * is_disordered + ["deadlines"] * is_late + list(self._unmet(jobs[-1]))

    @_exactly
    def values(self):
        """Of every feasible order."""
        found = {}
        earlier = [{first for first, second in self.precedences if second == job} for job in range(self.size)]

        def extend(order, last, left):
            if not left and not any(self._unmet(last)):
                found[order] = self.objective(last)
            for index in sorted(left):
                if earlier[index].isdisjoint(left):
                    job = self._placed(index, last)
                    if not self._is_late(index, job):
                        extend((*order, index), job, left - {index})

        extend((), None, set(range(self.size)))
        return found

    def optimum(self):
        """None if no order is feasible."""
        return min(self.values().values(), default=None)

    @_exactly
    def divisor(self, order):
        """Of the gap."""
        jobs = self._jobs(order)
        value = self.objective(jobs[-1])
        if self.objective is not NAMED_OBJECTIVES["max-lateness"]:
            return float(abs(value))
        latest = next(job.C for job in jobs if not less(job.C - job.d, value))
        return float(max(abs(value), min(latest, self.start + jobs[0].total)))


def assert_true_to(result, optimum):
    """The order is feasible, the figures are its own, the bound is a bound, and the status is true.

    `optimum` is None if no order is feasible.
    """
    instance, noise = result.instance, 1e-40  # what decimals may leave of a value that is 0
    bound = -float("inf") if result.lower_bound is None else result.lower_bound
    if not result.order:
        assert result.status == "unknown" or (result.status == "infeasible" and optimum is None), instance
        assert result.sequence is result.value is None, instance
        assert optimum is None or bound <= float(optimum) + 1e-11 * abs(float(optimum)) + noise, instance
        return
    definition = Definition(instance)
    assert sorted(result.order) == list(range(len(instance))), instance
    assert not definition.broken(result.order), instance
    value, scale = float(definition.value(result.order)), definition.divisor(result.order)
    makespan = float(definition.jobs(result.order)[-1].C)
    assert abs(result.makespan - makespan) <= 1e-13 * makespan + noise, instance
    assert abs(result.value - value) <= 1e-11 * scale + noise, instance
    assert bound <= float(optimum) + 1e-11 * scale + noise, instance
    assert result.status == "feasible" or value <= float(optimum) + 1e-9 * scale + noise, instance


def twisted_instance(seed, size):
    """A problem that mixes the twists, with twins, ties, and limits that are just met or just missed."""
    with warnings.catch_warnings(action="ignore", category=CeladonWarning):
        return Instance(**twisted_record(seed, size))


def twisted_record(seed, size):
    """The arguments of `twisted_instance`."""
    rng = random.Random(f"{seed} {size}")
    record = {
        "law": rng.choice(list(LAWS)[: rng.choice([4, None, None])]),
        "objective": rng.choice(list(rng.choice([NAMED_OBJECTIVES, TYPED_OBJECTIVES, TYPED_OBJECTIVES]))),
    }
    if rng.random() < 0.35:
        record["setup"] = rng.choice(list(SETUPS))
    joints = [rng.choice([None, None, None, "and", "or"]) for _ in range(rng.choice([0, 0, 0, 1, 1, 2]))]
    measures = [rng.sample(list(LIMITED), 2 if joint else 1) for joint in joints]
    record |= _numbers(rng, size, " ".join([*record.values(), *(text for each in measures for text in each)]))

    # Most limits come from one order, so that it is feasible or nearly so.
    witness = rng.sample(range(size), size)
    if "due_dates" in record and rng.random() < 0.3:
        record["due_dates"] = _dates_near(rng, Definition(record), witness)
    definition = Definition(record)
    if joints:
        record["subject_to"] = [
            f" {joint} ".join(_comparison(rng, definition, witness, measure) for measure in each)
            for joint, each in zip(joints, measures, strict=True)
        ]
    if rng.random() < 0.25:
        record["deadlines"] = _dates_near(rng, definition, witness)
    if size > 1 and rng.random() < 0.3:
        order = witness if rng.random() < 0.7 else rng.sample(range(size), size)
        places = [sorted(rng.sample(range(size), 2)) for _ in range(rng.randint(1, size))]
        record["precedences"] = [[str(order[place] + 1) for place in pair] for pair in places]
    return record | {"seed": seed}


def _numbers(rng, size, formulas):
    """The lists and the parameters that some formula needs."""

    def drawn(*ranges):
        low, high, divisor = rng.choice(ranges)
        column = [rng.randint(low, high) / divisor for _ in range(size)]
        return [column[job] for job in copies]

    copies = [rng.randrange(job + 1) if rng.random() < 0.15 else job for job in range(size)]
    words = set(re.findall(r"\w+", formulas))
    words |= {"w"} if "weighted" in words else set()
    words |= {"d"} if words & {"lateness", "tardiness", "tardy"} else set()
    small = [] if "log(p)" in formulas else [(0, 4, 10), (0, 2, 1)]
    times = drawn((1, 100, 1), (1, 100, 1), (1, 9, 1), (10, 99, 10), (2, 2, 1), *small)
    horizon = int(sum(times)) + 1
    lists = {
        "p": times,
        "rate": drawn((0, 0, 1), (0, 4, 10), (0, 100, 1000)) if "rate" in words else [0.0] * size,
        "w": drawn((1, 10, 1), (0, 2, 1), (1, 30, 10)),
        "d": drawn((0, horizon, 1), (-horizon, 10 * horizon, 10), (horizon // 2, horizon // 2, 1)),
        "release": drawn((0, horizon, 1), (0, 5 * horizon, 10)),
    }
    parameters = {
        "b": rng.choice([0.1, 0.1, 0.25, 0.5, 0]),
        "delay": drawn((0, 30, 1), (0, 5, 10)),
        "family": drawn((1, 2, 1), (0, 2, 1)),
        "mine": drawn((0, 1, 1)),
        "v": drawn((-5, 5, 1), (-9, 20, 10)),
    }
    wanted = words | {"p", "rate"} | ({"release"} if rng.random() < 0.25 else set())
    record = {LISTS[name]: column for name, column in lists.items() if name in wanted}
    record["parameters"] = {name: value for name, value in parameters.items() if name in words}
    record["start"] = rng.choice([0, 0, 0, 1, 0.7])
    if "a" in words:
        record["learning_index"] = rng.choice([0, -1, -1, -0.5, 0.3, -rng.randint(1, 600) / 1000])
    return record


def _near(number, shift):
    """A number moved by a share of itself. It stays exact if it has at most 36 digits, and the share is 0."""
    moved = round(Fraction(number) + Fraction(shift) * abs(Fraction(number)), 36)
    with localcontext(prec=36):
        return Decimal(moved.numerator) / moved.denominator


def _dates_near(rng, definition, order):
    shifts = rng.choice(
        [["0"], ["0", "0.5", "3"], ["0", "1e-25", "-1e-25", "1"], ["-0.2", "0.1", "0.3", "1"]]
    )
    finishes = {index: job.C for index, job in zip(order, definition.jobs(order), strict=True)}
    return [_near(finishes[index], rng.choice(shifts)) for index in range(len(order))]


def _comparison(rng, definition, order, measure):
    relation = rng.choice(["<=", "<=", "<=", "<=", ">=", ">=", "<", ">", "=="])
    limit = _near(definition.value(order, LIMITED[measure]), rng.choice(["0", "0", "0", "1e-25", "-1e-25"]))
    if relation != "==" and rng.random() < 0.3:
        limit = Decimal(f"{float(limit) + rng.uniform(-0.1, 0.4) * abs(float(limit)):.1f}")
    return f"{measure} {relation} {limit:f}"
