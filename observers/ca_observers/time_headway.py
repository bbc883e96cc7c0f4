"""The distribution of time headways at a detector (Chowdhury et al. 1999, section 6)."""

import numpy as np

from ca_core import Frames, Observer, Setting, compiled, hookimpl
from ca_observers.counting import Array, Counting, count

# What the loop remembers: the car that comes next, its distance to the line, and the last crossing.
CAR, DISTANCE, CROSSED = range(3)
UNKNOWN = -1


@compiled
def count_waits(
    table: Array, spill: Array, cars: Array, hops: Array, gaps: Array, origins: Array,
    entered: Array, memory: Array, t: int, line: int, spacing: int, lap: int,
) -> int:  # fmt: skip
    """Follows only the car that will cross next, so a step costs the same for any number."""
    car, distance, crossed = memory[CAR], memory[DISTANCE], memory[CROSSED]
    spilled = 0
    for row in range(len(cars)):
        hop, gap, n = hops[row], gaps[row], cars[row]
        if car == UNKNOWN and n and (lap or origins[row] < line):
            car, distance = 0, line - origins[row] + (lap if origins[row] >= line else 0)
            while car < n - 1 and distance > gap[car] + spacing:
                car, distance = car + 1, distance - gap[car] - spacing
        while car != UNKNOWN and hop[car] >= distance:
            if crossed != UNKNOWN:
                spilled = count(table, spill, spilled, row, t + row - crossed)
            crossed = t + row
            car = car - 1 if car or not lap else n - 1
            distance += gap[car] + spacing if car != UNKNOWN else 0
        if car != UNKNOWN:
            car, distance = car + entered[row], distance - hop[car]
    memory[CAR], memory[DISTANCE], memory[CROSSED] = car, distance, crossed
    return spilled


class TimeHeadway(Counting):
    """The steps between two cars that cross a line: the ring's end, or the open road's middle."""

    name = "time_headway"
    every_step = True
    lead_in = True  # else the first wait, which is likely a long one, would be lost
    label, unit = "time headway", "steps"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._memory = np.full(3, UNKNOWN)

    def observe(self, frames: Frames) -> None:
        columns = frames.packed("hop"), frames.packed("gap")
        ends = frames.origin, frames.entered
        line, lap = (self._length, self._length) if self._ring else ((self._length + 1) // 2, 0)
        self._count(
            count_waits,
            frames,
            *columns,
            *ends,
            self._memory,
            frames.t[0],
            line,
            self.setting.vehicle_length,
            lap,
        )


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [TimeHeadway]
