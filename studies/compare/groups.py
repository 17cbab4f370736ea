"""The ways to group a comparison's instances, and each instance's value in them."""

from typing import Any

from celadon.model.errors import InputError, quote, suggest
from celadon.model.formulas.tree import Node
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.law import DEFAULT_LAW
from celadon.model.problem.names import parameters_in
from celadon.model.problem.objective import MAKESPAN

# Those that say which problem an instance is of, each with its value in the releases that lacked it.
PROBLEM_GROUPS = {"objective": MAKESPAN.name, "law": DEFAULT_LAW.text, "setup": "none", "constraints": "none"}
GROUPINGS = ("size", "learning-rate", "family", *PROBLEM_GROUPS)


def checked_grouping(name: str) -> str:
    """The grouping's name as `GROUPINGS` spells it. An unknown one is refused."""
    spelled = str(name).replace("_", "-")
    if spelled not in GROUPINGS:
        raise InputError(f"The grouping {quote(name)} is unknown. {suggest(name, GROUPINGS)}")
    return spelled


def groups_of(instance: Instance) -> dict[str, Any]:
    """The instance's value in each of `GROUPINGS`."""
    problem = problem_of(instance)
    law, setup, objective = problem.law, problem.setup, problem.objective

    def with_values(text: str, tree: Node) -> str:
        """A formula, and those of its parameters that all jobs share."""
        own = parameters_in(tree)
        shared = {name: each for name, each in problem.parameters.items() if isinstance(each, float)}
        return ", ".join([text, *(f"{name} = {each:.12g}" for name, each in shared.items() if name in own)])

    constraints = [with_values(*each) for each in problem.constraints]
    if instance.deadlines is not None:
        constraints.append("deadlines")
    if problem.precedences:
        constraints.append("precedences")
    return {
        "size": len(instance),
        "learning-rate": float(f"{instance.learning_rate:.4g}"),
        "family": instance.family or "none",
        "objective": with_values(objective.name, objective.formula),
        "law": with_values(law.text, law.tree),
        "setup": "none" if setup is None else with_values(setup.text, setup.tree),
        "constraints": "; ".join(constraints) or "none",
    }
