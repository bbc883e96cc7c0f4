"""The velocity-effect model: a driver counts on the leader moving too."""

from ca_core import Car, Rule, hookimpl, stage
from ca_plugins.rules.nasch import TopSpeed


@stage("blockage", replace=True)
def anticipate(car: Car, leader: Car, vmax: TopSpeed = 5) -> None:
    """Slow down to the gap plus the least that the leader can move, even if it dawdles."""
    least = min(vmax - 1, leader.v_old, max(leader.gap - 1, 0))
    car.v = min(car.v, car.gap + least)


@hookimpl
def ca_rules() -> list[Rule]:
    return [
        Rule(
            "velocity-effect",
            [anticipate],
            requires=["nasch"],
            defaults={"p": 0.3},
            summary="Velocity effect: count on the least that the leader can move",
            citation="Li, Wu and Jiang (2001)",
        )
    ]
