"""The distribution of gaps (Chowdhury et al. 1999, section 3)."""

import numpy as np

from ca_core import Frames, Histogram, Observer, Setting, compiled, hookimpl
from ca_observers.counting import COPIES, Array, Counting, count, padded

# Two small gaps are counted at once, in a table of pairs. The last value stands for "neither".
_SIDE = 64
_LARGE = _SIDE - 1


@compiled
def count_gaps(
    table: Array, spill: Array, cars: Array, gaps: Array, pairs: Array, codes: Array, ring: bool
) -> int:
    spilled = 0
    for row in range(len(cars)):
        gap, n = gaps[row], max(cars[row] - (not ring), 0)
        half = n // (2 * COPIES) * COPIES
        other, largest = gap[half:], np.uint16(0)
        for i in range(padded(half)):
            one, two = np.uint16(min(gap[i], _LARGE)), np.uint16(min(other[i], _LARGE))
            codes[i] = (one * _SIDE + two) * COPIES
            largest = max(largest, max(one, two))
        for i in range(half // COPIES):
            for copy in range(COPIES):
                pairs[codes[COPIES * i + copy] + np.uint64(copy)] += 1
        if largest == _LARGE:
            for i in range(2 * half):
                if gap[i] >= _LARGE:
                    spilled = count(table, spill, spilled, i, gap[i])
        for i in range(2 * half, n):
            spilled = count(table, spill, spilled, i, gap[i])
    return spilled


class DistanceHeadway(Counting):
    """The empty cells between a car and the one ahead."""

    name = "distance_headway"
    needs = ("gap",)
    label, unit = "distance headway", "cells"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._pairs = np.zeros(_SIDE * _SIDE * COPIES, np.int64)

    def observe(self, frames: Frames) -> None:
        gaps = frames.packed("gap")
        codes = np.empty(gaps.shape[1], np.uint16)
        self._count(count_gaps, frames, gaps, self._pairs, codes, self._ring)

    def flush(self) -> None:
        super().flush()
        pairs = self._pairs.reshape(_SIDE, -1)
        counts = pairs.sum(axis=0).reshape(_SIDE, COPIES).sum(axis=1) + pairs.sum(axis=1)
        self.tally["counts"] += Histogram(np.arange(_LARGE), counts[:_LARGE])
        self._pairs[:] = 0


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [DistanceHeadway]
