"""A user's script, written against 0.1.0. Never edit it."""

from pathlib import Path

import numpy as np

import ca_core
from ca_core.testing import assert_rule

plugin = Path(__file__).with_name("plugin.py")
short = {"length": 200, "warmup": 400, "steps": 1000, "samples": 3, "seed": 1}

result = ca_core.run(
    "dozy", plugin=plugin, observe="flux,waits", theory="optimist", longest=9, **short
)
assert np.isclose(result["waits"].at(0), result["moving"].value)
assert result["waits"].k.max() <= 9
assert result.theories["optimist"]["moving"].value == 1
result.save("run.json")
assert ca_core.load("run.json")["flux"].error == result["flux"].error

diagram = ca_core.sweep("nasch", p=0, density="0.1:0.9:0.4", observe=["flux"], workers=1, **short)
assert np.allclose(diagram.values("flux"), [0.1, 0.5, 0.1])
assert np.allclose(diagram.values("flux", theory="deterministic"), diagram.values("flux"))
assert diagram.axis("density").tolist() == [0.1, 0.5, 0.9]
diagram.save("diagram.csv")

predicted = ca_core.predict("nasch,bjh", density=0.5, length="inf")
assert abs(predicted.theories["comf"]["flux"].value - 0.3240) < 1e-4

road = ca_core.Simulation("nasch", length=10, positions=[0, 1], speeds=[0, 0], params={"p": 0})
road.step(3)
assert road.positions.tolist() == [2, 4]

assert_rule("nasch")
