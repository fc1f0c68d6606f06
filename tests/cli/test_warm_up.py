import ast
import importlib
import os
import subprocess
import sys

from mcast_cli.graph import jit
from mcast_cli.workflows.warm_up import exercises
from tests.support import ROOT


def kernels_that_python_calls():
    """By reading the source: each kernel that is called in a function that is none itself."""
    for file in (ROOT / "mcast_cli").rglob("*.py"):
        if not any(word in file.read_text("utf-8") for word in ("mcast_cli.graph", "kernel")):
            continue
        scope = vars(
            importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))
        )
        for part in ast.parse(file.read_text("utf-8")).body:
            if not isinstance(scope.get(getattr(part, "name", None)), jit.Kernel):
                for call in ast.walk(part):
                    name = isinstance(call, ast.Call) and getattr(call.func, "id", None)
                    if isinstance(scope.get(name), jit.Kernel):
                        yield name, scope[name]


def test_warming_up_calls_every_kernel(monkeypatch):
    called, honest = set(), jit.Kernel.compiled
    monkeypatch.setattr(
        jit.Kernel, "compiled", lambda self, *args: (called.add(self), honest(self, *args))[1]
    )
    for _, exercise in exercises():
        exercise()
    kernels = set(kernels_that_python_calls())
    assert len(kernels) > 25
    assert sorted(name for name, kernel in kernels if kernel not in called) == []


def test_it_says_why_it_cannot(tmp_path):
    (tmp_path / "file").touch()
    for variables, cause in [
        ({"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT is set"),
        ({"MCAST_CACHE_DIR": str(tmp_path / "file" / "cache")}, "Set MCAST_CACHE_DIR"),
    ]:
        command = [sys.executable, "-m", "mcast_cli", "warm-up"]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr
