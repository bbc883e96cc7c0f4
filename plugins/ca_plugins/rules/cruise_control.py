"""The cruise-control limit of NaSch, in its simple form: free flow has no noise."""

from ca_core import Car, Draw, Rule, hookimpl, stage
from ca_plugins.rules.nasch import Dawdling, TopSpeed


@stage("randomization", replace=True)
def dawdle(car: Car, draw: Draw, vmax: TopSpeed = 5, p: Dawdling = 0.5) -> None:
    """Slow down by one with probability p, unless the car was at vmax and has room to stay so."""
    cruising = car.v_old >= vmax and car.gap >= vmax
    if not cruising and draw < p:
        car.v = max(car.v - 1, 0)


@hookimpl
def ca_rules() -> list[Rule]:
    return [
        Rule(
            "cruise-control",
            [dawdle],
            requires=["nasch"],
            summary="Cruise control: a free car at vmax never dawdles",
            citation="Nagel and Paczuski (1995)",
        )
    ]
