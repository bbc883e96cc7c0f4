"""The distribution of speeds."""

from typing import ClassVar

import numpy as np

from ca_core import Frames, Histogram, Observer, compiled, hookimpl
from ca_observers.counting import Array, Counting, count


@compiled
def count_hops(table: Array, spill: Array, cars: Array, hops: Array) -> int:
    spilled = 0
    for row in range(len(cars)):
        hop = hops[row]
        for i in range(cars[row]):
            spilled = count(table, spill, spilled, i, hop[i])
    return spilled


class Speed(Counting):
    """The cells that a car advances in a step."""

    name = "speed"
    needs = ("hop",)
    by_default: ClassVar[tuple[str, ...]] = ()
    label, unit = "speed", "cells/step"

    def observe(self, frames: Frames) -> None:
        cars = frames.cars
        # Unlike gaps, hops need not fit on the road together: any number of them may be large.
        spill = np.empty(cars.sum(), np.int64)
        if spilled := count_hops(self._table, spill, cars, frames.packed("hop")):
            self.tally["counts"] += Histogram(spill[:spilled])


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [Speed]
