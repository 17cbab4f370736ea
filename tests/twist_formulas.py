"""Formulas as users type them, each beside the plain function that it means. See twists.py.

A function gets a job `j` in its place in an order. An objective or a measure gets the last job, `s`. Numbers
are all fractions or all decimals, so the functions write their constants with whole numbers alone.
"""

import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

TIE = Decimal("1e-48")  # decimals of 60 digits that are closer than this share of their size are equal


class Irrational(Exception):
    """Fractions will not do for this problem."""


def less(left, right):
    if isinstance(left, Decimal) or isinstance(right, Decimal):
        return right - left > TIE * (1 + abs(left))
    return left < right


def floor(x):
    below = math.floor(x)
    return type(x)(below if less(x, below + 1) else below + 1)


def ceil(x):
    return -floor(-x)


def _in_decimals(function):
    @lru_cache(maxsize=50_000, typed=True)
    def checked(*numbers):
        if isinstance(numbers[0], Fraction):
            raise Irrational
        return function(*numbers)

    return checked


log, exp, sqrt, _root = map(_in_decimals, (Decimal.ln, Decimal.exp, Decimal.sqrt, Decimal.__pow__))


def power(base, exponent):
    return base ** int(exponent) if exponent == int(exponent) else _root(base, exponent)


def tardiness(j):
    return max(j.C - j.d, j.zero)


def earliness(j):
    return max(j.d - j.C, j.zero)


def changes_family(j):
    return j.r > 1 and j.family != j.previous(lambda i: i.family)


DEFAULT_LAW = "(p + rate*t) * r**a"

LAWS = {
    DEFAULT_LAW: lambda j: (j.p + j.rate * j.t) * power(j.r, j.a),
    "p": lambda j: j.p,
    "p * r**a": lambda j: j.p * power(j.r, j.a),
    "p + rate*t": lambda j: j.p + j.rate * j.t,
    "p * max(r**a, 0.7)": lambda j: j.p * max(power(j.r, j.a), (j.zero + 7) / 10),
    "p * (1 + done)**a": lambda j: j.p * power(1 + j.done, j.a),
    "p * (1 - done / (1 + total))**2": lambda j: j.p * (1 - j.done / (1 + j.total)) ** 2,
    "p * (1 + before(log(p)))**a": lambda j: j.p * power(1 + j.before(lambda i: log(i.p)), j.a),
    "p * (1 + before(w * p))**a": lambda j: j.p * power(1 + j.before(lambda i: i.w * i.p), j.a),
    "p / (1 + b * before(p / r))": lambda j: j.p / (1 + j.b * j.before(lambda i: i.p / i.r)),
    "p * (1 + before(duration))**a": lambda j: j.p * power(1 + j.before(lambda i: i.duration), j.a),
    "p + b * before(duration)": lambda j: j.p + j.b * j.before(lambda i: i.duration),
    "p + 0.01 * before(C)": lambda j: j.p + j.before(lambda i: i.C) / 100,
    "p * (1 + before(C > d))": lambda j: j.p * (1 + j.before(lambda i: less(i.d, i.C))),
    "p + abs(before(v))": lambda j: j.p + abs(j.before(lambda i: i.v)),
    "p + b * before(abs(v - previous(v)))": lambda j: (
        j.p + j.b * j.before(lambda i: abs(i.v - i.previous(lambda h: h.v)))
    ),
    "p + 0.1 * before(b * done)": lambda j: j.p + j.before(lambda i: i.b * i.done) / 10,
    "p + b * previous(p)": lambda j: j.p + j.b * j.previous(lambda i: i.p),
    "p + b * previous(duration)": lambda j: j.p + j.b * j.previous(lambda i: i.duration),
    "max(p - previous(duration), 0.1)": lambda j: max(
        j.p - j.previous(lambda i: i.duration), (j.zero + 1) / 10
    ),
    "p + b * (t - previous(C))": lambda j: j.p + j.b * (j.t - j.previous(lambda i: i.C)),
    "p + 0.1 * previous(previous(p) + t)": lambda j: (
        j.p + j.previous(lambda i: i.previous(lambda h: h.p) + i.t) / 10
    ),
    "p / 2 if family == previous(family) else p": lambda j: (
        j.p / 2 if j.family == j.previous(lambda i: i.family) else j.p
    ),
    "p + rate * (t - release)": lambda j: j.p + j.rate * (j.t - j.release),
    "p + (delay if t > d else 0)": lambda j: j.p + (j.delay if less(j.d, j.t) else 0),
    "p + (delay if t <= d else 0)": lambda j: j.p + (0 if less(j.d, j.t) else j.delay),
    "p + rate * max(t - d, 0)": lambda j: j.p + j.rate * max(j.t - j.d, 0),
    "p * (1 + t)**a": lambda j: j.p * power(1 + j.t, j.a),
    "p + b * sqrt(t)": lambda j: j.p + j.b * sqrt(j.t),
    "p + abs(t - d) / 2": lambda j: j.p + abs(j.t - j.d) / 2,
    "ceil(p / r + 0.1 * t)": lambda j: ceil(j.p / j.r + j.t / 10),
    "p + 3 * (t / 7 - floor(t / 7))": lambda j: j.p + 3 * (j.t / 7 - floor(j.t / 7)),
    "p + 9 * (ceil(t / 4) - t / 4)": lambda j: j.p + 9 * (ceil(j.t / 4) - j.t / 4),
}

SETUPS = {
    "0.1": lambda j: (j.zero + 1) / 10,
    "delay": lambda j: j.delay,
    "b * done": lambda j: j.b * j.done,
    "0.05 * before(duration)": lambda j: j.before(lambda i: i.duration) / 20,
    "b * t": lambda j: j.b * j.t,
    "delay / (1 + t)": lambda j: j.delay / (1 + j.t),
    "max(release - t, 0) / 2 + 1": lambda j: max(j.release - j.t, j.zero) / 2 + 1,
    "delay if t < d else 0": lambda j: j.delay if less(j.t, j.d) else j.zero,
    "delay * (family != previous(family))": lambda j: j.delay * (j.family != j.previous(lambda i: i.family)),
    "3 if r > 1 and family != previous(family) else 0": lambda j: j.zero + 3 * changes_family(j),
    "abs(v - previous(v))": lambda j: abs(j.v - j.previous(lambda i: i.v)),
    "b * previous(duration)": lambda j: j.b * j.previous(lambda i: i.duration),
}

NAMED_OBJECTIVES = {
    "makespan": lambda s: s.C,
    "total-completion": lambda s: s.sum(lambda j: j.C),
    "weighted-completion": lambda s: s.sum(lambda j: j.w * j.C),
    "max-lateness": lambda s: s.max(lambda j: j.C - j.d),
    "total-tardiness": lambda s: s.sum(tardiness),
    "weighted-tardiness": lambda s: s.sum(lambda j: j.w * tardiness(j)),
    "tardy-jobs": lambda s: s.sum(lambda j: less(j.d, j.C)),
    "weighted-tardy-jobs": lambda s: s.sum(lambda j: j.w * less(j.d, j.C)),
}

# These serve as objectives, and on the left of a comparison.
MEASURES = {
    "sum(mine * C)": lambda s: s.sum(lambda j: j.mine * j.C),
    "sum((1 - mine) * w * C)": lambda s: s.sum(lambda j: (1 - j.mine) * j.w * j.C),
    "max(mine * C)": lambda s: s.max(lambda j: j.mine * j.C),
    "sum(mine * (C > d))": lambda s: s.sum(lambda j: j.mine * less(j.d, j.C)),
    "sum(w * C**2)": lambda s: s.sum(lambda j: j.w * j.C**2),
    "max(max(C - d, 0))": lambda s: s.max(tardiness),
    "max(w * (C - d))": lambda s: s.max(lambda j: j.w * (j.C - j.d)),
    "max(C - release)": lambda s: s.max(lambda j: j.C - j.release),
    "max(d - C)": lambda s: s.max(lambda j: j.d - j.C),
    "max(duration)": lambda s: s.max(lambda j: j.duration),
    "sum(duration)": lambda s: s.sum(lambda j: j.duration),
    "sum(abs(C - d))": lambda s: s.sum(lambda j: abs(j.C - j.d)),
    "sum(v * C)": lambda s: s.sum(lambda j: j.v * j.C),
    "sum(w * r)": lambda s: s.sum(lambda j: j.w * j.r),
    "sum(family != previous(family))": lambda s: s.sum(lambda j: j.family != j.previous(lambda i: i.family)),
    "max(before(v) + v)": lambda s: s.max(lambda j: j.before(lambda i: i.v) + j.v),
    "sum(t - previous(C))": lambda s: s.sum(lambda j: j.t - j.previous(lambda i: i.C)),
    "max(C) - sum(C) / n": lambda s: s.C - s.sum(lambda j: j.C) / s.n,
    "sum(mine * C) - sum((1 - mine) * C)": lambda s: s.sum(lambda j: (2 * j.mine - 1) * j.C),
    "sum(w * C) / (1 + max(C))": lambda s: s.sum(lambda j: j.w * j.C) / (1 + s.C),
}

TYPED_OBJECTIVES = MEASURES | {
    "sum(C**3)": lambda s: s.sum(lambda j: j.C**3),
    "sum(w * sqrt(C))": lambda s: s.sum(lambda j: j.w * sqrt(j.C)),
    "sum(w * (1 - exp(-C / (1 + total))))": lambda s: s.sum(lambda j: j.w * (1 - exp(-j.C / (1 + j.total)))),
    "sum(min(max(C - d, 0), duration))": lambda s: s.sum(lambda j: min(tardiness(j), j.duration)),
    "sum(w * max(C - d, 0)**2)": lambda s: s.sum(lambda j: j.w * tardiness(j) ** 2),
    "sum(w * ceil(C / 5))": lambda s: s.sum(lambda j: j.w * ceil(j.C / 5)),
    "sum(w * (C >= d))": lambda s: s.sum(lambda j: j.w * (not less(j.C, j.d))),
    "sum(C - release)": lambda s: s.sum(lambda j: j.C - j.release),
    "sum(C - d)": lambda s: s.sum(lambda j: j.C - j.d),
    "sum(w * t)": lambda s: s.sum(lambda j: j.w * j.t),
    "max(C + b * before(duration))": lambda s: s.max(lambda j: j.C + j.b * j.before(lambda i: i.duration)),
    "0.5 * max(C - d) + 0.5 * sum(w * C)": lambda s: (
        (s.max(lambda j: j.C - j.d) + s.sum(lambda j: j.w * j.C)) / 2
    ),
    "0.3 * sum(C) + 0.7 * sum(w * max(C - d, 0))": lambda s: s.sum(
        lambda j: (3 * j.C + 7 * j.w * tardiness(j)) / 10
    ),
    "b * max(C) + sum(C > d)": lambda s: s.b * s.C + s.sum(lambda j: less(j.d, j.C)),
    "sum(max(d - C, 0) + w * max(C - d, 0))": lambda s: s.sum(lambda j: earliness(j) + j.w * tardiness(j)),
    "sum((2*r - n - 1) * C)": lambda s: s.sum(lambda j: (2 * j.r - j.n - 1) * j.C),
    "sum(min(2 * (r - 1) + n, 3 * (n - r + 1)) * duration)": lambda s: s.sum(
        lambda j: min(2 * (j.r - 1) + j.n, 3 * (j.n - j.r + 1)) * j.duration
    ),
    "sum(C**2) / n - (sum(C) / n)**2": lambda s: (
        s.sum(lambda j: j.C**2) / s.n - (s.sum(lambda j: j.C) / s.n) ** 2
    ),
    "max(C) * sum(w * C)": lambda s: s.C * s.sum(lambda j: j.w * j.C),
    "max(C - d) * sum(v * r)": lambda s: s.max(lambda j: j.C - j.d) * s.sum(lambda j: j.v * j.r),
    "sum(mine * C) / (1 + sum((1 - mine) * C))": lambda s: (
        s.sum(lambda j: j.mine * j.C) / (1 + s.sum(lambda j: (1 - j.mine) * j.C))
    ),
    "max(sum(mine * C), sum((1 - mine) * C))": lambda s: max(
        s.sum(lambda j: j.mine * j.C), s.sum(lambda j: (1 - j.mine) * j.C)
    ),
    "max(C - d) + max(d - C)": lambda s: s.max(lambda j: j.C - j.d) + s.max(lambda j: j.d - j.C),
    "sum(C) if max(C - d) <= 0 else 100 + max(C)": lambda s: (
        100 + s.C if less(0, s.max(lambda j: j.C - j.d)) else s.sum(lambda j: j.C)
    ),
    "-sum(w * C)": lambda s: -s.sum(lambda j: j.w * j.C),
    "-max(C)": lambda s: -s.C,
}

OBJECTIVES = NAMED_OBJECTIVES | TYPED_OBJECTIVES

# Typed out, these are named objectives. As measures they stay formulas.
LIMITED = MEASURES | {
    "max(C)": NAMED_OBJECTIVES["makespan"],
    "sum(C)": NAMED_OBJECTIVES["total-completion"],
    "max(C - d)": NAMED_OBJECTIVES["max-lateness"],
    "sum(w * max(C - d, 0))": NAMED_OBJECTIVES["weighted-tardiness"],
}

RELATIONS = {
    "<=": lambda left, right: not less(right, left),
    ">=": lambda left, right: not less(left, right),
    "<": less,
    ">": lambda left, right: less(right, left),
    "==": lambda left, right: not less(left, right) and not less(right, left),
}
