"""``ca sweep``: the product of lists and ranges."""

from typing import Any

import click

import ca_core
from ca_cli.options import MODELS, SIMULATION, takes
from ca_cli.output import carry_out
from ca_cli.parameters import ModelCommand


@click.command("sweep", cls=ModelCommand)
@takes(*SIMULATION, "resume", rules=MODELS)
def command(**options: Any) -> None:
    """Simulate every combination of some lists (0.1,0.25) and ranges (0.05:0.95:0.05).

    A range includes its end. With no list or range, the sweep is over density: the fundamental
    diagram. With --out, each point is saved as soon as it is finished.

    \b
      ca sweep --rules nasch --rules nasch,bjh --vmax 5
      ca sweep --rules vdr --start even,jam --out hysteresis.json
    """
    carry_out(ca_core.sweep, **options)
