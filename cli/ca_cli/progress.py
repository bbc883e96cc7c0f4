"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from rich.console import RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ca_cli.console import messages
from ca_cli.streams import printable

if TYPE_CHECKING:
    from ca_core import Progress

QUIET_SECONDS = 0.5  # quicker work shows nothing
LOG_SECONDS = 30.0


class Meter:
    """The latest Progress, and the time left at the recent pace."""

    def __init__(self, title: str = "", clock: Callable[[], float] = time.monotonic) -> None:
        self._title, self._clock = title, clock
        self._latest: Progress | None = None
        self._marks: list[tuple[float, int]] = []  # times and work done, ever further apart

    def __call__(self, progress: "Progress") -> None:
        before, now = self._latest, self._clock()
        self._latest = progress
        if before is None or progress.done < before.done:
            self._marks = []
        elif progress.done > before.done:  # compiling and resumed points say nothing of the pace
            marks = self._marks
            if not marks or now - marks[-1][0] >= max(marks[-1][0] - marks[0][0], 1):
                self._marks = [*marks, (now, progress.done)]

    @property
    def seconds_left(self) -> float | None:
        """Judged by the last half or more of the time, as the first moments are untypical."""
        latest, marks = self._latest, self._marks
        if latest is None or len(marks) < 2 or not marks[-2][1] < latest.done < latest.total:
            return None
        then, done = marks[-2]
        return (self._clock() - then) * (latest.total - latest.done) / (latest.done - done)

    @property
    def share(self) -> float:
        latest = self._latest
        return min(latest.done / latest.total, 1.0) if latest and latest.total else 0.0

    def __str__(self) -> str:
        latest, parts = self._latest, [self._title]
        if latest is None:
            return self._title or "starting"
        if latest.total:
            parts.append(f"{int(100 * self.share)}%")
        if latest.points > 1:
            parts.append(f"{latest.points_done:,} of {latest.points:,} points")
        # Less than a hundredth is too little to go by, unless it has taken a while.
        seconds = self.seconds_left
        if seconds is not None and (self.share >= 0.01 or len(self._marks) > 3):
            parts.append(f"{duration(seconds)} left")
        return ", ".join(printable(part) for part in (*parts, latest.text) if part)

    def __rich__(self) -> RenderableType:
        row = Table.grid(padding=(0, 1))
        text = Text(str(self), no_wrap=True, overflow="crop")
        row.add_row(ProgressBar(total=1.0, completed=self.share, width=24), text)
        return row


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:,.0f} days"


@contextlib.contextmanager
def showing_progress(title: str = "") -> Iterator[Meter]:
    """Yield the callback to pass as `progress`. The bar is gone when the block ends."""
    meter, console, finished = Meter(title), messages(), threading.Event()

    def draw() -> None:
        if finished.wait(QUIET_SECONDS):
            return
        # Standard output is left alone: a stage's print() belongs there, even if it is piped.
        with Live(
            meter, console=console, transient=True, auto_refresh=False, redirect_stdout=False
        ) as live:
            while not finished.wait(0.2):
                live.refresh()

    def log() -> None:
        pause = LOG_SECONDS
        while not finished.wait(pause):
            console.print(str(meter), soft_wrap=True)
            pause = min(2 * pause, 20 * LOG_SECONDS)

    def show() -> None:
        with contextlib.suppress(OSError):  # the work matters more than its progress
            draw() if console.is_interactive else log()

    thread = threading.Thread(target=show, name="progress", daemon=True)
    thread.start()
    try:
        yield meter
    finally:
        finished.set()
        thread.join()
