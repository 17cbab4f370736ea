"""Bringing any order within the precedences."""

import numpy as np

from celadon.model.numbers.arrays import Indices
from celadon.model.problem.record import Problem


def within_precedences(problem: Problem, order: Indices) -> Indices:
    """Fill the positions from the last, each with the order's latest job that no other must still follow.

    An order that meets the precedences stays as it is. From the order of the deadlines this is Lawler's rule.
    """
    if not problem.precedences:
        return order
    import networkx as nx

    places = np.argsort(order).tolist()
    backwards: nx.DiGraph[int] = nx.DiGraph((second, first) for first, second in problem.precedences)
    backwards.add_nodes_from(range(len(order)))
    jobs = nx.lexicographical_topological_sort(backwards, key=lambda job: -places[job])
    return np.array(list(jobs)[::-1], dtype=np.intp)
