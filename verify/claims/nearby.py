"""Random steps from an instance to one nearby.

A move changes the values of one kind of number by a factor near 1. Every move keeps values that are all
equal so, and therefore a common basic time stays common.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
from numpy.random import Generator

from celadon.model.numbers.arrays import Floats
from celadon.model.problem.instance import Instance
from celadon.verify.claims.samplers import log_uniform
from celadon.verify.claims.variables import (
    LEARNING_INDEX,
    RATES,
    Variable,
    instance_from,
    numbers_of,
    variables_in,
)

Changes = dict[Variable, Floats]


def _scale_all(values: Floats, factor: float, rng: Generator) -> Floats:
    return values * factor


def _scale_one_value(values: Floats, factor: float, rng: Generator) -> Floats:
    """Jobs that share the value move together."""
    return np.where(values == rng.choice(values), values * factor, values)


def _scale_the_larger(values: Floats, factor: float, rng: Generator) -> Floats:
    return np.where(values >= rng.choice(values), values * factor, values)


def _scale_the_smaller(values: Floats, factor: float, rng: Generator) -> Floats:
    return np.where(values <= rng.choice(values), values * factor, values)


def _shift_all(values: Floats, factor: float, rng: Generator) -> Floats:
    """The differences stay as they are."""
    return values + float(values.min()) * (factor - 1)


def _draw_together(values: Floats, factor: float, rng: Generator) -> Floats:
    """Towards one of the values, keeping their order. A claim often fails only near a tie."""
    centre = float(rng.choice(values))
    return centre + (values - centre) * min(factor, 1 / factor)


_MOVES = (_scale_all, _scale_one_value, _scale_the_larger, _scale_the_smaller, _shift_all, _draw_together)


def _small_or_large_factor(rng: Generator) -> float:
    return math.exp(rng.normal() * log_uniform(rng, 1e-3, 2))


def _moved(variable: Variable, instance: Instance, factor: float, rng: Generator) -> Floats:
    move = _MOVES[rng.integers(len(_MOVES))] if variable.per_job else _scale_all
    return move(variable.values(instance), factor, rng)


def _move_one_kind(instance: Instance, variables: Sequence[Variable], rng: Generator) -> Changes:
    # A kind with a value for each job has more ways to move, and so gets more turns.
    turns = np.array([len(_MOVES) if variable.is_unequal(instance) else 1 for variable in variables])
    variable = variables[rng.choice(len(variables), p=turns / turns.sum())]
    return {variable: _moved(variable, instance, _small_or_large_factor(rng), rng)}


def _move_every_kind(instance: Instance, variables: Sequence[Variable], rng: Generator) -> Changes:
    return {variable: _moved(variable, instance, _small_or_large_factor(rng), rng) for variable in variables}


def _trade_rates_for_learning(instance: Instance, variables: Sequence[Variable], rng: Generator) -> Changes:
    """The paper's cases bound the product of the two, so this follows their edge."""
    if RATES not in variables or LEARNING_INDEX not in variables:
        return _move_one_kind(instance, variables, rng)
    factor = _small_or_large_factor(rng)
    return {RATES: instance.rates * factor, LEARNING_INDEX: LEARNING_INDEX.values(instance) / factor}


_STEPS = {_move_one_kind: 0.7, _move_every_kind: 0.15, _trade_rates_for_learning: 0.15}


def _movable(instance: Instance, keys: Collection[str]) -> list[Variable]:
    return [variable for variable in variables_in(instance) if variable.always_moves or variable.key in keys]


def nudged(instance: Instance, keys: Collection[str], rng: Generator) -> Instance:
    """A step of the climb: often tiny, and now and then large. `keys` are of the numbers that vary."""
    step = list(_STEPS)[rng.choice(len(_STEPS), p=list(_STEPS.values()))]
    variables = _movable(instance, keys)
    return _changed(instance, step(instance, variables, rng), rng) if variables else instance


def is_mixable(instance: Instance) -> bool:
    """Whether its jobs differ in more than their rates."""
    return any(variable.is_unequal(instance) for variable in variables_in(instance) if variable is not RATES)


def mixed(instance: Instance, keys: Collection[str], rng: Generator) -> Instance:
    """A leap: one kind of number becomes nearly equal among the jobs, while the others stay unequal."""
    variables = _movable(instance, keys)
    changes = {variable: variable.values(instance) for variable in variables}
    for variable in variables:
        if rng.random() < 0.5:
            changes[variable] = _moved(variable, instance, log_uniform(rng, 0.1, 10), rng)
    if unequal := [variable for variable in variables if variable.is_unequal(instance)]:
        chosen = unequal[rng.integers(len(unequal))]
        changes[chosen] = _draw_together(changes[chosen], log_uniform(rng, 1e-4, 0.1), rng)
    return _changed(instance, changes, rng)


def _changed(instance: Instance, changes: Changes, rng: Generator) -> Instance:
    """The instance itself if no change is left to make."""
    numbers, is_changed = numbers_of(instance), False
    for variable, values in changes.items():
        before = variable.values(instance)
        if _are_whole(before) and rng.random() < 0.5:  # the condition may ask for whole numbers
            values = _rounded_apart(values)
        if (values != before).any() and not _strays(variable, before, values):
            numbers, is_changed = variable.written(numbers, values), True
    return (instance_from(numbers) or instance) if is_changed else instance


def _are_whole(values: Floats) -> bool:
    return bool((values == values.round()).all())


def _rounded_apart(values: Floats) -> Floats:
    """Whole numbers in the same order, with no new ties: 97.1, 97.2 and 97.3 become 97, 98 and 99."""
    distinct, rank_of_job = np.unique(values, return_inverse=True)
    ranks = np.arange(len(distinct))
    whole: Floats = np.maximum.accumulate(distinct.round() - ranks) + ranks
    return whole[rank_of_job]


def _strays(variable: Variable, before: Floats, after: Floats) -> bool:
    """Whether a value leaves the climb's range, or moves further from it."""
    least, most = variable.magnitudes
    too_small = np.abs(after) < np.minimum(np.abs(before), least)
    too_large = np.abs(after) > np.maximum(np.abs(before), most)
    return bool((too_small | too_large).any())
