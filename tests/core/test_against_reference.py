"""Simulation against exact small rings and an independent simulator, with one threshold each."""

import numpy as np
import pytest
from scipy import stats

import ca_core
from support.statistics import DISTRIBUTIONS, bin_scores, options_of, reference, score, threshold

RINGS = reference("exact-rings")["cases"]
SIMULATED = reference("sim-values")
FIGURES = SIMULATED["figure_settings"]
EVERY_SIMULATED = [*FIGURES, *SIMULATED["long_warmup"], *SIMULATED["density_scan_vmax1"]]
RING_SAMPLES = 30


def comparisons(cases, bins):
    """No fewer than are made, so that the family-wise level holds."""
    return sum(
        2 + sum(bins(case[key]) + 1 for key in DISTRIBUTIONS if case.get(key)) for case in cases
    )


RING_THRESHOLD = threshold(comparisons(RINGS, len), RING_SAMPLES - 1)
SIMULATED_COMPARISONS = comparisons(EVERY_SIMULATED, lambda each: len(each["P"]))


def ring_score(case, **changes):
    options = {**options_of(case), **changes}
    result = ca_core.run(
        **options, warmup=2000, steps=20_000, samples=RING_SAMPLES, seed=1, theory="none"
    )
    scores = [
        score(result[name].value - case[key], result[name].error)
        for key, name in (("flux", "flux"), ("G00", "g00"))
    ]
    for key, name in DISTRIBUTIONS.items():
        assert (result[name] is None) == (case[key] is None)
        if case[key]:
            scores += bin_scores(result[name], case[key], 0.0, result[name].events)
    return max(scores)


def simulated_excess(case, **changes):
    """The worst score over the threshold, under the case's own protocol."""
    protocol = {name: case["params"][name] for name in ("warmup", "steps", "samples")}
    options = {**options_of(case["params"]), **protocol, **changes}
    result = ca_core.run(
        **options, seed=1, theory="none", observe=None if "dh" in case else "flux,g00"
    )
    scores = [
        score(result[name].value - case[key]["mean"], np.hypot(result[name].error, case[key]["se"]))
        for key, name in (("flux", "flux"), ("G00", "g00"))
    ]
    for key, name in DISTRIBUTIONS.items():
        if key not in case:
            continue
        ours, theirs = result[name], case[key]
        events = ours.events if ours else 0, theirs["events"] if theirs else 0
        if min(events) and ours.error is not None:
            scores += bin_scores(ours, theirs["P"], theirs["se"], min(events))
        else:  # one side saw too little for an error, so both must have seen next to nothing
            assert max(events) < 100
    return max(scores) / threshold(SIMULATED_COMPARISONS, protocol["samples"] - 1)


def name_of(case):
    return "-".join(f"{key}={value}" for key, value in options_of(case.get("params", case)).items())


def figure(vehicles, vmax, rule):
    wanted = {"N": vehicles, "vmax": vmax, "rule": rule, "ps": 0.5}
    return next(case for case in FIGURES if wanted.items() <= case["params"].items())


@pytest.mark.parametrize("case", RINGS, ids=name_of)
def test_small_rings(case):
    assert ring_score(case) < RING_THRESHOLD


def test_small_rings_reject_a_wrong_model():
    case = next(
        each for each in RINGS if each["rule"] == "once" and 0 < each["ps"] < 1 and each["N"] > 2
    )
    assert ring_score(case, rules="bjh-repeat") > RING_THRESHOLD
    assert ring_score(case, ps=case["ps"] + 0.02) > RING_THRESHOLD


@pytest.mark.parametrize(
    "case", [figure(250, 1, "once"), figure(100, 1, "repeat"), figure(250, 5, "once")], ids=name_of
)
def test_some_simulated_cases(case):
    assert simulated_excess(case) < 1


def test_simulated_cases_reject_a_wrong_model():
    assert simulated_excess(figure(100, 1, "once"), p=0.051) > 1


@pytest.mark.full
@pytest.mark.parametrize("case", EVERY_SIMULATED, ids=name_of)
def test_every_simulated_case(case):
    assert simulated_excess(case) < 1


@pytest.mark.parametrize("samples", [1, 5])
def test_error_bars_cover_the_exact_value_95_times_in_100(samples):
    case = next(each for each in RINGS if each["ps"] == 0.5 and each["N"] > 3)
    runs = ca_core.sweep(
        **options_of(case), seed="1:400:1", samples=samples, warmup=500, steps=4000 // samples,
        observe="flux,g00,distance_headway", theory="none",
    )  # fmt: skip
    half_width = stats.t.isf(0.025, runs[0].degrees_of_freedom)
    low, high = stats.binom.interval(1 - 1e-3 / 6, len(runs), 0.95)
    zero_gap = np.array(
        [(each["distance_headway"].value[0], each["distance_headway"].error[0]) for each in runs]
    )
    for exact, values, errors in [
        (case["flux"], runs.values("flux"), runs.errors("flux")),
        (case["G00"], runs.values("g00"), runs.errors("g00")),
        (case["dh"][0], *zero_gap.T),
    ]:
        misses = np.abs(values - exact) / errors
        assert low <= (misses < half_width).sum() <= high
        assert (misses < half_width / 1.5).sum() < low  # errors a third too small would show
    assert sum(bool(each.warnings) for each in runs) <= stats.binom.isf(1e-3, len(runs), 0.002)


@pytest.mark.parametrize("samples", [1, 3, 10])
def test_a_run_that_still_drifts_is_flagged(samples):
    options = {"start": "jam", "density": 0.3, "steps": 1000, "samples": samples, "seed": 1}
    [warning] = ca_core.run("nasch", length=4000, warmup=0, **options).warnings
    assert "still drifts" in warning
    assert "--warmup" in warning
    assert not ca_core.run("nasch", length=100, warmup=20_000, **options).warnings
