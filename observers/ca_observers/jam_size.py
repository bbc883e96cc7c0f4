"""The distribution of jam sizes (Chowdhury et al. 1999, section 4)."""

from ca_core import Frames, Observer, compiled, hookimpl
from ca_observers.counting import Array, Counting, count


@compiled
def count_jams(
    table: Array, spill: Array, cars: Array, hops: Array, gaps: Array, ring: bool
) -> int:
    spilled = 0
    for row in range(len(cars)):
        hop, gap, n = hops[row], gaps[row], cars[row]
        size = first = 0
        wraps = ring and n > 0 and hop[n - 1] == 0 and gap[n - 1] == 0 and hop[0] == 0
        for i in range(n):
            if hop[i] == 0:
                size += 1
                if i == n - 1 or gap[i] != 0 or hop[i + 1] != 0:
                    if wraps and first == 0 and i < n - 1:
                        first = size
                    else:
                        spilled = count(table, spill, spilled, i, size + first * (i == n - 1))
                    size = 0
    return spilled


class JamSize(Counting):
    """The cars in a jam: an unbroken block of stopped cars."""

    name = "jam_size"
    label, unit = "jam size", "cars"

    def observe(self, frames: Frames) -> None:
        self._count(count_jams, frames, frames.packed("hop"), frames.packed("gap"), self._ring)


@hookimpl
def ca_observers() -> list[type[Observer]]:
    return [JamSize]
