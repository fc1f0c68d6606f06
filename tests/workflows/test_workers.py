import itertools
import multiprocessing
import os
import sys
import time
from contextlib import closing

import pytest

from mcast_cli.workflows import processes
from mcast_cli.workflows.jobs import Fault, Watch
from mcast_cli.workflows.workers import Workers, in_order


def square(number, watch):
    if number == 0:
        time.sleep(0.3)  # so that later jobs finish first
    if number == 3:
        os._exit(1)
    if number == 5:
        raise MemoryError
    watch.notice(f"{number} on {os.environ['MCAST_THREADS']} thread")
    return number**2


def test_results_keep_their_order_and_a_dead_worker_costs_only_its_own_job():
    notices, drawn = [], itertools.count()
    results = in_order(square, drawn, Workers(jobs=2), Watch(notice=notices.append))
    with closing(results):
        done = [result for _, result in itertools.islice(results, 8)]
    assert [x for x in done if not isinstance(x, Fault)] == [0, 1, 4, 16, 36, 49]
    assert "worker died" in done[3].message
    assert "out of memory" in done[5].message
    assert notices == [f"{number} on 1 thread" for number in (0, 1, 2, 4, 6, 7)]
    assert next(drawn) < 250, "jobs are drawn only as they are needed"
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(("platform", "width"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_workers_than_it_can_wait_for(platform, width, monkeypatch):
    asked = []
    monkeypatch.setattr(processes, "_executor", asked.append)
    monkeypatch.setattr(sys, "platform", platform)
    assert [processes.Processes(100).width()] == asked == [width]
