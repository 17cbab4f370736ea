"""The instances of which a claim is made: some formulas, and a range for each of their parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from celadon.model.errors import InputError, quote
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.drawing import Domain, Draws, checked_domains, warn_of_equalities
from celadon.model.problem.instance import Instance, Number, problem_of
from celadon.model.problem.law import checked_range, checked_ranges
from celadon.model.problem.names import Parameters
from celadon.model.problem.objective import objective_from
from celadon.model.problem.statement import Statement, statement_from
from celadon.verify.claims.claim import Precondition, Sampler
from celadon.verify.claims.samplers import for_objective, for_statement, index_between, log_uniform

Ends = tuple[Number, Number]

_NOUNS = {"objective": "an objective", "setup": "a setup", "subject_to": "a constraint", "law": "a law"}


class Setting(NamedTuple):
    when: Precondition | None
    sampler: Sampler | None
    words: str = ""  # for the claim's statement


@dataclass(frozen=True)
class _Formulas:
    statement: Statement
    index: tuple[float, float] | None
    shared: dict[str, Domain]
    per_job: dict[str, Domain]

    def draw(self, rng: Generator) -> Instance:
        index = None if self.index is None else index_between(rng, *self.index, closed=True)
        return for_statement(self.statement, rng, index, parameters=partial(self._parameters, rng))

    def _parameters(self, rng: Generator, size: int) -> dict[str, float | Floats]:
        shared = {
            name: index_between(rng, each.low, each.high, closed=True) for name, each in self.shared.items()
        }
        return shared | {name: _spread(rng, each, size) for name, each in self.per_job.items()}

    def holds(self, instance: Instance) -> bool:
        """The climb leaves a sampler's ranges, and this brings it back."""
        if not self._states(instance):
            return False
        if self.index is not None and not self.index[0] <= instance.learning_index <= self.index[1]:
            return False
        values = {name: np.atleast_1d(value) for name, value in instance.parameters.items()}
        domains = self.shared | self.per_job
        if not domains.keys() <= values.keys():
            return False
        is_shared = all(np.ptp(values[name]) == 0 for name in self.shared)
        return is_shared and all(domain.holds(values[name]) for name, domain in domains.items())

    def _states(self, instance: Instance) -> bool:
        """Whether an instance has these formulas and no other constraint. Any named objective will do."""
        problem = problem_of(instance)
        has_others = bool(problem.precedences) or instance.deadlines is not None
        return not has_others and _trees_of(problem.statement) == _trees_of(self.statement)


def _trees_of(statement: Statement) -> tuple[object, ...]:
    law, setup, objective = statement.law, statement.setup, statement.objective
    constraints = {each.tree for each in statement.constraints}
    return law.tree, setup and setup.tree, objective.is_typed and objective.formula, constraints


def _spread(rng: Generator, domain: Domain, size: int) -> Floats:
    """Over the whole range, or over a part of it that may be very narrow."""
    low, high, choices = domain
    if choices:
        return domain.chosen(rng, size)
    width = (high - low) * (1.0 if rng.random() < 0.6 else log_uniform(rng, 1e-3, 1))
    values: Floats = (rng.uniform(low, max(high - width, low)) + rng.random(size) * width).clip(low, high)
    return values


def setting_for(
    when: Precondition | None,
    sampler: Sampler | None,
    formulas: Mapping[str, Any],
    parameters: Mapping[str, Number | Ends] | None,
    job_parameters: Draws | None,
) -> Setting:
    """A claim's precondition and sampler, from the arguments of `rule_claim`."""
    given = [noun for key, noun in _NOUNS.items() if formulas[key] is not None]
    has_parameters = parameters is not None or job_parameters is not None
    if sampler is not None and (given or has_parameters):
        what = given[0] if given else _NOUNS["law"]
        raise InputError(
            f"Both {what} and a sampler are given. Give the {what.split()[1]} to the sampler's instances."
        )
    name = formulas["objective"]
    has_formulas = has_parameters or bool(set(given) - {_NOUNS["objective"]})
    if not has_formulas and not (objective := objective_from(name)).is_typed:
        words = "" if name is None else f" for {objective.name}"
        return Setting(when, sampler if objective.is_makespan else partial(for_objective, name), words)
    stated = _checked_formulas(formulas, parameters, job_parameters)
    return Setting(
        lambda instance: stated.holds(instance) and (when is None or when(instance)),
        stated.draw,
        _in_words(stated.statement, formulas),
    )


def _in_words(statement: Statement, formulas: Mapping[str, Any]) -> str:
    parts = {
        "for": formulas["objective"] and statement.objective.name,
        "under the law": formulas["law"],
        "with the setup": statement.setup and statement.setup.text,
        "subject to": " and ".join(each.text for each in statement.constraints),
    }
    return "".join(f" {words} {text}" for words, text in parts.items() if text)


def _checked_formulas(
    formulas: Mapping[str, Any], parameters: Mapping[str, Number | Ends] | None, job_parameters: Draws | None
) -> _Formulas:
    if not isinstance(parameters or {}, Mapping):
        raise InputError(
            f'parameters is {quote(parameters)}. Give ranges by name, as in {{"limit": (0.1, 0.9)}}.'
        )
    ends = {
        name: each if isinstance(each, tuple | list) else (each, each)
        for name, each in (parameters or {}).items()
    }
    index = checked_range(ends.pop("a"), "a") if "a" in ends else None
    shared = {name: Domain(*each) for name, each in checked_ranges(ends, "parameters").items()}
    per_job = checked_domains(job_parameters, "job_parameters")
    for name in shared.keys() & per_job.keys():
        raise InputError(f"The parameter {name} is in both parameters and job_parameters. Keep one.")
    statement = statement_from(formulas, Parameters((*shared, *per_job), tuple(per_job)))
    warn_of_equalities(statement, [name for name, each in per_job.items() if not each.choices])
    return _Formulas(statement, index, shared, per_job)
