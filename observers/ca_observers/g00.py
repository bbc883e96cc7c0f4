"""The correlation of zero headways (Chowdhury et al. 1999, eq. 40)."""

import numpy as np

from ca_core import Frames, Observer, Scalar, Tally, compiled, hookimpl
from ca_observers.counting import CHUNK, Array, padded

_NAMES = ("gaps", "zeros", "pairs", "zero pairs")


@compiled
def count_zeros(counts: Array, cars: Array, gaps: Array, ring: bool) -> None:
    for row in range(len(cars)):
        gap, n = gaps[row], cars[row] - (not ring)
        if n > 0:
            zeros = int(gap[n - 1] == 0)
            pairs = int(ring and (gap[n - 1] | gap[0]) == 0)
            for first in range(0, n - 1, CHUNK):
                part, size = gap[first:], min(n - 1 - first, CHUNK)
                some_zeros = some_pairs = place = np.int16(0)
                for i in range(padded(size)):
                    zero = (part[i] == 0) & (place < np.int16(size))
                    some_zeros = np.int16(some_zeros + zero)
                    some_pairs = np.int16(some_pairs + (zero & (part[i + 1] == 0)))
                    place = np.int16(place + 1)
                zeros, pairs = zeros + int(some_zeros), pairs + int(some_pairs)
            counts[0] += n
            counts[1] += zeros
            counts[2] += n - (not ring)
            counts[3] += pairs


class G00(Observer):
    """P(a car and its leader both have gap 0) - P(gap 0)^2, which mean fields take to be 0."""

    name = "g00"
    needs = ("gap",)
    by_default = ("ring", "open")

    def observe(self, frames: Frames) -> None:
        counts = np.zeros(len(_NAMES), np.int64)
        count_zeros(
            counts,
            frames.cars,
            frames.packed("gap"),
            self.setting.road == "ring",
        )
        for name, number in zip(_NAMES, counts.tolist(), strict=True):
            self.tally[name] += number

    def estimate(self, tally: Tally) -> dict[str, Scalar | None]:
        if not tally["pairs"]:
            return {"g00": None}
        value = tally["zero pairs"] / tally["pairs"] - (tally["zeros"] / tally["gaps"]) ** 2
        return {"g00": Scalar(value, label="G00")}


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [G00]
