"""Long runs and long roads give results of bounded size, whose labels say what was given up."""

import tracemalloc

import numpy as np
import pytest

from support.by_hand import measure, trajectory


def test_a_detector_keeps_its_first_intervals_but_counts_to_the_end():
    ring = {"length": 10, "vehicles": 1, "vmax": 1, "p": 0, "warmup": 0, "steps": 30_000}
    result = measure("loop_detector", detector_interval=5, **ring)
    assert len(result["detector_flow_series"].x) == len(result["detector_scatter"].x) == 2000
    assert "the first 2000 intervals" in result["detector_flow_series"].label
    assert result["detector_flow"].value == pytest.approx(0.1)


def test_a_run_shorter_than_an_interval_has_no_series():
    assert measure("loop_detector", warmup=0, steps=59)["detector_flow_series"] is None


def test_a_large_window_is_drawn_in_mean_speeds():
    ring = {"length": 2500, "vehicles": 500, "vmax": 5, "p": 0.3, "warmup": 0, "steps": 1500}
    picture = measure("space_time", space_time_length=10**9, space_time_steps=10**9, **ring)
    picture = picture["space_time"]
    assert picture.value.shape == (750, 834)
    assert "means over 3 cells x 2 steps" in picture.label
    speeds, cars = np.zeros((2, 750, 834))
    for step in trajectory(**ring):
        np.add.at(speeds[step.t // 2], step.x // 3, step.hop)
        np.add.at(cars[step.t // 2], step.x // 3, 1)
    np.testing.assert_allclose(picture.value, speeds / np.where(cars, cars, np.nan))


def test_long_travel_times_are_rounded():
    ring = {"length": 12_347, "vehicles": 3, "vmax": 1, "p": 0, "warmup": 0, "steps": 30_000}
    times = measure("travel_time", **ring)["travel_time"]
    assert times.k.tolist() == [12_350]
    assert "rounded to 4 digits" in times.label


def test_a_road_of_a_million_cars_gives_small_results():
    observers = "density,speed,density_profile,density_correlation,space_time,loop_detector"
    ring = {"length": 10**7, "vehicles": 10**6, "start": "even", "vmax": 5, "p": 0}
    result = measure(observers, warmup=0, steps=20, detector_interval=10, **ring)
    assert max(np.size(each.value) for each in result.observed.values()) == 500 * 20
    assert len(result["density_profile"].x) <= 1000
    np.testing.assert_allclose(result["density_profile"].value, 0.1, atol=1e-3)
    assert result["bulk_density"].value == pytest.approx(0.1, abs=1e-6)
    assert result["detector_flow_series"].value.tolist() == [0.5, 0.5]
    assert result["speed"].k.tolist() == [5]
    correlation = result["density_correlation"]
    np.testing.assert_allclose(correlation.value, np.where(correlation.x % 10, 0, 0.1) - 0.01)


def test_a_few_cars_on_a_long_ring_take_little_memory():
    ring = {"length": 10**7, "vehicles": 5, "start": "even", "warmup": 0}
    measure("distance_headway", steps=1, **ring)  # compiles
    tracemalloc.start()
    try:
        result = measure("distance_headway", steps=20_000, **ring)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result["distance_headway"].events == 5 * 20_000
    assert peak < 20 * 2**20


def test_no_speed_is_too_high_to_be_counted():
    ring = {"length": 10_000, "vehicles": 2, "start": "even", "vmax": 3000, "p": 0}
    result = measure("speed,loop_detector", engine="python", warmup=0, steps=10, **ring)
    assert (result["speed"].k.tolist(), result["speed"].events) == ([3000], 20)
    assert result["detector_speed"].value == pytest.approx(3000)
