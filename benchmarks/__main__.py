"""Runs the named benchmarks, or all, each in a process of its own and one at a time."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version

from benchmarks.common import DATA

BENCHMARKS = (
    *("shapes", "coded", "first_run", "access", "scale", "steiner", "pace", "packing"),
    *(
        "convex",
        "protection",
        "line_ups",
        "routes",
        "radio",
        "subgradient",
        "reading",
    ),
    *("batch", "lun", "send"),
)
NEED_DATA = ("first_run", "subgradient", "lun")


def main():
    packages = ", ".join(f"{name} {version(name)}" for name in ("highspy", "numba", "numpy"))
    print(f"Python {platform.python_version()}, {packages}; {os.cpu_count()} cores", flush=True)
    failed = False
    for name in sys.argv[1:] or BENCHMARKS:
        if name in NEED_DATA and not DATA.is_dir():
            print(f"\nSkipped {name}: MCAST_DATA names no folder with its data.", flush=True)
        else:
            failed |= subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode != 0
    sys.exit(failed)


if __name__ == "__main__":
    main()
