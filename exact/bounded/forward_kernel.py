"""The states of the forward search, and the rules that hold for any terminal cost.

The rules' numbers and the letters are those of docs/bounded.md.
"""

from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import BitSets, inlined, kernel

NONE = -1  # for a job, a state, or in a slot
_STEPS_PER_CALL = 3_000_000


class States(NamedTuple):
    """Partial schedules of one length. Each array has an entry for each. Times may be logarithms."""

    done: BitSets  # S, the set of its jobs
    key: Indices  # a hash of that set
    job: Indices  # its last job
    parent: Indices  # the state, one position earlier, that it extends
    sibling: Indices  # another state with the same set, or NONE
    free: Floats  # the parent's finish
    finish: Floats  # C
    cost_before: Floats  # the parent's cost
    cost: Floats  # f
    overdue: Floats  # each unit of delay costs any completion at least this
    credit: Floats  # the sum of the prices v of the jobs that remain
    bound: Floats  # on any completion; infinite once a sibling has beaten it


class Child(NamedTuple):
    """A parent and one more job, before it becomes a state."""

    parent: int
    job: int
    finish: float
    cost: float
    overdue: float
    credit: float
    bound: float


class Children(NamedTuple):
    """The states of the next position so far: those whose keys fall to one of the threads."""

    states: States
    slots: Indices  # a hash table by key, of one state for each set
    shard: int
    shards: int


class Jobs(NamedTuple):
    """By job."""

    price: Floats  # v
    key: Indices  # a set's key is the exclusive or of these
    before: BitSets  # rule 6: the jobs that must precede it
    rank: Indices  # of two states that are otherwise equal, the one whose last job ranks higher serves


class Slopes(NamedTuple):
    """Rule 2: how time trades against cost among the states of one set."""

    steepest: float  # each unit of delay costs any completion at most this
    margin: float  # for rounding


@inlined
def contains(sets: BitSets, row: int, job: int) -> bool:
    """Whether the set in this row holds the job."""
    return bool(sets[row, job >> 6] >> (job & 63) & 1)


@inlined
def batch_end(parents: States, begin: int, steps_per_parent: int) -> int:
    """The parent at which a kernel returns, so that limits and Ctrl-C are seen soon."""
    return min(len(parents.key), begin + 1 + _STEPS_PER_CALL // steps_per_parent)


@inlined
def may_follow(parents: States, parent: int, job: int, jobs: Jobs, children: Children) -> bool:
    """Whether the job remains, is free to come (rule 6), and makes a set that falls to this thread."""
    if contains(parents.done, parent, job):
        return False
    leading_bits = (parents.key[parent] ^ jobs.key[job]) >> 46
    if leading_bits * children.shards >> 16 != children.shard:
        return False
    missing = 0
    for word in range(parents.done.shape[1]):
        missing |= jobs.before[job, word] & ~parents.done[parent, word]
    return missing == 0


@inlined
def beats(delay: float, saving: float, ranks_higher: bool, overdue: float, slopes: Slopes) -> bool:
    """Rule 2: whether an order serves for another of its set. It is `delay` later and `saving` cheaper."""
    if delay > 0:
        return saving > slopes.steepest * delay + slopes.margin
    if saving < 0:
        return -saving < overdue * -delay - slopes.margin
    return delay < 0 or saving > 0 or ranks_higher


@inlined
def _bit_in_word(job: int, word: int) -> int:
    return 1 << (job & 63) if job >> 6 == word else 0


@inlined
def _slot_of(children: Children, sets: BitSets, row: int, job: int, key: int) -> int:
    """The slot for a set with `job` added, if that is not NONE. It is empty if no child has that set yet."""
    mask = len(children.slots) - 1
    slot = key & mask
    while children.slots[slot] != NONE:
        child = children.slots[slot]
        if children.states.key[child] == key:  # equal keys prove nothing: compare the whole sets
            differs = 0
            for word in range(sets.shape[1]):
                differs |= children.states.done[child, word] ^ (sets[row, word] | _bit_in_word(job, word))
            if not differs:
                break
        slot = (slot + 1) & mask
    return slot


@inlined
def admit(children: Children, count: int, parents: States, child: Child, jobs: Jobs, slopes: Slopes) -> int:
    """Rule 2: add the child unless a sibling beats it, and end those that it beats. Returns the new count."""
    born, key = children.states, parents.key[child.parent] ^ jobs.key[child.job]
    slot = _slot_of(children, parents.done, child.parent, child.job, key)
    place, sibling = NONE, children.slots[slot]
    while sibling != NONE:
        if born.bound[sibling] < np.inf:
            delay, saving = born.finish[sibling] - child.finish, child.cost - born.cost[sibling]
            ranks_higher = jobs.rank[born.job[sibling]] >= jobs.rank[child.job]
            if beats(delay, saving, ranks_higher, born.overdue[sibling], slopes):
                return count
            if beats(-delay, -saving, not ranks_higher, child.overdue, slopes):
                born.bound[sibling] = np.inf
        if born.bound[sibling] == np.inf:
            place = sibling
        sibling = born.sibling[sibling]
    if place == NONE:
        place, count = count, count + 1
        for word in range(parents.done.shape[1]):
            born.done[place, word] = parents.done[child.parent, word] | _bit_in_word(child.job, word)
        born.key[place], born.sibling[place], children.slots[slot] = key, children.slots[slot], place
    born.job[place], born.parent[place] = child.job, child.parent
    born.free[place], born.finish[place] = parents.finish[child.parent], child.finish
    born.cost_before[place], born.cost[place] = parents.cost[child.parent], child.cost
    born.overdue[place], born.credit[place], born.bound[place] = child.overdue, child.credit, child.bound
    return count


@kernel
def rehash(children: Children, count: int) -> None:
    """Fill the empty slots from the first `count` states."""
    states = children.states
    for state in range(count):
        slot = _slot_of(children, states.done, state, NONE, states.key[state])
        states.sibling[state], children.slots[slot] = children.slots[slot], state
