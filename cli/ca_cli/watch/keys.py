"""Single key presses, without waiting for Enter."""

import contextlib
import os
import re
import select
import signal
import sys
import time
from collections.abc import Callable, Iterator

_KEY = re.compile(r"\x1b[\[O][0-9;]*.|.", re.DOTALL)
_ARROWS = {"C": "right", "D": "left"}

Keys = Callable[[float], list[str]]  # waits for so many seconds at most


@contextlib.contextmanager
def keyboard() -> Iterator[Keys]:
    """Yield a reader of keys, and restore the terminal however the block ends.

    Without a POSIX terminal no keys arrive, and Ctrl-C is the way out.
    """
    if sys.platform == "win32" or not (sys.stdin and sys.stdin.isatty()):
        yield _no_keys
        return
    import termios
    import tty

    terminal = sys.stdin.fileno()
    before = termios.tcgetattr(terminal)
    handlers = {
        signal.SIGTERM: signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number)),
        # Suspending would leave the shell on our screen, with no cursor.
        signal.SIGTSTP: signal.signal(signal.SIGTSTP, signal.SIG_IGN),
    }
    try:
        tty.setcbreak(terminal, termios.TCSANOW)
        yield lambda seconds: _read(terminal, seconds)
    finally:
        termios.tcsetattr(terminal, termios.TCSAFLUSH, before)
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _no_keys(seconds: float) -> list[str]:
    time.sleep(seconds)
    return []


def _read(terminal: int, seconds: float) -> list[str]:
    if not select.select([terminal], [], [], seconds)[0]:
        return []
    typed = os.read(terminal, 256).decode(errors="ignore") or "q"  # nothing: the terminal is gone
    return [_ARROWS.get(key[-1], "") if len(key) > 1 else key for key in _KEY.findall(typed)]
