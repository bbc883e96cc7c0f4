"""The Fukui-Ishibashi model: no memory of speed, and noise only at the top speed."""

from ca_core import Car, Draw, Rule, hookimpl, stage
from ca_plugins.rules.nasch import Dawdling, TopSpeed


@stage("acceleration", replace=True)
def accelerate(car: Car, vmax: TopSpeed = 2) -> None:
    """Reach vmax at once."""
    car.v = vmax


@stage("randomization", replace=True)
def dawdle(car: Car, draw: Draw, vmax: TopSpeed = 2, p: Dawdling = 0.3) -> None:
    """A car at vmax slows down by one with probability p."""
    if car.v == vmax and draw < p:
        car.v -= 1


@hookimpl
def ca_rules() -> list[Rule]:
    return [
        Rule(
            "fukui-ishibashi",
            [accelerate, dawdle],
            requires=["nasch"],
            summary="Fukui-Ishibashi: reach any speed at once, and dawdle only at vmax",
            citation="Fukui and Ishibashi (1996)",
        )
    ]
