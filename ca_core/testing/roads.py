"""The rings on which a rule is tried, and the search for the smallest on which it fails."""

from collections.abc import Callable, Iterator

import attrs

from ca_core.model.setting import Setting, cells_and_cars

STARTS = ("jam", "even", "random")
# A lone car leads itself, a pair lead each other, and the odd numbers leave a vector part full.
_FLEET_SIZES = (1, 2, 3, 7, 33, 131)
_MOST_SHRINKS = 300


@attrs.frozen(order=True)
class Ring:
    """Rings sort from the smallest up."""

    length: int
    vehicles: int
    start: str

    def __str__(self) -> str:
        cars = "1 car" if self.vehicles == 1 else f"{self.vehicles:,} cars"
        cells = "1 cell" if self.length == 1 else f"{self.length:,} cells"
        return f"{cars} on a ring of {cells}, {self.start} start"


def rings_for(setting: Setting) -> list[Ring]:
    """From a full ring to free flow, with few cars and with many, and the model's own road."""
    top = setting.top_speed
    length, vehicles = cells_and_cars(setting)
    sizes = {(length, max(vehicles, 1))}
    for cars in _FLEET_SIZES:
        for mean_gap in (0, 0.3, 1, top / 2 + 1, 3 * top):
            sizes.add((cars * setting.vehicle_length + round(cars * mean_gap), cars))
    return sorted(Ring(length, cars, start) for length, cars in sizes for start in STARTS)


def shrink(ring: Ring, fault: str, fault_on: Callable[[Ring], str | None]) -> tuple[Ring, str]:
    """A ring that still shows a fault, and that fault, from which no simple cut leads further."""
    for _ in range(_MOST_SHRINKS):
        for smaller in _cuts(ring):
            if found := fault_on(smaller):
                ring, fault = smaller, found
                break
        else:
            break
    return ring, fault


def _cuts(ring: Ring) -> Iterator[Ring]:
    """Smaller rings, the boldest cuts first."""
    length, cars = ring.length, ring.vehicles
    lengths = {length // 2, length * 3 // 4, length * 15 // 16, length - 2, length - 1, length}
    for shorter in sorted(lengths):
        for fewer in sorted({cars // 2, cars * shorter // length, cars - 1, cars}):
            if 0 < fewer <= shorter and (shorter, fewer) != (length, cars):
                yield from (Ring(shorter, fewer, start) for start in STARTS)
