"""The distribution of jam sizes (Chowdhury et al. 1999, section 4)."""

import numpy as np

from ca_core import Frames, Observer, compiled, hookimpl
from ca_observers.counting import COPIES, Array, Counting, count
from ca_observers.masks import (
    LAST,
    ONE,
    WORD,
    bit,
    bit_count,
    joined,
    lowest_bit,
    without_lowest,
    words,
    zeros,
)


@compiled
def count_sizes(
    table: Array, spill: Array, cars: Array, stops: Array, blocks: Array, ring: bool
) -> int:
    """A run of k cars that are joined to their leaders is a jam of k + 1. Other stopped cars are
    jams of one."""
    spilled = 0
    for row in range(len(cars)):
        stopped, blocked, n = stops[row], blocks[row], cars[row]
        wraps = ring and n > 0 and bit(stopped, n - 1) & bit(blocked, n - 1) & bit(stopped, 0)
        alone, begin, carry, wrapped = 0, 0, np.uint64(0), 1
        for k in range(words(n)):
            alone += bit_count(stopped[k])
            bits, first = joined(stopped, blocked, k), k * WORD
            before = bits << ONE | carry
            starts, ends, open_run = bits & ~before, before & ~bits, carry
            carry = bits >> LAST
            while ends:
                if not open_run:
                    begin, starts = first + lowest_bit(starts), without_lowest(starts)
                size = first + lowest_bit(ends) + 1 - begin
                ends, open_run = without_lowest(ends), np.uint64(0)
                if wraps and (begin == 0 or begin + size == n):
                    wrapped += size - 1
                else:
                    spilled, alone = count(table, spill, spilled, begin, size), alone - size
            if starts:
                begin = first + lowest_bit(starts)
        if wraps:  # one jam lies across the end, or fills the ring
            size = min(wrapped + 1, n)
            spilled, alone = count(table, spill, spilled, 0, size), alone - size
        table[1 * COPIES] += alone
    return spilled


class JamSize(Counting):
    """The cars in a jam: an unbroken block of stopped cars."""

    name = "jam_size"
    label, unit = "jam size", "cars"

    def observe(self, frames: Frames) -> None:
        self._count(count_sizes, frames, zeros(frames, "hop"), zeros(frames, "gap"), self._ring)


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [JamSize]
