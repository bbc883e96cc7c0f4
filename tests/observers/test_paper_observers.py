"""The six observers of the paper, against the same counts made cell by cell."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ca_core


def cell_by_cell(simulation, steps, every):
    """The definitions, applied to a picture of the road."""
    setting = simulation.setting
    length, size, ring = setting.length, setting.vehicle_length, setting.road == "ring"
    line = length if ring else (length + 1) // 2
    counts = {name: Counter() for name in ("distance_headway", "jam_size", "jam_gap")}
    crossings, zero, both = [], [], []
    for step in range(steps):
        x, gaps, cars = simulation.positions, simulation.gaps, len(simulation.positions)
        hops = next_hops(simulation, cars)
        crossings += [step] * int(((x < line) & (x + hops >= line)).sum())
        if step % every:
            continue
        gaps = gaps if ring else gaps[:-1]
        counts["distance_headway"].update(gaps.tolist())
        zero += list(gaps == 0)
        both += list((gaps == 0) & (np.roll(gaps, -1) == 0))[: None if ring else -1]
        stopped = np.zeros(length if ring else length + size, bool)
        for back in range(size):
            stopped[(x[hops == 0] - back) % length if ring else x[hops == 0] - back + size] = True
        if ring:  # turn the ring so that a jam starts at cell 0
            stopped = np.roll(stopped, -int((stopped & ~np.roll(stopped, 1)).argmax()))
        runs = [(jam, len(list(cells))) for jam, cells in itertools.groupby(stopped)]
        counts["jam_size"].update(cells // size for jam, cells in runs if jam)
        between = runs[1:] if ring else runs[1:-1]
        counts["jam_gap"].update(cells for jam, cells in between if not jam)
    counts["time_headway"] = Counter(np.diff(crossings).tolist())
    return counts, np.mean(both) - np.mean(zero) ** 2 if both else None


def next_hops(simulation, cars):
    """Step, and give the hops of the cars that were there before. One that left had moved."""
    before = simulation.positions
    simulation.step()
    if simulation.setting.road == "ring":
        return simulation.hops
    came_from = simulation.positions - simulation.hops
    hops = simulation.hops[came_from >= before[0]] if cars else simulation.hops[:0]
    return np.append(hops, [simulation.setting.length] * (cars - len(hops))).astype(int)


def assert_same_counts(steps, every=1, **options):
    result = ca_core.run(warmup=0, steps=steps, samples=1, every=every, theory="none", **options)
    counts, g00 = cell_by_cell(ca_core.Simulation(**options), steps, every)
    for name, expected in counts.items():
        found = result[name]
        events = found and dict(zip(found.k, np.rint(found.value * found.events), strict=True))
        assert (events or {}) == expected, name
    assert (result["g00"] and result["g00"].value) == pytest.approx(g00, abs=1e-12)


@given(
    cells=st.integers(1, 400),
    share=st.floats(0, 1),
    vehicle_length=st.integers(1, 3),
    vmax=st.integers(1, 5),
    p=st.sampled_from([0, 0.05, 0.5, 1]),
    start=st.sampled_from(["random", "jam", "even"]),
    road=st.sampled_from(["ring", "ring", "open"]),
    every=st.sampled_from([1, 1, 3]),
    engine=st.sampled_from(["kernel", "kernel", "python"]),
    seed=st.integers(0, 99),
)
def test_counts_follow_the_definitions(cells, share, vehicle_length, **options):
    length = cells * vehicle_length
    vehicles = round(share * cells)
    assert_same_counts(
        61, length=length, vehicles=vehicles, vehicle_length=vehicle_length, **options
    )


@pytest.mark.parametrize("vehicles", [0, 1, 2, 63, 64, 65, 127, 128])
def test_empty_and_full_rings_and_whole_words(vehicles):
    assert_same_counts(45, length=128, vehicles=vehicles, p=0.5, seed=1)


@pytest.mark.parametrize(("vehicles", "start"), [(9, "random"), (3000, "jam")])
def test_no_event_is_lost_to_a_cut_off(vehicles, start):
    assert_same_counts(45, length=40_000, vehicles=vehicles, start=start, p=0.5, seed=1)


def test_long_waits_are_kept():
    result = ca_core.run("nasch", length=5000, vehicles=1, p=0, steps=20_001, warmup=0, samples=1)
    assert result["time_headway"].k.tolist() == [5000]


def test_the_long_wait_between_two_passes_of_a_platoon_is_not_lost():
    # Dropping the wait in which the measurement starts would make the mean 10% too short.
    result = ca_core.run(
        "nasch", start="jam", vehicles=20, p=0, warmup=1500, steps=10_000, samples=1, theory="none"
    )
    assert result["time_headway"].mean == pytest.approx(1 / result["flux"].value)


def test_a_jam_across_the_end_of_the_ring_is_one_jam():
    # At p = 1 nothing moves. Of the three ways to put 3 cars on 4 cells, all are one block.
    result = ca_core.run("nasch", length=4, vehicles=3, p=1, steps=5, samples=40, seed=1)
    assert result["jam_size"].k.tolist() == [3]
    assert result["jam_gap"].k.tolist() == [1]
    assert result["time_headway"] is None
