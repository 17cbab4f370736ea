"""Any objective, from the definition alone: in fractions for a whole index, and else to 80 digits."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

from celadon import Instance

OBJECTIVES = [
    "makespan",
    "total-completion",
    "weighted-completion",
    "max-lateness",
    "total-tardiness",
    "weighted-tardiness",
    "tardy-jobs",
    "weighted-tardy-jobs",
]


class Definition:
    def __init__(self, instance):
        record, self.size, self.objective = instance.to_dict(), len(instance), instance.objective
        index = typed(instance.learning_index)
        self.number = number = (lambda x: x) if index.denominator == 1 else decimal

        def column(key, default):
            return [number(typed(each)) for each in record.get(key, [default] * self.size)]

        self.times, self.rates = column("basic_times", record.get("p0")), column("rates", 0)
        self.weights = column("weights" if "weighted" in self.objective else None, 1)
        self.due_dates, self.releases = column("due_dates", 0), column("release_dates", 0)
        self.start = number(typed(record.get("start", 0)))
        with localcontext(prec=80):
            self.effects = [number(Fraction(r)) ** number(index) for r in range(1, self.size + 1)]

    def step(self, position, job, time, cost):
        time = max(time, self.releases[job])
        time += (self.times[job] + self.rates[job] * time) * self.effects[position]
        late = time - self.due_dates[job]
        if self.objective == "makespan":
            return time, time
        if self.objective == "max-lateness":
            return time, late if position == 0 else max(cost, late)
        own = (
            time
            if "completion" in self.objective
            else max(late, 0)
            if "tardiness" in self.objective
            else late > 0
        )
        return time, cost + self.weights[job] * own

    def figures(self, order):
        """The finishes, and the value."""
        time, cost, finishes = self.start, 0, []
        with localcontext(prec=80):
            for position, job in enumerate(order):
                time, cost = self.step(position, job, time, cost)
                finishes.append(time)
        return finishes, cost

    def divisor(self, order):
        """Of the gap."""
        finishes, value = self.figures(order)
        if self.objective != "max-lateness":
            return float(abs(value))
        with localcontext(prec=80):
            latest = [
                end for end, job in zip(finishes, order, strict=True) if end - self.due_dates[job] == value
            ]
            return float(max(abs(value), min(latest[0], self.start + sum(self.times))))

    def values(self):
        """Of every order."""
        prefixes = {(): (self.start, 0)}
        with localcontext(prec=80):
            for position in range(self.size):
                prefixes = {
                    (*order, job): self.step(position, job, *label)
                    for order, label in prefixes.items()
                    for job in range(self.size)
                    if job not in order
                }
        return {order: cost for order, (_, cost) in prefixes.items()}

    def optimum(self):
        return min(self.values().values())


def typed(number):
    return Fraction(getattr(number, "decimal", None) or repr(number))


def decimal(fraction):
    with localcontext(prec=300):
        return Decimal(fraction.numerator) / fraction.denominator


def awkward_instance(seed, size, objective):
    """With ties, zeros, ageing, a start, release dates, and due dates that are just met or just missed."""
    rng = np.random.default_rng([seed, size, OBJECTIVES.index(objective)])

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    whole, tenths = rng.integers(1, 101, size), rng.integers(0, 5, size) / 10
    numbers = {
        "learning_index": one_of(0, 0, -1, 1, 0.3, -0.5, *(-rng.uniform(0, 0.6, 4)).tolist()),
        "basic_times": one_of(
            whole, whole, tenths, rng.integers(0, 3, size), np.ones(size), rng.uniform(0, 9, size)
        ),
        "rates": one_of(
            np.zeros(size),
            np.zeros(size),
            rng.uniform(0, 0.1, size),
            rng.uniform(0, 1, size),
            tenths[::-1],
            whole % 3,
        ),
        "start": one_of(0, 0, 0, 1, 0.7),
    }
    total = float(np.sum(numbers["basic_times"])) + 1
    if rng.random() < 0.3:
        numbers["release_dates"] = (rng.uniform(0, total, size) * (rng.random(size) < 0.7)).round(
            one_of(0, 1)
        )
    if "weighted" in objective:
        numbers["weights"] = one_of(
            rng.integers(1, 11, size), rng.integers(0, 3, size), rng.integers(1, 30, size) / 10
        )
    if "completion" not in objective and objective != "makespan":
        order = rng.permutation(size).tolist()
        finishes = Definition(Instance(**numbers)).figures(order)[0]
        met = [Decimal(f"{decimal(Fraction(finishes[order.index(job)])):.40g}") for job in range(size)]
        with localcontext(prec=60):
            missed = [date * (1 - Decimal("1e-25") * int(rng.integers(2))) for date in met]
        shares = rng.uniform(one_of(-0.2, 0.2, 0.6), 1, size) * float(finishes[-1])
        is_rational = numbers["learning_index"] % 1 == 0
        numbers["due_dates"] = one_of(
            shares, shares.round(), shares.round(1), np.full(size, shares[0]), *[met, missed] * is_rational
        )
    return Instance(objective=objective, **numbers)


def assert_true_to(result, optimum):
    """The figures belong to the sequence, the bound is a bound, and `optimal` is true."""
    definition = Definition(result.instance)
    finishes, value = definition.figures(result.order)
    value, optimum, makespan = float(value), float(optimum), float(finishes[-1])
    scale = definition.divisor(result.order)
    assert sorted(result.order) == list(range(len(result.instance)))
    assert abs(result.makespan - makespan) <= 1e-13 * makespan, result.instance
    assert abs(result.value - value) <= 1e-11 * scale, result.instance
    assert result.lower_bound <= optimum + 1e-11 * scale, result.instance
    assert result.status == "feasible" or value <= optimum + 1e-9 * scale, result.instance
