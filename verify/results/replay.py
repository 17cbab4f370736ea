"""Following a certificate's tree, to show that no order lies below a cutoff."""

import math

import numpy as np
from flint import arb

from celadon.model.numbers.arrays import Indices
from celadon.model.numbers.balls import PRECISIONS, Real, precision
from celadon.model.problem.instance import problem_of
from celadon.model.problem.traits import Traits
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.verify.results.cuts import ConvexBound, takes_cut
from celadon.verify.results.hints import Cut, Node
from celadon.verify.results.labels import Search
from celadon.verify.results.problem import RoundedProblem
from celadon.verify.results.region import Region
from celadon.verify.results.rounding import above
from celadon.verify.results.tables import Lookahead, Product, Sum

_BYTES_PER_CELL = 150  # the matrices by position and job, apart from those of the regions that wait
_LEAST_LATENESS = 1e-300  # any cutoff above 0 keeps the orders that meet their deadlines


def can_replay(traits: Traits) -> bool:
    """Whether a partial order comes down to a finish and a cost, and less of each is better."""
    problem = traits.problem
    if problem.constraints or not problem.times_by_start or not traits.is_monotone:
        return False
    return not problem.objective.is_typed or traits.rising_sum is not None


def order_below(cutoff: Real, nodes: list[Node], order: Indices, run: Run) -> list[int] | None:
    """Follow a certificate's tree in search of an order below the cutoff.

    None proves that no order's value is below the cutoff. Else an order that rounding cannot rule out.

    An infinite cutoff asks for any order that meets the deadlines.

    `order` is any good one, as a guide. Raises `Stop` at a limit, and `TooLargeError` near overflow.
    """
    cells, memory = len(order) ** 2, spare_memory(run)
    if _BYTES_PER_CELL * cells > memory:
        raise Stop("memory_limit")
    with np.errstate(all="ignore"):
        problem = RoundedProblem(run.instance, order, run, only_deadlines=cutoff == math.inf)
        waiting = [Region.whole(problem, _in_own_terms(cutoff, problem))]
        for number, node in enumerate(nodes):
            run.check("certificate", number / len(nodes))
            region, ahead, convex = _after_steps(waiting.pop(), node, order, run)
            if node.split is not None:
                waiting += region.halves(node.split)[::-1]
                if (_BYTES_PER_CELL + 9 * len(waiting)) * cells > memory:
                    raise Stop("memory_limit")
                continue
            if _holds_an_order(region, is_in_doubt=number > 0 and not node.steps):
                found = Search(region, ahead, convex, run).order_below_cutoff()
                if found is not None:
                    return found
    assert not waiting
    return None


def _in_own_terms(cutoff: Real, problem: RoundedProblem) -> float:
    """From above: in the last position's unit, and counted from a typed sum's base."""
    if cutoff == math.inf:
        return _LEAST_LATENESS
    with precision(PRECISIONS[0]):
        if problem.rising is not None:
            return above(cutoff - arb(problem.rising.base))
        return above(cutoff / arb(2) ** int(problem.exponents[-1]))


def _after_steps(
    region: Region, node: Node, order: Indices, run: Run
) -> tuple[Region, Lookahead | None, ConvexBound | None]:
    """What is left of the region, the last table, and the last cut."""
    ahead: Lookahead | None = None
    convex = None
    for step in node.steps:
        run.check("certificate")
        if region.is_empty:
            break
        if isinstance(step, Cut):
            if takes_cut(region.problem, step) and region.cutoff > 0:
                convex = ConvexBound(region, step)
                region = convex.narrowed
        elif _takes_a_table(region):
            del ahead  # its memory is needed
            multiplies = step.multiplies and region.problem.is_plain
            ahead = Product(region, step, order, run) if multiplies else Sum(region, step, run)
            region = ahead.narrowed
    return region, ahead, convex


def _takes_a_table(region: Region) -> bool:
    is_plain_law = not problem_of(region.problem.instance).law.uses("done")
    return is_plain_law and bool(region.times().high.max() < 1e290)


def _holds_an_order(region: Region, is_in_doubt: bool) -> bool:
    if region.is_empty or not is_in_doubt:
        return not region.is_empty
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    return bool((maximum_bipartite_matching(csr_array(region.allowed)) >= 0).all())
