"""One walk through the partial schedules, a layer at a time.

A layer that does not fit is made in parts, and each part is followed to the end before the next is made.
So the walk is a DP where there is room, and a depth-first search where there is not.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from celadon.exact.general import layers_kernel
from celadon.exact.general.exact_rows import exact_row
from celadon.exact.general.layers_kernel import HOPE, JOB_BITS, NEVER, Buckets, Layer, Stage
from celadon.exact.general.outlook_kernel import Outlook
from celadon.exact.general.space_kernel import Space
from celadon.model.numbers.arrays import Indices, rows_of
from celadon.runtime.compiler import load_kernels
from celadon.runtime.machine import GIB
from celadon.runtime.run import Run, spare_memory

_DEFAULT_MEMORY = 3 * GIB
_SMALL_PART = 2**13  # labels. Without merging, larger parts would only delay the first schedules
_LOOSE = 1e-10  # a carried number that is relatively wider is computed again, in balls


@dataclass
class _Part:
    """Labels by rising bound. Those before `extended` have had their children made."""

    labels: Layer
    extended: int = 0

    @property
    def least_open(self) -> float:
        return float(self.labels.bound[self.extended :][:1].min(initial=math.inf))


@dataclass
class Walk:
    """`cutoff` gives the bound from which on a label is of no interest. It may only fall."""

    run: Run
    space: Space
    outlook: Outlook
    merging: int
    cutoff: Callable[[], float]
    activity: str
    width: int | None = None  # keep only so many labels of a layer, which proves nothing
    on_progress: Callable[[float], None] = lambda least: None  # gets a bound on all orders that are to come

    def orders(self) -> Iterator[tuple[float, Indices]]:
        """Each whole order that may be feasible and below the cutoff, with a bound on its objective."""
        load_kernels(layers_kernel.__name__, self.run)
        root = Layer(
            np.zeros(1, np.intp),
            np.zeros(1, np.intp),
            np.full(1, -np.inf),
            self.space.stepper.first[None].copy(),
        )
        trail = [_Part(root)]
        while trail:
            part = trail[-1]
            if part.least_open >= self.cutoff():
                trail.pop()
            elif len(trail) > len(self.space.needs):
                self.run.check(self.activity)
                yield part.least_open, _order_of(trail, part.extended)
                part.extended += 1
            else:
                self.on_progress(min(each.least_open for each in trail))
                trail.append(_Part(self._children(trail)))

    def _children(self, trail: list[_Part]) -> Layer:
        """Of as many of the last part's labels as there is room for."""
        part, room, width = trail[-1], self._room(trail), len(self.space.stepper.first)
        children = Layer(
            np.empty(room, np.intp), np.empty(room, np.intp), np.empty(room), np.empty((room, width))
        )
        chained = 0 if self.merging == NEVER else room
        buckets = Buckets(
            np.zeros(1 << (chained // 4).bit_length(), np.intp),
            np.empty(chained, np.intp),
            np.zeros(1, np.intp),
        )
        stage, count = Stage(len(trail) - 1, self.cutoff(), self.merging, np.empty((1, width))), 0
        while part.least_open < stage.cutoff:
            self.run.check(self.activity, _share_done(trail, len(self.space.needs)))
            begin = part.extended
            part.extended, count = layers_kernel.extend(
                self.space, self.outlook, stage, part.labels, begin, children, count, buckets
            )
            if part.extended == begin:
                break
        if part.least_open >= stage.cutoff:  # only the origins are still needed
            part.labels = Layer(np.empty(0, np.intp), part.labels.origin, np.empty(0), np.empty((0, width)))
        if self.merging != HOPE and len(trail) < len(self.space.needs):
            self._tighten([*trail, _Part(rows_of(children, slice(count)))])
        alive = np.flatnonzero(children.bound[:count] < np.inf)
        return rows_of(children, alive[children.bound[alive].argsort(kind="stable")][: self.width])

    def _room(self, trail: list[_Part]) -> int:
        """For so many children. Half of the memory is left for the later layers."""
        part, jobs_left = trail[-1], len(self.space.needs) - len(trail) + 1
        wanted = (len(part.labels.bound) - part.extended) * jobs_left
        if wanted <= _SMALL_PART or self.merging == NEVER:
            return min(wanted, _SMALL_PART)
        held = sum(column.nbytes for each in trail for column in each.labels)
        held += self.outlook.boxes.nbytes + self.outlook.tangents.nbytes
        spare = min(spare_memory(self.run, held), (self.run.memory_limit or _DEFAULT_MEMORY) - held)
        bytes_per_label = 2 * (24 + self.space.stepper.first.nbytes) + 40  # sorting makes a copy
        return min(wanted, max(int(spare / 2 / bytes_per_label), _SMALL_PART))

    def _tighten(self, trail: list[_Part]) -> None:
        """Time again what doubles have left open. That raises an error if a formula is undefined."""
        labels = trail[-1].labels
        lows, highs = labels.rows[:, ::2], labels.rows[:, 1::2]
        with np.errstate(invalid="ignore"):
            is_tight = (highs - lows <= _LOOSE * np.abs(highs)).all(axis=1)
        for label in np.flatnonzero(~is_tight & (labels.bound < np.inf)).tolist():
            self.run.check(self.activity)
            row = exact_row(self.run.instance, _order_of(trail, label))
            if row is None:
                labels.bound[label] = np.inf
            else:
                labels.rows[label] = row


def _order_of(trail: list[_Part], label: int) -> Indices:
    """Of a label in the last part."""
    backwards = []
    for part in trail[:0:-1]:
        label, job = divmod(int(part.labels.origin[label]), 1 << JOB_BITS)
        backwards.append(job)
    return np.array(backwards[::-1], dtype=np.intp)


def _share_done(trail: list[_Part], size: int) -> float:
    """By the first layer that is made in parts, or else by the number of layers."""
    for part in trail[:-1]:
        if len(part.labels.bound):
            return part.extended / len(part.labels.bound)
    return (len(trail) - 1) / size
