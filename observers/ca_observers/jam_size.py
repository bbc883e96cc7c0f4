"""The distribution of jam sizes (Chowdhury et al. 1999, section 4)."""

import numpy as np

from ca_core import Frames, Observer, compiled, hookimpl
from ca_observers.counting import CHUNK, COPIES, Array, Counting, count, padded
from ca_observers.jams import WORD, joined, joined_across_end, lowest_bit, marks_for, packed_marks


def _mark(hop: Array, gap: Array, marks: Array, cars: int) -> tuple[int, int]:
    """Mark the joined cars. Gives the number of stopped ones, and whether any is marked."""
    stopped = runs = place = np.int16(0)
    for i in range(padded(cars)):
        live, mark = place < np.int16(cars), joined(hop, gap, i)
        marks[i] = mark
        stopped = np.int16(stopped + ((hop[i] == 0) & live))
        runs, place = np.int16(runs | (mark & live)), np.int16(place + 1)
    return int(stopped), int(runs)


@compiled
def count_sizes(
    table: Array, spill: Array, cars: Array, hops: Array, gaps: Array, marks: Array, eights: Array,
    ring: bool,
) -> int:  # fmt: skip
    """A run of k cars that are joined to their leaders is a jam of k + 1. Other stopped cars are
    jams of one."""
    spilled = 0
    for row in range(len(cars)):
        hop, gap, n = hops[row], gaps[row], cars[row]
        stopped = runs = 0
        for first in range(0, n, CHUNK):
            part = hop[first:], gap[first:], marks[first:]
            found = _mark(*part, min(n - first, CHUNK))
            stopped, runs = stopped + found[0], runs | found[1]
        wraps = stopped > 0 and joined_across_end(hop, gap, n, ring)
        if not runs and not wraps:
            table[1 * COPIES] += stopped
            continue
        marks[n - 1] = 0
        alone, begin, carry, wrapped = stopped, 0, np.uint64(0), 1
        for first in range(0, n, WORD):
            bits = packed_marks(eights, first, n)
            before = (bits << np.uint64(1)) | carry
            starts, ends, open_run = bits & ~before, before & ~bits, carry
            carry = bits >> np.uint64(WORD - 1)
            while ends:
                if not open_run:
                    begin = first + lowest_bit(starts)
                    starts &= starts - np.uint64(1)
                size = first + lowest_bit(ends) + 1 - begin
                ends, open_run = ends & (ends - np.uint64(1)), np.uint64(0)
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
        hops, gaps = frames.packed("hop"), frames.packed("gap")
        self._count(count_sizes, frames, hops, gaps, *marks_for(hops), self._ring)


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [JamSize]
