"""Exact results, limits and published or independently simulated numbers."""

import math

import numpy as np
import pytest
from scipy import stats

from ca_core import Scalar, Simulation
from support.models import agrees, hops, measure


@pytest.mark.parametrize(
    ("rules", "params"),
    [
        ("rule184", {}),
        ("tasep", {"p": 0}),
        ("nasch", {"vmax": 5, "p": 0}),
        ("fukui-ishibashi", {"vmax": 3, "p": 0}),
        ("cruise-control", {"vmax": 5, "p": 0}),
        ("vdr", {"vmax": 4, "p": 0, "p0": 0}),
    ],
)
@pytest.mark.parametrize("density", [0.1, 0.3, 0.8])
def test_without_noise_the_diagram_is_a_triangle(rules, params, density):
    flux = measure(rules, density=density, steps=100, samples=2, **params)
    assert flux.value == pytest.approx(min(params.get("vmax", 1) * density, 1 - density))


def test_rule184_is_wolframs_rule_184():
    simulation = Simulation("rule184", length=60, vehicles=33, seed=1)
    cells = np.isin(np.arange(60), simulation.positions).astype(int)
    for _ in range(40):
        cells = (184 >> (4 * np.roll(cells, 1) + 2 * cells + np.roll(cells, -1))) & 1
        simulation.step()
        assert sorted(simulation.positions) == np.flatnonzero(cells).tolist()


def test_tasep_has_the_exact_flux_of_a_finite_ring():
    length, cars, p = 20, 6, 0.25
    k = np.arange(1, cars + 1)
    weights = [math.comb(cars, n) * math.comb(length - cars - 1, n - 1) / p**n for n in k]
    flux = measure("tasep", length=length, vehicles=cars, steps=20_000)
    assert agrees(flux, (1 - p) * np.average(k, weights=weights) / length)
    assert not agrees(flux, (1 - math.sqrt(1 - 4 * (1 - p) * 0.3 * 0.7)) / 2)  # the endless road's


def test_fukui_ishibashi_without_noise_follows_its_closed_form():
    length, cars, vmax, t = 50, 14, 3, 9
    simulation = Simulation("fukui-ishibashi", length=length, vehicles=cars, vmax=vmax, p=0, seed=1)
    x = np.concatenate([simulation.positions, simulation.positions + length])
    expected = [min(x[i + j] - j + vmax * (t - j) for j in range(t + 1)) for i in range(cars)]
    simulation.step(t)
    assert simulation.positions.tolist() == [each % length for each in expected]


def test_fukui_ishibashi_without_noise_relaxes_as_fuks_found():
    length, density, top = 50_000, 0.3, 2

    def exact(t):
        n, cells = t + 1, (top + 1) * (t + 1)
        chances = stats.binom.pmf(n - np.arange(n + 1), cells, density)
        return 1 - density - np.arange(n + 1) @ chances / n

    def flows(rules):
        """From independently filled cells, in each of the first six steps."""
        filled = np.random.default_rng(1).random((16, length)) < density
        roads = (
            Simulation(rules, length=length, positions=np.flatnonzero(cells), vmax=top, p=0)
            for cells in filled
        )
        found = np.array([hops(road, 6).sum(axis=1) / length for road in roads])
        return [Scalar(each.mean(), error=stats.sem(each)) for each in found.T]

    assert all(agrees(flow, exact(t)) for t, flow in enumerate(flows("fukui-ishibashi")))
    assert not agrees(flows("nasch")[1], exact(1))  # it takes steps to speed up


@pytest.mark.parametrize("density", [0.1, 0.18, 0.3])
@pytest.mark.full
def test_fukui_ishibashi_has_the_flux_of_wang_kwong_and_hui(density):
    def exact(p, top=5):
        root = math.sqrt((1 / density - 1 - top + 2 * p) ** 2 + 4 * p * (1 - p))
        return 1 - density if density >= 1 / top else density / 2 * (top - 1 + 1 / density - root)

    # Exact on an endless road: a long ring and a long warm-up keep the bias below the error.
    road = {"length": 10_000, "density": density, "warmup": 50_000, "steps": 200}
    flux = measure("fukui-ishibashi", vmax=5, p=0.3, **road)
    assert agrees(flux, exact(0.3))
    assert agrees(flux, exact(0.32)) == (density > 0.2)  # a jam does not depend on p


@pytest.mark.parametrize(
    ("rules", "params"),
    [
        ("t2", {"pt": 0}),
        ("snfs", {"p_anticipate": 0, "p_inertia": 0}),
        ("defect", {"defect_p": 0.3}),
        ("speed-limit", {"limit": 5}),
        ("traffic-light", {"red": 0}),
    ],
)
def test_a_rule_that_is_switched_off_leaves_nasch_bit_for_bit(rules, params):
    road = {"vmax": 5, "p": 0.3, "seed": 1}
    assert (
        hops(Simulation(rules, **road, **params), 80) == hops(Simulation("nasch", **road), 80)
    ).all()


@pytest.mark.parametrize(
    ("rules", "vmax", "params"), [("vdr", 5, {"p0": 0.3}), ("fukui-ishibashi", 1, {})]
)
def test_a_rule_with_its_own_dawdling_has_nasch_as_a_limit(rules, vmax, params):
    nasch = measure("nasch", vmax=vmax, p=0.3)
    assert agrees(measure(rules, vmax=vmax, p=0.3, **params), nasch.value, uncertainty=nasch.error)
    wrong = measure(rules, vmax=vmax, p=0.32, **params)
    assert not agrees(wrong, nasch.value, uncertainty=nasch.error)


@pytest.mark.parametrize(
    "rules", ["nasch", "vdr", "t2", "fukui-ishibashi", "velocity-effect", "snfs"]
)
def test_a_lone_car_drives_at_vmax_minus_p(rules):
    speed = measure(rules, "mean_speed", vehicles=1, vmax=5, p=0.3)
    assert agrees(speed, 4.7)
    assert not agrees(speed, 4.67)


def test_free_flow_absorbs_cruise_control():
    assert measure("cruise-control", "mean_speed", density=0.03, warmup=20_000).value == 5


@pytest.mark.parametrize(("start", "flux"), [("even", 0.4), ("jam", 0.3)])
def test_the_original_t2_has_two_branches(start, flux):
    measured = measure("t2", p=0, pt=1, density=0.4, start=start, samples=1)
    assert measured.value == pytest.approx(flux, abs=1 / 1000)  # one car on 1000 cells


def test_t2_freezes_in_dense_traffic():
    assert measure("t2", p=0.5, pt=1, density=0.7, warmup=20_000).value == 0


@pytest.mark.full
def test_vdr_has_two_branches():
    p, p0, density = 1 / 64, 0.75, 0.08
    road = {"p": p, "p0": p0, "density": density, "length": 10_000, "warmup": 5000}
    # Both formulas are exact only at p = 0, and here good to 1%.
    assert measure("vdr", start="even", **road).value == pytest.approx(density * (5 - p), rel=0.01)
    assert measure("vdr", start="jam", **road).value == pytest.approx(
        (1 - p0) * (1 - density), rel=0.01
    )


@pytest.mark.parametrize(
    ("rules", "params", "rate"),
    [
        ("vdr", {"p": 0, "p0": 0.75}, 0.25),
        ("bjh", {"vmax": 5, "p": 0, "ps": 0.5}, 1 / 1.5),
        ("bjh-repeat", {"vmax": 5, "p": 0, "ps": 0.5}, 0.5),
        ("brake-light", {}, 0.5),
        ("kkw", {}, 0.575),
    ],
)
@pytest.mark.full
def test_cars_leave_a_jam_at_the_known_rate(rules, params, rate):
    cars, steps, rates = 1000, 1000, []
    for seed in range(16):
        road = Simulation(rules, length=100_000, vehicles=cars, start="jam", seed=seed, **params)
        before = road.positions.copy()
        road.step(steps)
        rates.append((road.positions != before).sum() / steps)
    error = np.std(rates, ddof=1) / 4
    assert abs(np.mean(rates) - rate) < 5 * error < 0.1 * rate


def test_helbing_schreckenberg_stalls_one_below_its_optimal_speed():
    road = {"vehicles": 1, "start": "jam", "p": 0, "samples": 1}
    assert measure("helbing-schreckenberg", "mean_speed", **road).value == 14


@pytest.mark.parametrize(
    ("p", "density", "flux"),
    [
        (0.5, 0.06, 0.268),
        (0.5, 0.085, 0.319),
        (0.5, 0.2, 0.294),
        (0.5, 0.5, 0.201),
        (0.25, 0.125, 0.505),
    ],
)
@pytest.mark.full
def test_nasch_has_the_independently_simulated_diagram(p, density, flux):
    road = {"length": 10_000, "density": density, "start": "even", "warmup": 10_000, "samples": 4}
    assert measure("nasch", vmax=5, p=p, **road).value == pytest.approx(flux, abs=0.004)  # +- 0.002


@pytest.mark.parametrize("density", [0.1, 0.5])
@pytest.mark.full
def test_one_slow_car_leads_a_platoon(density):
    cars = round(density * 200)
    fleet = [{"share": 1 / cars, "p": 0.5}]
    speed = measure("tasep", "mean_speed", p=0.1, length=200, vehicles=cars, fleet=fleet)
    assert agrees(speed, 0.5)
    assert not agrees(speed, 0.48)


@pytest.mark.full
def test_above_the_threshold_the_platoon_dissolves():
    q, density = 0.9, 0.75
    ordinary = (1 - math.sqrt(1 - 4 * q * density * (1 - density))) / 2 / density
    road = {"length": 2000, "density": density, "fleet": [{"share": 1 / 1500, "p": 0.5}]}
    # The slow car and the finite ring each shift the speed by the order of 1 in 1500 cars.
    assert measure("tasep", "mean_speed", p=1 - q, **road).value == pytest.approx(
        ordinary, rel=3 / 1500
    )


def test_lorries_hold_everyone_to_their_own_speed():
    fleet = [{"share": 0.1, "vmax": 3}]
    assert measure("nasch", "mean_speed", vmax=5, p=0, density=0.05, fleet=fleet).value == 3
