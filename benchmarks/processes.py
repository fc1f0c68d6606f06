"""Runs a command as a user would, and measures the whole process."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

# A child's peak memory starts at its parent's size, so a small process must be the parent.
_LAUNCHER = """
import os, signal, sys, time
report, timeout, *command = sys.argv[1:]
start = time.perf_counter()
child = os.posix_spawn(command[0], command, os.environ)
signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
signal.setitimer(signal.ITIMER_REAL, float(timeout))
_, _, usage = os.wait4(child, 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(time.perf_counter() - start, peak, file=open(report, "w"), flush=True)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: bytes

    @property
    def methods(self):
        return json.loads(self.output)["methods"]


def run(command, timeout=600.0, cache=None):
    """A process that is still running after the timeout is ended, and its output is empty."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report"
        launch = [sys.executable, "-S", "-c", _LAUNCHER, report, timeout, *command]
        variables = os.environ | ({"MCAST_CACHE_DIR": str(cache)} if cache else {})
        done = subprocess.run(
            list(map(str, launch)), stdout=subprocess.PIPE, env=variables, check=True
        )
        return Run(*map(float, report.read_text().split()), done.stdout)


def mcast(*arguments, **how):
    return run([sys.executable, "-m", "mcast_cli", *arguments], **how)


def solve(file, *options, **how):
    return mcast("solve", file, "--format", "json", *options, **how)
