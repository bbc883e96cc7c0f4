"""Defects, speed limits and traffic lights."""

import numpy as np
import pytest

from ca_core import Car, InputError, Rule, Simulation, stage
from support.models import agrees, measure, moves

WITHIN_THE_GAP = [
    "nasch",
    "bjh",
    "vdr",
    "t2",
    "fukui-ishibashi",
    "cruise-control",
    "time-oriented",
    "kkw",
]
ENGINES = ["python", pytest.param("kernel", marks=pytest.mark.full)]


@pytest.mark.parametrize("density", [0.2, 0.4, 0.5, 0.6, 0.8])
def test_a_slow_bond_cuts_a_plateau_into_rule_184(density):
    flux = measure("rule184,defect", defect_length=1, defect_p=0.5, density=density, warmup=20_000)
    if 1 / 3 < density < 2 / 3:
        assert agrees(flux, 0.5 / (1 + 0.5))
        assert not agrees(flux, 0.35)
    else:  # cars meet the defect alone or in a queue, and each loses a step on average
        assert flux.value == pytest.approx(min(density, 1 - density), rel=0.005)


def test_a_defect_replaces_p_and_is_no_second_dawdle():
    road = {"vehicles": 1, "length": 100, "vmax": 5, "defect_length": 100}
    assert measure("defect", "mean_speed", p=0.9, defect_p=0, **road).value == 5
    assert agrees(measure("defect", "mean_speed", p=0.9, defect_p=0.3, **road), 4.7)


@pytest.mark.parametrize(("place", "cells"), [(18, {18, 19, 0, 1}), (-1, {10, 11, 12, 13})])
def test_a_defect_covers_just_its_cells(place, cells):
    road = {"length": 20, "vehicles": 20 // 4, "p": 0, "defect_at": place, "defect_length": 4}
    held = set()
    for x, hop, _ in moves(Simulation("defect", seed=1, **road), 400):
        free = (np.roll(x, -1) - x) % 20 > 1
        held.update(x[free & (hop == 0)].tolist())
    assert held == cells


@pytest.mark.parametrize("model", WITHIN_THE_GAP)
@pytest.mark.parametrize("engine", ENGINES)
def test_nobody_breaks_a_limit_that_lies_across_the_end(model, engine):
    road = {"length": 200, "vehicles": 4, "vmax": 5, "seed": 1, "engine": engine}
    simulation = Simulation(f"{model},speed-limit", limit_at=180, limit_length=50, limit=2, **road)
    x, hop, _ = map(np.array, zip(*moves(simulation, 400), strict=True))
    inside = (x >= 180) | (x < 30)
    assert (hop[inside].max(), hop[~inside].max()) == (2, 5)


def test_a_limit_binds_a_rule_that_never_slows_down_to_vmax():
    @stage("acceleration", replace=True)
    def speed_up(car: Car, vmax: int = 5) -> None:
        if car.v < vmax:
            car.v += 1

    rules = [Rule("eager", [speed_up], requires="nasch"), "speed-limit"]
    simulation = Simulation(rules, length=200, vehicles=1, p=0, seed=1, engine="python")
    assert {int(hop[0]) for x, hop, _ in moves(simulation, 300) if x[0] >= 100} == {1}


def test_a_limit_does_not_speed_up_a_slower_fleet():
    options = {"vehicles": 10, "vmax": 5, "p": 0, "limit": 3, "steps": 50, "warmup": 50}
    fleet = [{"share": 1, "vmax": 2}]
    speed = measure(
        "speed-limit",
        "mean_speed",
        fleet=fleet,
        engine="python",
        samples=1,
        start="even",
        **options,
    )
    assert speed.value == 2


@pytest.mark.parametrize("light_at", [0, 150])
@pytest.mark.parametrize(
    "rules", [*(f"{each},traffic-light" for each in WITHIN_THE_GAP), "traffic-light,kkw"]
)
@pytest.mark.parametrize("engine", ENGINES)
def test_nobody_jumps_a_red_light(rules, light_at, engine):
    road = {"length": 300, "vehicles": 8, "vmax": 9, "seed": 1, "engine": engine}
    simulation = Simulation(rules, light_at=light_at, green=13, red=17, **road)
    crossings, waited = [], False
    for x, hop, t in moves(simulation, 450):
        to_the_line = (light_at - 1 - x) % 300
        crossings += [t % 30] * int((hop > to_the_line).sum())
        waited |= ((to_the_line == 0) & (hop == 0)).any()
    assert len(crossings) > 10
    assert max(crossings) < 13
    assert waited


def test_a_saturated_light_lets_a_car_through_every_second_step_of_green():
    flux = measure("rule184,traffic-light", green=20, red=30, density=0.5, steps=5000, samples=1)
    assert flux.value == pytest.approx(10 / 50)


@pytest.mark.parametrize("model", ["nasch", "kkw"])
def test_a_red_light_holds_the_queue_of_an_open_road(model):
    road = {"road": "open", "alpha": 1, "beta": 1, "length": 200, "seed": 1, "engine": "python"}
    simulation = Simulation(f"{model},traffic-light", vmax=9, light_at=60, green=1, red=500, **road)
    simulation.step(150)
    assert simulation.positions.max() == 59


def test_cars_past_the_light_leave_an_open_road_at_full_speed():
    road = {"road": "open", "alpha": 0, "beta": 1, "length": 40, "seed": 1, "engine": "python"}
    light = {"light_at": 5, "green": 1, "red": 99}
    simulation = Simulation(
        "traffic-light", positions=[9], speeds=[5], vmax=5, p=0, **light, **road
    )
    assert [hop.tolist() for _, hop, _ in moves(simulation, 6)] == [[5]] * 6
    simulation.step()
    assert len(simulation.positions) == 0


OPEN = {"road": "open", "alpha": 0.5, "beta": 0.5}


@pytest.mark.parametrize(
    ("rules", "options", "complaint"),
    [
        ("defect", {"defect_at": 1000}, "defect_at = 1,000 lies beyond the end"),
        ("speed-limit", {"limit_at": 1000}, "limit_at = 1,000 lies beyond the end"),
        ("traffic-light", {"light_at": 1000}, "light_at = 1,000 lies beyond the end"),
        ("traffic-light", {"fleet": [{"share": 0.5, "light_at": 1000}]}, "beyond the end"),
        ("defect", {"defect_length": 1001}, "room for 1,000 cells"),
        ("speed-limit", {"limit_at": 950, **OPEN}, "room for 50 cells"),
        ("traffic-light", {"light_at": 4, "vmax": 5, **OPEN}, "too near the entrance"),
        ("defect", {"defect_at": -2}, "at least -1"),
    ],
)
def test_a_place_off_the_road_is_refused(rules, options, complaint):
    with pytest.raises(InputError, match=complaint):
        Simulation(rules, engine="python", **options)
