"""Results made by hand, so that the writers can be tested without a simulation."""

import itertools

import numpy as np

from ca_core import Distribution, Grid, Prediction, Result, Scalar, Series, Sweep


def result(observed=None, theories=None, failure=None, params=None, **options):
    config = {"rules": ["nasch"], "length": 100, "vehicles": 25, "seed": 7, "start": "random"}
    config |= {"params": {"vmax": 1, "p": 0.5} | (params or {})} | options
    return Result(config=config, observed=observed, theories=theories or {}, failure=failure)


def one_of_each(label="jam size"):
    return result(
        {
            "flux": Scalar(0.2, error=0.01, label="flux", unit="cars/step"),
            "sizes": Distribution(
                [1, 2, 4], [0.9, 0.09, 0.01], error=[0.01, 0.005, 0.002], label=label, unit="cars"
            ),
            "profile": Series([0, 1, 2], [0.1, np.nan, -0.3], label="height", x_label="place"),
            "picture": Grid([0, 1, 2], [5, 6], [[1, np.nan, 0], [np.nan, 2, 0]], label="speed"),
            "nothing": None,
        },
        {
            "guess": {
                "flux": Prediction(0.21, "approximate"),
                "sizes": Prediction([0.8, 0.2, 0.0], "exact", k=[1, 2, 3]),
                "nothing": Prediction(None, "exact", note="no jams"),
            }
        },
    )


def sweep(point, **axes):
    """`point(**values)` gives each Result."""
    combinations = itertools.product(*axes.values())
    runs = [point(**dict(zip(axes, values, strict=True))) for values in combinations]
    return Sweep(runs, axes=list(axes))
