"""Handing a result to the user: the report or JSON, the figure, and the warnings."""

import sys
from typing import Any

import attrs

from ca_cli.console import output, warn
from ca_cli.terminal.render import show
from ca_core import Result, RunError, Sweep
from ca_core.results.encoding import to_json
from ca_core.results.figures import check_plot_path
from ca_core.results.report.outline import outline, warnings_of


@attrs.frozen
class Delivery:
    json: bool = False
    plot: str | None = None

    @classmethod
    def take(cls, options: dict[str, Any]) -> "Delivery":
        """Remove its options from a command's, and check them while no work can be lost."""
        delivery = cls(options.pop("json"), options.pop("plot"))
        if delivery.plot is not None:
            check_plot_path(delivery.plot)
        return delivery

    def deliver(self, whole: Result | Sweep) -> None:
        """The figure comes first, as a pipe may close. If it fails, the numbers still appear."""
        try:
            if self.plot is not None:
                whole.plot(self.plot)
        finally:
            if self.json:
                print(to_json(whole).rstrip("\n"))
            else:
                show(outline(whole), output())
            sys.stdout.flush()
            warn(warnings_of(whole))


def require_success(whole: Result | Sweep) -> None:
    runs = whole.runs if isinstance(whole, Sweep) else [whole]
    failures = [run.failure for run in runs if run.failure is not None]
    if failures:
        raise RunError(
            f"{len(failures):,} of {len(runs):,} points failed. The first: {failures[0]}"
        )
