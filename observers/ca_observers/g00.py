"""The correlation of zero headways (Chowdhury et al. 1999, eq. 40)."""

import numpy as np

from ca_core import Frames, Observer, Scalar, Tally, compiled, hookimpl
from ca_observers.counting import Array
from ca_observers.masks import bit, bit_count, of_leaders, words, zeros

_NAMES = ("gaps", "zeros", "pairs", "zero pairs")


@compiled
def count_zeros(counts: Array, cars: Array, masks: Array, ring: bool) -> None:
    for row in range(len(cars)):
        zero, n = masks[row], cars[row]
        if not n:
            continue
        singles = pairs = 0
        for k in range(words(n)):
            singles += bit_count(zero[k])
            pairs += bit_count(zero[k] & of_leaders(zero, k))
        if ring:
            pairs += bit(zero, n - 1) & bit(zero, 0)
        elif bit(zero, n - 1):  # the front car has no headway, only a view of the exit
            singles, pairs = singles - 1, pairs - (n > 1 and bit(zero, n - 2))
        counts[0] += n if ring else n - 1
        counts[1] += singles
        counts[2] += n if ring else max(n - 2, 0)
        counts[3] += pairs


class G00(Observer):
    """P(a car and its leader both have gap 0) - P(gap 0)^2, which mean fields take to be 0."""

    name = "g00"
    needs = ("gap",)
    by_default = ("ring", "open")

    def observe(self, frames: Frames) -> None:
        counts = np.zeros(len(_NAMES), np.int64)
        count_zeros(counts, frames.cars, zeros(frames, "gap"), self.setting.road == "ring")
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
