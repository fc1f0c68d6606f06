"""Other solvers, which know a model only from its file."""

import math
import re
import shutil
import subprocess

import highspy
import pytest

from mcast_cli import api
from mcast_cli.formats.writers import programmes

FORMATS = ("mps", "lp")

needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")


def exported(problem, method, path):
    model = api.one_piece_model(problem, method)
    path.write_bytes(b"".join(programmes.write(model, path.suffix[1:], "A test")))
    return path


def read_by_highs(path, **options):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 0, "mip_rel_gap": 0.0, **options}.items():
        assert highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


def by_highs(path, **options):
    """The optimum: infinite if there is no solution, and minus that if there is no least."""
    highs = read_by_highs(path, **options)
    highs.run()
    values = {"kOptimal": highs.getObjectiveValue(), "kInfeasible": math.inf}
    return (values | {"kUnbounded": -math.inf})[highs.getModelStatus().name]


def by_glpk(path, *options):
    form, out = {".mps": "--freemps", ".lp": "--lp"}[path.suffix], path.with_suffix(".solution")
    command = ["glpsol", form, path, "--write", out, *options]
    log = subprocess.run(
        command, capture_output=True, text=True, errors="replace", check=True
    ).stdout
    assert "warning" not in log
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return math.inf
    solution = out.read_text()
    assert re.search("Status: +(INTEGER )?OPTIMAL", solution), log
    return float(re.search(r"^s .* (\S+)$", solution, re.M)[1])


def shown(path, optimum):
    """What mcast shows, by the rule that the file's own comment gives; 0 if no rate fits."""
    comment = " ".join(line[2:] for line in path.read_text("utf-8").splitlines()[:4])
    if rate := re.search(r"is (\S+) divided by the optimum", comment):
        return float(rate[1]) / optimum if optimum > 1e-9 else math.inf
    return -optimum if "minus the greatest" in comment else optimum
