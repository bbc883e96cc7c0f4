"""The distribution of distances between jams (Chowdhury et al. 1999, section 5)."""

import numpy as np

from ca_core import Frames, Observer, Setting, compiled, hookimpl
from ca_observers.counting import COPIES, Array, Counting, count, padded
from ca_observers.masks import LAST, ONE, WORD, joined, lowest_bit, without_lowest, words, zeros

_WRAP = 2**32 - 1


@compiled
def count_distances(
    table: Array, spill: Array, cars: Array, hops: Array, gaps: Array, stops: Array, blocks: Array,
    x: Array, spacing: int, lap: int, placed: bool, consecutive: bool,
) -> int:  # fmt: skip
    """`lap` is the length of a ring, and 0 on the open road. Positions `x` count modulo 2^32.

    Adding up the gaps is scalar work. So from one step to the next, `x` moves on by the hops.
    `placed` says that it is right for the first frame.
    """
    spilled = 0
    for row in range(len(cars)):
        hop, gap, stopped, n = hops[row], gaps[row], stops[row], cars[row]
        if not placed:
            place = 0
            for i in range(n):
                x[i], place = place, place + gap[i] + spacing
        if consecutive:  # the cars of a jam do not move, so this may come first
            for i in range(padded(n)):
                x[i] += hop[i]
        placed = consecutive

        rearmost, front, carry = -1, 0, np.uint64(0)
        for k in range(words(n)):
            links, first = joined(stopped, blocks[row], k), k * WORD
            rears, fronts = stopped[k] & ~(links << ONE | carry), stopped[k] & ~links
            within_jam, carry = carry, links >> LAST
            if rears and rearmost < 0:
                rearmost = x[first + lowest_bit(rears)] & _WRAP
                rears, within_jam = without_lowest(rears), ONE
            # Where a jam goes on in the next word, its front is wrong until that word is reached.
            if within_jam:
                front, fronts = x[np.uint64(first + lowest_bit(fronts))], without_lowest(fronts)
            while rears:
                car, rears = first + lowest_bit(rears), without_lowest(rears)
                distance = (x[np.uint64(car)] - front - spacing) & _WRAP
                spilled = count(table, spill, spilled, car, distance)
                front, fronts = x[np.uint64(first + lowest_bit(fronts))], without_lowest(fronts)
        if lap and rearmost >= 0:  # across the end of the ring
            spilled = count(table, spill, spilled, 0, (rearmost + lap - front - spacing) & _WRAP)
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
        stops = zeros(frames, "hop")
        if not stops.any():
            return
        hops, gaps = frames.packed("hop"), frames.packed("gap")
        if len(self._x) < hops.shape[1]:
            self._x, self._placed_at = np.empty(hops.shape[1], np.uint32), -1
        consecutive = self._ring and frames.t[-1] - frames.t[0] < len(frames)
        columns = hops, gaps, stops, zeros(frames, "gap"), self._x
        road = self.setting.vehicle_length, self._length * self._ring
        known = frames.t[0] == self._placed_at, consecutive
        self._count(count_distances, frames, *columns, *road, *known)
        self._placed_at = frames.t[-1] + 1 if consecutive else -1


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [JamGap]
