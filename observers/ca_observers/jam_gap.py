"""The distribution of distances between jams (Chowdhury et al. 1999, section 5)."""

from ca_core import Frames, Observer, compiled, hookimpl
from ca_observers.counting import Array, Counting, count


@compiled
def count_jam_gaps(
    table: Array, spill: Array, cars: Array, hops: Array, gaps: Array, spacing: int, lap: int
) -> int:
    spilled = 0
    for row in range(len(cars)):
        hop, gap = hops[row], gaps[row]
        x, first, last = 0, -1, -1
        for i in range(cars[row]):
            if hop[i] == 0:
                if last < 0:
                    first = x
                elif x - last > spacing:
                    spilled = count(table, spill, spilled, i, x - last - spacing)
                last = x
            x += gap[i] + spacing
        if lap and last >= 0 and first + lap - last > spacing:
            spilled = count(table, spill, spilled, 0, first + lap - last - spacing)
    return spilled


class JamGap(Counting):
    """The cells between one jam and the next, empty or not."""

    name = "jam_gap"
    label, unit = "jam gap", "cells"

    def observe(self, frames: Frames) -> None:
        columns = frames.packed("hop"), frames.packed("gap")
        self._count(
            count_jam_gaps, frames, *columns, self.setting.vehicle_length, self._length * self._ring
        )


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [JamGap]
