"""The instances of which a claim is made: an objective, a law, and a range for each of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from celadon.model.errors import InputError, quote
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.instance import Instance, Number, problem_of
from celadon.model.problem.law import Law, checked_range, checked_ranges
from celadon.model.problem.names import Parameters
from celadon.model.problem.objective import objective_named
from celadon.model.problem.statement import statement_from
from celadon.verify.claims.claim import Precondition, Sampler
from celadon.verify.claims.samplers import for_objective, index_between, log_uniform

Ends = tuple[Number, Number]


@dataclass(frozen=True)
class _Setting:
    objective: str | None
    law: Law
    index: tuple[float, float] | None
    shared: dict[str, tuple[float, float]]
    per_job: dict[str, tuple[float, float]]

    def draw(self, rng: Generator) -> Instance:
        index = None if self.index is None else index_between(rng, *self.index, closed=True)
        return for_objective(
            self.objective, rng, index, law=self.law, parameters=partial(self._parameters, rng)
        )

    def _parameters(self, rng: Generator, size: int) -> dict[str, float | Floats]:
        shared = {name: index_between(rng, *ends, closed=True) for name, ends in self.shared.items()}
        return shared | {name: _spread(rng, *ends, size) for name, ends in self.per_job.items()}

    def holds(self, instance: Instance) -> bool:
        """The climb leaves a sampler's ranges, and this brings it back."""
        if problem_of(instance).law.tree != self.law.tree:
            return False
        if self.index is not None and not self.index[0] <= instance.learning_index <= self.index[1]:
            return False
        values = {name: np.atleast_1d(value) for name, value in instance.parameters.items()}
        ranges = (self.shared | self.per_job).items()
        is_shared = all(np.ptp(values[name]) == 0 for name in self.shared)
        return is_shared and all(
            low <= values[name].min() and values[name].max() <= high for name, (low, high) in ranges
        )


def _spread(rng: Generator, low: float, high: float, size: int) -> Floats:
    """Over the whole range, or over a part of it that may be very narrow."""
    width = (high - low) * (1.0 if rng.random() < 0.6 else log_uniform(rng, 1e-3, 1))
    values: Floats = (rng.uniform(low, max(high - width, low)) + rng.random(size) * width).clip(low, high)
    return values


def setting_for(
    when: Precondition | None,
    sampler: Sampler | None,
    objective: str | None,
    law: str | None,
    parameters: Mapping[str, Number | Ends] | None,
    job_parameters: Mapping[str, Ends] | None,
) -> tuple[Precondition | None, Sampler | None]:
    """A claim's precondition and sampler, from the arguments of `rule_claim`."""
    has_law = any(each is not None for each in (law, parameters, job_parameters))
    if sampler is not None and (objective is not None or has_law):
        what = "a law" if objective is None else "an objective"
        raise InputError(
            f"Both {what} and a sampler are given. Give the {what.split()[1]} to the sampler's instances."
        )
    is_makespan = objective_named(objective).is_makespan
    if not has_law:
        return when, sampler if is_makespan else partial(for_objective, objective)
    if not isinstance(parameters or {}, Mapping):
        raise InputError(
            f'parameters is {quote(parameters)}. Give ranges by name, as in {{"limit": (0.1, 0.9)}}.'
        )
    ends = {
        name: each if isinstance(each, tuple | list) else (each, each)
        for name, each in (parameters or {}).items()
    }
    index = checked_range(ends.pop("a"), "a") if "a" in ends else None
    shared, per_job = checked_ranges(ends, "parameters"), checked_ranges(job_parameters, "job_parameters")
    for name in shared.keys() & per_job.keys():
        raise InputError(f"The parameter {name} is in both parameters and job_parameters. Keep one.")
    setting = _Setting(
        objective, statement_from({"law": law}, Parameters((*shared, *per_job))).law, index, shared, per_job
    )
    return lambda instance: setting.holds(instance) and (when is None or when(instance)), setting.draw
