"""The formulas of the instances that `generate` draws, and their parameters."""

import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from celadon.model.errors import InputError
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.columns import Column
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.drawing import Domain, arguments_of, checked_domains, warn_of_equalities
from celadon.model.problem.law import by_parameter, checked_parameters
from celadon.model.problem.names import Parameters
from celadon.model.problem.objective import objective_from
from celadon.model.problem.statement import Statement, statement_from
from celadon.studies.job_numbers import DATE_DIGITS, rounded, whole_numbers


@dataclass(frozen=True)
class FormulaPlan:
    """A statement, the parameters that are given, and the domains of those that are drawn for each job."""

    statement: Statement
    given: dict[str, Any]
    drawn: dict[str, Domain]

    @property
    def label(self) -> str:
        """For an instance's name: the symbol of a named objective, and a digest of whatever is typed."""
        law, objective = self.statement.law, self.statement.objective
        symbol = "" if objective.is_makespan or objective.is_typed else f"-{objective.symbol}"
        drawn = {name: list(each if each.choices else each[:2]) for name, each in self.drawn.items()}
        if self.statement.setup or self.statement.constraints or objective.is_typed:
            return f"{symbol}-f{_digest([arguments_of(self.statement), self.given, drawn])}"
        return symbol if law.is_default else f"{symbol}-law{_digest([law.text, self.given, drawn])}"

    def parameters(self, size: int, entropy: list[int]) -> dict[str, Any]:
        """Those of one instance. Each that is drawn has a random stream of its own."""
        streams = {name: [*entropy, 5, zlib.crc32(name.encode())] for name in self.drawn}
        return self.given | {name: _uniform(each, size, streams[name]) for name, each in self.drawn.items()}


def _digest(record: object) -> str:
    return f"{zlib.crc32(dumps(record).encode()):08x}"


def _is_whole(domain: Domain) -> bool:
    """Neighbouring ends, such as 0 and 1, more often mean all that lies between them."""
    return domain.low % 1 == domain.high % 1 == 0 and 1 < domain.high - domain.low < 2**53


def _uniform(domain: Domain, size: int, entropy: list[int]) -> Floats:
    low, high, choices = domain
    if choices:
        return domain.chosen(np.random.default_rng(entropy), size)
    if _is_whole(domain):
        return whole_numbers((low, high), size, entropy)
    values = low + np.random.default_rng(entropy).random(size) * (high - low)
    return rounded(values, DATE_DIGITS).clip(low, high)


def checked_plans(
    formulas: Mapping[str, object], objectives: Sequence[object], parameters: object, job_parameters: object
) -> list[FormulaPlan]:
    """A plan for each objective, beside the other `formulas`. It has only the parameters that it reads."""
    listed, drawn = by_parameter(parameters), checked_domains(job_parameters, "job_parameters")
    for name in listed.keys() & drawn.keys():
        raise InputError(f"The parameter {name} is both given and drawn. Keep one.")
    given = {
        name: each.typed() if isinstance(each, Column) else each
        for name, each in checked_parameters(listed).items()
    }
    per_job = (*(name for name, each in given.items() if isinstance(each, list)), *drawn)
    declared = Parameters((*given, *drawn), per_job)
    fractional = [name for name, each in drawn.items() if not each.choices and not _is_whole(each)]
    plans: dict[str, FormulaPlan] = {}
    for objective, foreign in zip(objectives, _foreign_names(formulas, objectives, declared), strict=True):
        names = tuple(name for name in declared.names if name not in foreign)
        statement = statement_from({**formulas, "objective": objective}, declared._replace(names=names))
        warn_of_equalities(statement, fractional)
        own_given = {name: each for name, each in given.items() if name in names}
        own_drawn = {name: each for name, each in drawn.items() if name in names}
        plans.setdefault(statement.objective.name, FormulaPlan(statement, own_given, own_drawn))
    return list(plans.values())


def _foreign_names(
    formulas: Mapping[str, object], objectives: Sequence[object], declared: Parameters
) -> list[set[str]]:
    """For each objective: the parameters that only the other objectives read."""
    with warnings.catch_warnings(action="ignore"):  # each formula is read again
        read = [set(objective_from(each, declared).parameters) for each in objectives]
        foreign = [set[str]().union(*read) - own for own in read]
        if not any(foreign):
            return foreign
        shared = statement_from(formulas, declared._replace(is_open=True)).parameters
    return [names.difference(shared) for names in foreign]
