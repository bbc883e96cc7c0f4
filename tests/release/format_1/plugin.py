"""A user's plugin, written against 0.1.0. It uses most of the interface. Never edit it."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

import ca_core as ca


class Driver(ca.Car):
    waited: int = 0
    warned: ca.Transient[bool] = False


@ca.vary("p")
def uphill(car: ca.Car, length: int, p: ca.Probability, slope: float = 0.1) -> float:
    return min(p + slope, 1.0) if car.x < length // 4 else p


@ca.stage("slow_to_start")
def lose_interest(
    car: Driver,
    leader: Driver,
    draw: ca.Draw,
    t: int,
    doze: Sequence[ca.Probability] = (0, 0.2, 0.4),
) -> None:
    car.warned = leader.v == 0 and t % 2 == 0
    if draw < doze[min(car.waited, len(doze) - 1)]:
        car.v = 0


@ca.stage("move", replace=True, barrier=True)
def go(
    car: Driver, leader: ca.Car, crawl: Annotated[int, ca.Bounds(1), "speed when warned"] = 1
) -> None:
    if car.warned and leader.v == 0:
        car.v = min(car.v, crawl)
    car.hop = car.v
    car.waited = car.waited + 1 if car.hop == 0 else 0


@ca.compiled
def count_moving(hops, cars):
    total = 0
    for row in range(len(cars)):
        for i in range(cars[row]):
            total += hops[row, i] > 0
    return total


class Waits(ca.Observer):
    """How long cars have stood."""

    name = "waits"
    needs = ("hop", "waited")
    longest: int = 50

    def observe(self, frames: ca.Frames) -> None:
        waited = frames.field("waited")[frames.present]
        self.tally["waits"] += ca.Histogram(np.minimum(waited, self.longest))
        self.tally["moving"] += count_moving(frames.packed("hop"), frames.cars)
        self.tally["cars"] += frames.cars.sum()

    def estimate(self, tally: ca.Tally):
        return {
            "waits": ca.Distribution.of(tally["waits"], label="wait", unit="steps"),
            "moving": ca.Scalar(tally["moving"] / tally["cars"], label="moving share"),
        }


class Optimist(ca.Theory):
    """Every car moves."""

    name = "optimist"

    def predict(self, setting: ca.Setting):
        if setting.road != "ring":
            raise ca.NotApplicable("it needs a ring")
        return {"moving": ca.Prediction(1, "approximate", note="as if alone")}


@ca.hookimpl
def ca_rules():
    return [ca.Rule("dozy", [uphill, lose_interest, go], requires=["nasch"], defaults={"vmax": 3})]


@ca.hookimpl
def ca_observers():
    return [Waits]


@ca.hookimpl
def ca_theories():
    return [Optimist]
