"""The cuts found so far, and the model that they make, in numbers that any solver can take."""

from dataclasses import dataclass

import numpy as np

from celadon.exact.convex.assignment import WarmAssigner
from celadon.exact.convex.bound import CLOSED_GAP, Terms
from celadon.exact.convex.witness import relax_whole
from celadon.model.answer.times import term_shares
from celadon.model.errors import SolverError
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.runtime.run import Run, Stop

_MAX_COEFFICIENTS = 1_000_000  # a larger model takes seconds just to hand over
_EASY_STARTS = 100


@dataclass(frozen=True)
class CutModel:
    """Variable v says that ``positions[v]`` holds a job of ``kinds[v]``; twins are one kind.

    Theta is the log makespan less `origin`. It lies in ``[floor, 0]``, and is at least
    ``constants[c] + coefficients[c] @ variables`` for each cut c. No coefficient is negative. `start`
    and each of `excluded` list the variables of an order.
    """

    terms: Terms
    positions: Indices
    kinds: Indices
    origin: float
    floor: float
    constants: Floats
    coefficients: Floats
    start: Indices | None
    excluded: list[Indices]

    def groups(self) -> list[tuple[Indices, int]]:
        """Sets of variables, each with how many of them are 1."""
        by_position = [(np.flatnonzero(self.positions == position), 1) for position in self.terms.positions]
        counts = np.bincount(self.terms.kinds).tolist()
        return by_position + [
            (np.flatnonzero(self.kinds == kind), count) for kind, count in enumerate(counts)
        ]

    def order_of(self, values: Floats) -> Indices:
        """The order in a solver's values of the variables. Raises `SolverError` if they hold none."""
        chosen, terms = np.flatnonzero(values > 0.5), self.terms
        if not np.array_equal(self.positions[chosen], terms.positions) or not np.array_equal(
            np.sort(self.kinds[chosen]), terms.kinds[terms.ascending]
        ):
            raise SolverError("The solver's answer is not a permutation of the jobs. Try another solver.")
        return terms.order_of_kinds(self.kinds[chosen])


class CutPool:
    """Each cut is held in its own reduced costs: small numbers, in place of large ones that cancel."""

    def __init__(self, run: Run) -> None:
        self.run, self.terms = run, Terms(run.instance)
        self.allowed = self.terms.open_cells()
        self.excluded: list[Indices] = []
        self._seen: set[bytes] = set()
        self._bounds = np.empty(0)
        self._room_for_costs = np.empty((1, len(self.allowed), self.terms.kinds.max() + 1))
        self._cheapest: list[Indices] = []
        root = relax_whole(run, self.terms)
        self._add_cut(root.cut.shares)
        self._usable()
        for order in [*root.orders, run.order]:
            self.add(order)

    @property
    def _costs(self) -> Floats:
        """By cut, position and kind."""
        return self._room_for_costs[: len(self._bounds)]

    def _usable(self) -> Cells:
        """By position and kind. No better order uses a cell whose reduced cost passes the gap."""
        terms = self.terms
        usable: Cells = self._costs[0] <= self.run.upper - self._bounds[0]
        usable[terms.positions, terms.kinds[terms.fitted(self.run.order)]] = True
        self.allowed = usable[:, terms.kinds]
        return usable

    def _add_cut(self, shares: Floats) -> None:
        terms = self.terms
        if len(self._bounds) and (
            np.count_nonzero(self.allowed) * len(self._bounds) > _MAX_COEFFICIENTS
            or self._costs.size > 30 * _MAX_COEFFICIENTS
        ):
            raise Stop("memory_limit")
        cut = terms.cut(shares)
        duals = WarmAssigner(self.run, terms, self.allowed)(cut.costs)
        assert duals is not None
        reduced = np.where(self.allowed, cut.costs - duals.job_duals - duals.position_duals[:, None], np.inf)
        # Twins have equal costs but perhaps not equal duals, so a kind takes the least.
        starts = np.flatnonzero(np.diff(terms.kinds[terms.ascending], prepend=-1))
        by_kind = np.minimum.reduceat(reduced[:, terms.ascending], starts, axis=1)
        count = len(self._bounds)
        if count == len(self._room_for_costs):
            doubled = np.empty((2 * count, *by_kind.shape))
            doubled[:count], self._room_for_costs = self._room_for_costs, doubled
        self._room_for_costs[count] = by_kind
        self._bounds = np.append(self._bounds, cut.least(duals) - terms.margin(self.run.upper, duals))
        self._cheapest.append(duals.order)

    def add(self, order: Indices) -> bool:
        """Add the cut that is exact at an order. Returns False if it was there already."""
        key = self.terms.kinds[order].tobytes()
        if is_new := key not in self._seen:
            self._seen.add(key)
            self.run.offer(order)
            self._add_cut(term_shares(self.run.instance, order))
        return is_new

    def add_easy_cuts(self, orders: list[Indices]) -> None:
        """Add cuts at orders that the model underrates. Swaps find some for far less than a solver."""
        pending, self._cheapest = [*self._cheapest, *orders], []
        for _ in range(_EASY_STARTS):
            if not pending:
                return
            order, theta = self._descend(pending.pop())
            if theta < self.run.upper - CLOSED_GAP and self.add(order):
                pending += [self._cheapest.pop(), order]

    def _descend(self, order: Indices) -> tuple[Indices, float]:
        order, positions = order.copy(), self.terms.positions
        while True:
            self.run.check("adding cuts")
            costs = self._costs[:, :, self.terms.kinds[order]].clip(max=1e3)
            own = costs[:, positions, positions]
            thetas, changes = self._bounds + own.sum(axis=1), costs - own[:, :, None]
            swapped = (thetas[:, None, None] + changes + changes.transpose(0, 2, 1)).max(axis=0)
            if not swapped.min() < thetas.max() - 1e-11:
                return order, float(thetas.max())
            pair = list(divmod(swapped.argmin(), len(order)))
            order[pair] = order[pair[::-1]]

    def model(self) -> CutModel:
        """The model of the cuts so far, over the cells that a better order may use."""
        terms, origin, usable = self.terms, self.run.upper, self._usable()
        constants = self._bounds - origin
        # Once a coefficient lifts theta above 0 on its own, a larger one says no more.
        coefficients = np.clip(self._costs[:, usable], 0, (1e-5 - 1.01 * constants.clip(max=0))[:, None])
        numbers = np.cumsum(usable).reshape(usable.shape) - 1
        excluded = [order for order in self.excluded if self.allowed[terms.positions, order].all()]
        best, *others = [
            numbers[terms.positions, terms.kinds[order]]
            for order in [terms.fitted(self.run.order), *excluded]
        ]
        start = None if any(np.array_equal(best, other) for other in others) else best
        positions, kinds = np.nonzero(usable)
        return CutModel(
            terms, positions, kinds, origin, min(constants[0], 0.0), constants, coefficients, start, others
        )
