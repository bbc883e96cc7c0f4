"""The correlation of zero headways (Chowdhury et al. 1999, eq. 40)."""

import numpy as np

from ca_core import Frames, Observer, Scalar, Tally, compiled, hookimpl
from ca_observers.counting import Array, padded

_NAMES = ("gaps", "zeros", "pairs", "zero pairs")


@compiled
def count_zeros(counts: Array, cars: Array, gaps: Array, ring: bool) -> None:
    for row in range(len(cars)):
        gap, n = gaps[row], cars[row] - (not ring)
        if n > 0:
            zeros = np.int32(gap[n - 1] == 0)
            pairs = np.int32(ring and (gap[n - 1] | gap[0]) == 0)
            for i in range(padded(n)):
                zero = (gap[i] == 0) & (np.int32(i) < np.int32(n - 1))
                zeros = np.int32(zeros + zero)
                pairs = np.int32(pairs + (zero & (gap[i + 1] == 0)))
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
            np.ascontiguousarray(frames.cars),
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
