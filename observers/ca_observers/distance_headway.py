"""The distribution of gaps (Chowdhury et al. 1999, section 3)."""

from ca_core import Frames, Observer, compiled, hookimpl
from ca_observers.counting import Array, Counting, count


@compiled
def count_gaps(table: Array, spill: Array, cars: Array, gaps: Array, ring: bool) -> int:
    spilled = 0
    for row in range(len(cars)):
        gap, followers = gaps[row], cars[row] - (not ring)
        for i in range(followers):
            spilled = count(table, spill, spilled, i, gap[i])
    return spilled


class DistanceHeadway(Counting):
    """The empty cells between a car and the one ahead."""

    name = "distance_headway"
    needs = ("gap",)
    label, unit = "distance headway", "cells"

    def observe(self, frames: Frames) -> None:
        self._count(count_gaps, frames, frames.packed("gap"), self._ring)


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [DistanceHeadway]
