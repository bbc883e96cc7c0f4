"""The distribution of distances between jams (Chowdhury et al. 1999, section 5)."""

import numpy as np

from ca_core import Frames, Observer, Setting, compiled, hookimpl
from ca_observers.counting import COPIES, Array, Counting, count, padded
from ca_observers.jams import WORD, joined, lowest_bit, marks_for, packed_marks

_WRAP = 2**32 - 1


@compiled
def count_distances(
    table: Array, spill: Array, cars: Array, hops: Array, gaps: Array, marks: Array, eights: Array,
    x: Array, spacing: int, lap: int, placed: bool, consecutive: bool,
) -> int:  # fmt: skip
    """`lap` is the length of a ring, and 0 on the open road. Positions `x` count modulo 2^32.

    Adding up the gaps is scalar work. So from one step to the next, `x` moves on by the hops.
    `placed` says that it is right for the first frame.
    """
    spilled = 0
    for row in range(len(cars)):
        hop, gap, n = hops[row], gaps[row], cars[row]
        if not placed:
            place = 0
            for i in range(n):
                x[i], place = place, place + gap[i] + spacing

        # Mark the two ends of each jam, and with a second bit its rear.
        marks[0] = 3 * (hop[0] == 0)
        for i in range(padded(n)):
            stopped, follows = hop[i + 1] == 0, joined(hop, gap, i)
            marks[i + 1] = (stopped & ~(follows & joined(hop, gap, i + 1))) | (
                stopped & ~follows
            ) << 1
        if n:
            marks[n - 1] |= hop[n - 1] == 0
        rear, behind = -1, 0
        for first in range(0, n, WORD):
            bits = packed_marks(eights, first, n)
            if bits and rear < 0:
                rear = behind = x[first + lowest_bit(bits)] & _WRAP
                bits &= bits - np.uint64(1)
            while bits:
                car = np.uint64(first + lowest_bit(bits))
                bits &= bits - np.uint64(1)
                # A product and not a branch, which would be mispredicted half of the time.
                distance = ((x[car] - behind - spacing) & _WRAP) * (marks[car] >> 1)
                spilled, behind = count(table, spill, spilled, int(car), distance), x[car]
        if lap and rear >= 0:  # across the end of the ring
            spilled = count(table, spill, spilled, 0, (rear + lap - behind - spacing) & _WRAP)
        placed = consecutive
        for i in range(padded(n) * consecutive):
            x[i] += hop[i]
    table[:COPIES] = 0  # a distance of 0 lies within a jam
    return spilled


class JamGap(Counting):
    """The cells between one jam and the next, empty or not."""

    name = "jam_gap"
    label, unit = "jam gap", "cells"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._x = np.empty(0, np.uint32)
        self._placed_at = -1  # the step at whose start `_x` is right

    def observe(self, frames: Frames) -> None:
        hops, gaps = frames.packed("hop"), frames.packed("gap")
        if len(self._x) < hops.shape[1]:
            self._x, self._placed_at = np.empty(hops.shape[1], np.uint32), -1
        consecutive = self._ring and frames.t[-1] - frames.t[0] < len(frames)
        road = self.setting.vehicle_length, self._length * self._ring
        known = frames.t[0] == self._placed_at, consecutive
        self._count(count_distances, frames, hops, gaps, *marks_for(hops), self._x, *road, *known)
        self._placed_at = frames.t[-1] + 1 if consecutive else -1


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [JamGap]
