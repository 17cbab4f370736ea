"""A heuristic to compare: the largest rates first, more of them if learning is slow, then the rest rising."""

import numpy as np


def rule(instance):
    falling = np.argsort(-instance.rates)
    early = 1 + round(len(instance) * max(instance.learning_rate - 0.5, 0))
    return [*falling[:early], *falling[early:][::-1]]
