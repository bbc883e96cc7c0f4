"""``ca report``: a saved result, shown again or converted."""

from typing import Any

import click

import ca_core
from ca_cli.options import OUTPUT, takes
from ca_cli.output import Delivery
from ca_cli.parameters import SectionedCommand


@click.command("report", cls=SectionedCommand)
@click.argument("file")
@takes(*OUTPUT)
def command(file: str, out: str | None, force: bool, **options: Any) -> None:
    """Show, plot or convert a run or a sweep that was saved as JSON.

    It needs none of the plugins that made the result, and runs no code that the file names.

    \b
      ca report study.json --plot study.pdf --out study.csv
    """
    delivery = Delivery.take(options)
    saved = ca_core.load(file)
    if out is not None:
        saved.save(out, force=force)
    delivery.deliver(saved)
