"""BJH again, as a plugin file, to show that the built-in rule has no advantage."""

from ca_core import Car, Draw, Probability, Rule, hookimpl, stage


class Waiting(Car):
    waited: bool = False


@stage("slow_to_start")
def wait(car: Waiting, draw: Draw, ps: Probability = 0.5) -> None:
    if car.waited and draw < ps:
        car.v = 0
    car.waited = car.gap == 0


@hookimpl
def ca_rules() -> list[Rule]:
    return [Rule("stranger", [wait], requires=["nasch"])]
