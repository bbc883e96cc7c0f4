import pytest

from ca_cli.progress import Meter, duration
from ca_core import Progress


def test_time_left_ignores_compiling_and_resumed_points():
    now = [0.0]
    meter = Meter(clock=lambda: now[0])
    for now[0], done, text in [(0, 400, "compiling"), (50, 500, ""), (60, 600, "")]:
        meter(Progress(done, 1000, done // 100, 10, text))
    assert str(meter) == "60%, 6 of 10 points, 40 s left"


def test_work_of_unknown_size_shows_its_own_words():
    meter = Meter()
    meter(Progress(0, 0, 0, 1, "order 3\x1b"))
    assert str(meter) == "order 3\\x1b"


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.1, "1 s"), (600, "10 min"), (9000, "2.5 h"), (864_000, "10 days")]
)
def test_durations(seconds, text):
    assert duration(seconds) == text
