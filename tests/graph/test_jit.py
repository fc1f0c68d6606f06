"""When kernels are compiled, and that nothing about their cache can do more than cost a compile."""

import os
import subprocess
import sys

import pytest

from mcast_cli.graph import jit
from tests.support import ROOT

SCRIPT = """
import sys
import numpy as np
from mcast_cli.graph import digraph, jit
{setup}
print(digraph.group_by(np.array([1, 0, 1]), 2)[1], "numba" in sys.modules)
"""


def run_kernel(cache, setup="jit.use_compiled()", **variables):
    """What became of the kernel: "interpreted", "loaded" or "compiled"."""
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(setup=setup)],
        env=os.environ | {"MCAST_CACHE_DIR": str(cache), **variables},
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    assert done.stdout.startswith("[1 0 2] "), done.stderr
    if "False" in done.stdout:
        return "interpreted"
    return "compiled" if "Compiling" in done.stderr else "loaded"


def test_moderate_work_loads_a_cached_kernel_but_waits_for_no_compiler(tmp_path):
    moderate = "jit.expect(jit.LOAD_SECONDS)"
    assert run_kernel(tmp_path, moderate) == "interpreted"
    assert run_kernel(tmp_path) == "compiled"
    assert run_kernel(tmp_path, moderate) == "loaded"
    assert run_kernel(tmp_path, "jit.expect(jit.LOAD_SECONDS / 2)") == "interpreted"


def test_only_a_kernel_that_has_been_busy_is_worth_compiling(tmp_path, monkeypatch):
    monkeypatch.setenv("MCAST_CACHE_DIR", str(tmp_path))
    seconds = iter([0, 0.01, 0, 0.6 * jit.COMPILE_SECONDS, 0, 0.6 * jit.COMPILE_SECONDS])
    monkeypatch.setattr(jit.time, "thread_time", lambda: next(seconds))
    idle, busy = jit.kernel(lambda: 1), jit.kernel(lambda: 2)
    assert (idle(), busy(), busy.runs_compiled) == (1, 2, False)
    assert (busy(), busy.runs_compiled, idle.runs_compiled) == (2, True, False)
    assert idle.stride(10**6) < busy.stride(10**6) == 10**6


def test_a_damaged_cache_is_replaced(tmp_path):
    assert run_kernel(tmp_path) == "compiled"
    (file,) = tmp_path.rglob("*.kernel")
    sound = file.read_bytes()
    for damaged in (sound[:20], sound[:1000] + bytes(2000) + sound[3000:]):
        file.write_bytes(damaged)
        assert run_kernel(tmp_path) == "compiled"
    assert run_kernel(tmp_path) == "loaded"


def test_a_cache_folder_that_cannot_be_made_is_no_fault(tmp_path):
    (tmp_path / "file").touch()
    assert run_kernel(tmp_path / "file" / "cache") == "compiled"


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on file sizes")
def test_a_full_disk_is_no_fault_and_leaves_nothing_behind(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    setup = f"{limit}; sys.dont_write_bytecode = True; jit.use_compiled()"
    assert run_kernel(tmp_path, setup) == "compiled"
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == []


def test_the_compiler_can_be_switched_off(tmp_path):
    assert run_kernel(tmp_path, NUMBA_DISABLE_JIT="1") == "interpreted"
