"""Judging a result by values that are known independently."""

import json
from pathlib import Path

import numpy as np
from scipy import stats

FAMILY_LEVEL = 1e-3
DISTRIBUTIONS = {"dh": "distance_headway", "js": "jam_size", "jg": "jam_gap", "th": "time_headway"}
RULES = {"once": "bjh", "repeat": "bjh-repeat"}
FEWEST_EVENTS = 2000  # rarer bins are pooled: events come in bunches, so their counts are skewed


def reference(name):
    return json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text())


def options_of(case):
    model = {name: case[name] for name in ("vmax", "p", "ps")}
    return {
        "rules": RULES.get(case["rule"], "bjh"),
        "length": case["L"],
        "vehicles": case["N"],
        **model,
    }


def threshold(comparisons, degrees):
    return stats.t.isf(FAMILY_LEVEL / comparisons / 2, degrees)


def score(difference, error):
    """In standard errors. Where there is no error, only rounding may differ."""
    if abs(difference) < 1e-12:
        return 0.0
    return abs(difference) / error if error else np.inf


def bin_scores(found, expected, errors, events):
    """The scores of the well-filled bins, and last that of all others together."""
    k = np.arange(len(expected))
    expected, errors = np.array(expected), np.broadcast_to(errors, k.shape)
    own = dict(zip(found.k, found.error, strict=True))
    common = k[expected * events >= FEWEST_EVENTS]
    scores = [score(found.at(i) - expected[i], np.hypot(own.get(i, 0), errors[i])) for i in common]
    # The bins are correlated, so the pool's error is bounded by adding theirs, from either side.
    pools = [
        (sum(own.get(i, 0) for i in common), errors[common].sum()),
        (sum(own[i] for i in set(own) - set(common)), np.delete(errors, common).sum()),
    ]
    complete = abs(expected.sum() - 1) < 1e-9 or not errors.any()
    error = min(np.hypot(*each) for each in pools[: 1 + complete])
    return [
        *scores,
        score(found.at(common).sum() - expected[common].sum(), np.hypot(error, 1 / events)),
    ]
