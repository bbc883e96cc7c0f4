"""BJH as section 2 of Chowdhury et al. words it: a car that hesitates is flagged again."""

from ca_core import Draw, Rule, hookimpl, stage
from ca_plugins.rules.bjh import Hesitant, Hesitation


@stage("slow_to_start")
def hesitate(car: Hesitant, draw: Draw, ps: Hesitation = 0.5) -> None:
    """A flagged car stays put with probability ps."""
    if car.blocked and draw < ps:
        car.v = 0


@stage("blockage")
def flag(car: Hesitant) -> None:
    """Flag a car that stands after braking, whatever stopped it."""
    car.blocked = car.v == 0


@hookimpl
def ca_rules() -> list[Rule]:
    return [
        Rule(
            "bjh-repeat",
            [hesitate, flag],
            requires=["nasch"],
            summary="Slow to start: a blocked car may hesitate again and again",
            citation="Chowdhury et al., J. Phys. A 32 (1999) 3229, section 2",
        )
    ]
