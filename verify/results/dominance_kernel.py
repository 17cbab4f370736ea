"""Lemma 13, compiled: which labels of a set another one stands for."""

from celadon.model.numbers.arrays import Indices
from celadon.runtime.compiler import Flags, Matrix, kernel

_MOST_RIVALS = 2000  # against which one label is tried. Keeping a label is always safe


@kernel
def unbeaten(is_first: Flags, offers: Matrix, needs: Matrix, kept: Indices) -> int:
    """List in `kept` the labels that no earlier one of their group beats, and return their count.

    The matrices go by label and number. A label beats another if it offers at most what that one needs, in
    every number. A NaN beats nothing, and is never beaten.
    """
    count = group = 0
    for label in range(len(is_first)):
        if is_first[label]:
            group = count
        is_beaten = False
        for rival in range(count - 1, max(group, count - _MOST_RIVALS) - 1, -1):
            is_beaten = True
            for number in range(offers.shape[1]):
                if not offers[kept[rival], number] <= needs[label, number]:
                    is_beaten = False
                    break
            if is_beaten:
                break
        if not is_beaten:
            kept[count] = label
            count += 1
    return count
