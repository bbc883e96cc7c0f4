"""Places and stretches on the road, as the rules for defects, limits and lights share them."""

from collections.abc import Mapping
from typing import Any

from ca_core import InputError, Setting

MIDDLE = -1  # a default that lies on a road of any length


def cell_of(place: int, length: int) -> int:
    return length // 2 if place == MIDDLE else place


def cells_between(behind: int, ahead: int, length: int) -> int:
    """How far it is from one cell forward to another, over the end of the ring if need be."""
    distance = ahead - behind
    return distance + length if distance < 0 else distance  # `%` would not vectorise


def on_stretch(x: int, place: int, cells: int, length: int) -> bool:
    return cells_between(cell_of(place, length), x, length) < cells


def params_of_all_cars(setting: Setting) -> list[Mapping[str, Any]]:
    return [setting.params, *({**setting.params, **fleet.params} for fleet in setting.fleet)]


def check_place(setting: Setting, name: str) -> None:
    """Refuse a place that is not on the road."""
    for params in params_of_all_cars(setting):
        if setting.length is not None and params[name] >= setting.length:
            raise InputError(
                f"{name} = {params[name]:,} lies beyond the end of the road, "
                f"whose cells are 0 to {setting.length - 1:,}."
            )


def check_stretch(setting: Setting, place: str, cells: str) -> None:
    """Refuse a stretch that does not fit. Only on a ring may it lie across the end."""
    check_place(setting, place)
    if setting.length is None:
        return
    for params in params_of_all_cars(setting):
        first = cell_of(params[place], setting.length)
        room = setting.length if setting.road == "ring" else setting.length - first
        if params[cells] > room:
            raise InputError(
                f"{cells} = {params[cells]:,} does not fit on the road: "
                f"from cell {first:,} there is room for {room:,} cells."
            )
