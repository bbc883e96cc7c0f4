"""Histograms that compiled loops fill: a table for the common small values, a list for the rest."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ca_core import Distribution, Frames, Histogram, Observer, Setting, Tally

Array = NDArray[Any]
TABLE = 1024
COPIES = 4  # of the table: adding to one bin twice in a row has to wait for memory


def padded(cars: int) -> int:
    """Whole vectors are quicker than a scalar tail, and the padding of frames allows them."""
    return (cars + 31) & -32


def count(table: Array, spill: Array, spilled: int, copy: int, value: int) -> int:
    """Count one value, and give the new length of the list."""
    if value < TABLE:
        table[np.uint64(value * COPIES + (np.int64(copy) & (COPIES - 1)))] += 1
        return spilled
    spill[spilled] = value
    return spilled + 1


class Counting(Observer):
    """An observer of one distribution, which has the observer's name."""

    by_default: ClassVar[tuple[str, ...]] = ("ring", "open")
    label: ClassVar[str]
    unit: ClassVar[str]

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._table = np.zeros(TABLE * COPIES, np.int64)
        self._ring = setting.road == "ring"
        self._length = setting.length or 0

    def _count(self, loop: Callable[..., int], frames: Frames, *arguments: Any) -> None:
        """Run a loop that takes the table, the list, and the number of cars in each frame."""
        # Large values are lengths within one frame, or waits, so there cannot be many.
        most = min(self._length // TABLE, int(frames.cars.max())) + 2
        spill = np.empty(len(frames) * most, np.int64)
        spilled = loop(self._table, spill, frames.cars, *arguments)
        if spilled:
            self.tally["counts"] += Histogram(spill[:spilled])

    def flush(self) -> None:
        seen = self._table.nonzero()[0]
        self.tally["counts"] += Histogram(seen // COPIES, self._table[seen])
        self._table[seen] = 0

    def estimate(self, tally: Tally) -> dict[str, Distribution | None]:
        return {self.name: Distribution.of(tally["counts"], label=self.label, unit=self.unit)}
