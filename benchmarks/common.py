"""What the benchmarks share: where the data lie, how to time, and how to print."""

import math
import os
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

Returned = TypeVar("Returned")

ROOT = Path(__file__).parent.parent
SHARED = Path(os.environ.get("MCAST_DATA", ROOT / "no-data"))
DATA = SHARED / "data"
BENCH = SHARED / "bench"


def timed(work: Callable[[], Returned]) -> tuple[Returned, float]:
    start = time.perf_counter()
    returned = work()
    return returned, time.perf_counter() - start


def median_seconds(work: Callable[[], object]) -> float:
    """Of five runs, or of fewer if they are long."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        times.append(timed(work)[1])
    return statistics.median(times)


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def heading(text: str) -> None:
    print(f"\n## {text}\n", flush=True)


def table_head(columns: Sequence[str]) -> None:
    table_row(columns)
    print("|" + "---|" * len(columns), flush=True)


def table_row(cells: Iterable[object]) -> None:
    texts = [
        f"{cell:.3g}" if isinstance(cell, float) and cell < 1e3 else _whole(cell) for cell in cells
    ]
    print(f"| {' | '.join(texts)} |", flush=True)


def _whole(cell: object) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) else str(cell)


def target(text: str, met: bool) -> None:
    print(f"- {'Met' if met else 'MISSED'}: {text}", flush=True)
