import fcntl
import os
import pty
import re
import struct
import subprocess
import termios
from contextlib import suppress

import pytest
from support import SMALL, small

from at1xi.results.pace import Pace
from at1xi.solver.progress import Progress
from tests.benchmarks.harness import ENVIRONMENT, Case


def test_time_left_at_an_even_pace():
    pace = Pace(small(), Progress(), now=0)  # It has 20 steps.
    assert pace.seconds_left(1) is None
    for number in range(1, 6):
        pace.step(Progress(number, t=number / 20), now=2 * number)
    assert (pace.part, pace.seconds_left(10)) == pytest.approx((0.25, 30))


def test_a_path_has_no_time_left_until_its_force_falls():
    problem = small(loading__step=None, loading__crack_step=0.1, loading__stop_below=0.5)
    pace = Pace(problem, Progress(), now=0)
    pace.step(Progress(1, t=0.01, force_now=4, force_peak=4), now=1)
    assert pace.seconds_left(1) is None
    pace.step(Progress(2, t=0.01, force_now=3, force_peak=4), now=2)
    assert pace.seconds_left(2) > 0
    pace.step(Progress(3, t=0.01, force_now=2, force_peak=4), now=3)
    assert pace.seconds_left(3) == pytest.approx(0)


def test_the_bar_on_a_terminal_moves_within_a_step(tmp_path):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    case = Case("tearing", SMALL | {"loading.times": [0.3, 0.6, 1.0]})
    environment = ENVIRONMENT | {"TQDM_MININTERVAL": "0"}
    shown = b""
    with subprocess.Popen(
        case.command(tmp_path / "run"), stdout=theirs, env=environment
    ) as process:
        os.close(theirs)
        with suppress(OSError):
            while part := os.read(ours, 4096):
                shown += part
    os.close(ours)
    assert process.returncode == 0
    pattern = r"([\d.]+)%\|[^|]+\| step 3, sweep \d+, load [\d.]+, crack [\d.e-]+, [\d:]+ left"
    parts = list(map(float, re.findall(pattern, shown.decode())))
    assert len(set(parts)) > 5 and parts == sorted(parts) and 66 < parts[0] < parts[-1] <= 100
