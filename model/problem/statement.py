"""The formulas of a problem, apart from its jobs. Readers and generators need them before any job exists."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from celadon.model.errors import InputError, quote
from celadon.model.formulas.tree import Node
from celadon.model.problem.constraints import Constraint, constraints_from
from celadon.model.problem.law import Law, law_from, setup_from
from celadon.model.problem.names import Parameters, parameters_in
from celadon.model.problem.objective import Objective, objective_from

FORMULA_KEYS = ("law", "setup", "objective", "subject_to")


@dataclass(frozen=True)
class Statement:
    law: Law
    setup: Law | None
    objective: Objective
    constraints: tuple[Constraint, ...]

    @cached_property
    def typed_trees(self) -> dict[str, Node]:
        """Each formula but the default law, by the words with which a message about it begins."""
        return {
            f"The objective {self.objective.name}": self.objective.formula,
            **({} if self.law.is_default else {"The law": self.law.tree}),
            **({} if self.setup is None else {"The setup": self.setup.tree}),
            **{f"The constraint {each.text}": each.tree for each in self.constraints},
        }

    @cached_property
    def names(self) -> frozenset[str]:
        """Every name that some formula reads."""
        return self.law.tree.names.union(*(tree.names for tree in self.typed_trees.values()))

    @cached_property
    def parameters(self) -> list[str]:
        """The names that the language gives no value. `release` is among them."""
        return sorted(set().union(*map(parameters_in, self.typed_trees.values())))


def statement_from(given: Mapping[str, object], parameters: Parameters) -> Statement:
    """The formulas under `FORMULA_KEYS`. Unless the parameters are open, each of them must be used."""
    closed = None if parameters.is_open else parameters.names
    statement = Statement(
        law=law_from(given.get("law"), closed, declared=parameters.names),
        setup=setup_from(given.get("setup"), parameters),
        objective=objective_from(given.get("objective"), parameters),
        constraints=constraints_from(given.get("subject_to"), parameters),
    )
    for name in closed or ():
        if name not in statement.parameters:
            raise InputError(
                f"The parameter {quote(name)} is given, but the law {statement.law.text} does not use it, "
                "nor does another formula. Leave it out, or change the law."
            )
    return statement
