"""``ca theory``: predictions alone."""

from typing import Any

import attrs
import click

import ca_core
from ca_cli.options import MODEL, MODELS, OUTPUT, ROAD, SPECS, THEORY, UNITS, given, takes
from ca_cli.output import Delivery, require_success
from ca_cli.parameters import ModelCommand
from ca_cli.progress import showing_progress

_LENGTH = attrs.evolve(
    SPECS["length"], value="CELLS|inf", help="Length of the road; inf is endless. [default: 1000]"
)


@click.command("theory", cls=ModelCommand)
@takes(*MODEL, *ROAD, *UNITS, *THEORY, "config", *OUTPUT, rules=MODELS, length=_LENGTH)
def command(**options: Any) -> None:
    """Predict one setting, or lists and ranges of them, with no simulation and no compilation.

    \b
      ca theory --rules nasch,bjh -L inf -c 0.05:0.95:0.05
    """
    delivery = Delivery.take(options)
    with showing_progress() as progress:
        predicted = ca_core.predict(**given(options), progress=progress)
    delivery.deliver(predicted)
    require_success(predicted)
