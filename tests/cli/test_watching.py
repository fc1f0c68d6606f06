import os
import re
import signal
import subprocess
import sys

import pytest

from mcast_cli.cli.watching import watching
from mcast_cli.workflows.workers import Workers


def test_no_input_is_awaited_once_ctrl_c_has_come():
    drawn = []

    def jobs():
        drawn.append("-")
        yield "-"

    with watching(1, "file") as watcher:
        signal.raise_signal(signal.SIGINT)
        results = list(watcher.results(lambda job, watch: job, jobs(), Workers()))
    assert watcher.interrupted
    assert drawn == results == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_rows_that_are_done_while_others_search():
    import pty

    # No tree search proves a hypercube with every other corner as a sink.
    links = [[n, n ^ 1 << bit, 1] for n in range(256) for bit in range(8) if n >> bit & 1]
    sinks = [node for node in range(1, 256) if node.bit_count() % 2 == 0]
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "mcast_cli", "solve", "-", "--method", "spt,unicast,steiner"]
    variables = os.environ | {"TERM": "xterm"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": terminal}
    with subprocess.Popen(command, env=variables, **pipes) as process:
        os.close(terminal)
        process.stdin.write(f"source: 0\nsinks: {sinks}\nlinks: {links}\n".encode())
        process.stdin.close()
        shown = ""
        while "steiner: plan" not in shown:
            shown += os.read(screen, 4096).decode(errors="ignore")
        process.kill()
    os.close(screen)
    assert re.search(r"unicast +512   optimal", shown)
