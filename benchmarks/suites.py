"""The inputs of the benchmarks as lists of jobs, for `beside`. Missing public files are skipped."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

from benchmarks import access, convex, families, networks, protection, scale, shapes, subgradient
from benchmarks.common import BENCH, DATA, ROOT, SHARED

# For searches that may not end by themselves.
LIMIT = 10


class Job(NamedTuple):
    name: str
    file: Path
    reading: dict  # keywords of `load`
    solving: dict  # keywords of `solve`


def job(file, reading=None, **solving):
    words = (f"{key}={value}" for key, value in ((reading or {}) | solving).items())
    shown = [word for word in words if not word.startswith(("methods", "time_limit", "s"))]
    return Job(" ".join([file.stem, *shown]), file, reading or {}, solving)


def written(scratch, name, text):
    (scratch / f"{name}.yaml").write_text(text)
    return scratch / f"{name}.yaml"


def cases(scratch):
    """Every case and sample, good or bad, on each engine; the good ones in each variant too."""
    folder = SHARED / "cases" if SHARED.is_dir() else ROOT / "tests" / "cases"
    plain = sorted([*folder.glob("*.*"), *(ROOT / "sample_networks").iterdir()])
    for file in [*plain, *sorted(folder.glob("*/*.*"))]:
        yield job(file, time_limit=LIMIT)
    for file, engine in product(plain, ("lp", "cuts", "subgradient", "smooth")):
        yield job(file, engine=engine, time_limit=LIMIT)
    variants = [{"protect": "link"}, {"protect": "node"}, {"cost_function": "power:2"}]
    variants += [{"utility": "log:30"}, {"utility": "power:9,0.5", "cost_function": "power:1.5"}]
    variants += [{"protect": "link", "cost_function": "power:2"}, {"cost_function": "fortz-thorup"}]
    for file, variant in product(plain, variants):
        yield job(file, variant, time_limit=LIMIT)


def coded(scratch):
    return (job(file, methods="coded", engine="cuts") for file in networks.bench_files(scratch))


def coded_shapes(scratch):
    files = sorted((BENCH / "families").glob("*.yaml"))
    for arcs, (name, family) in product(
        (shapes.SMALL, shapes.LARGE), (families.FAMILIES | families.UNSEEN).items()
    ):
        files.append(written(scratch, f"{name}-{arcs}", families.network_file(family, arcs)))
    return (job(file, methods="coded") for file in files)


def many_sinks(scratch):
    for name, network, options, _ in access.CASES:
        reading = {"protect": "link"} if "--protect" in options else {}
        methods = "unicast" if "unicast" in options else None
        file = written(scratch, name, network())
        yield job(file, reading, methods=methods, time_limit=access.LIMIT)


def large(scratch):
    for name, family in scale.FAMILIES.items():
        file = written(scratch, name, family(scale.ARCS, scale.SINKS))
        yield job(file, methods="coded", gap=0.01, time_limit=2 * LIMIT)
    file = written(scratch, "beyond-pdhg", networks.sparse(scale.ARCS, 2 * scale.SINKS))
    yield job(file, methods="coded", gap=0.01, time_limit=2 * LIMIT)


def steiner(scratch):
    files = [*(DATA / "steinlib").glob("*/*.stp"), *(DATA / "pace2018").rglob("*.gr")]
    return (job(file, methods="steiner", time_limit=LIMIT) for file in sorted(files))


def packing(scratch):
    tight = [file for file in networks.bench_files(scratch) if file.stem.endswith("-tight")]
    files = [*tight, *sorted((BENCH / "families").glob("*-1.yaml"))]
    return (job(file, time_limit=LIMIT) for file in files)


def convex_costs(scratch):
    files = {file.stem: file for file in networks.bench_files(scratch)}
    reading = {"rate": convex.RATE, "cost_function": "delay"}
    for name in ("germany50-16-tight", "gabriel500-16-tight", "europe-32-tight"):
        yield job(files[name], reading, methods="coded")
    yield job(files["germany50-16-tight"], {"rate": 1, "cost_function": "delay"})
    yield job(files["germany50-16-tight"], {"utility": "log:1e5"})


def protected(scratch):
    for name, seed in product(protection.BACKBONES, protection.SEEDS):
        text = networks.backbone(f"sndlib/{name}", protection.SINKS, tight=False, seed=seed)
        yield job(written(scratch, f"{name}-{seed}", text), {"protect": "link"})
    text = networks.backbone("sndlib/germany50", 16, tight=False)
    yield job(written(scratch, "germany50-16", text), {"protect": "link"})
    if protection.ROCKETFUEL.exists():
        problem = protection.rocketfuel(16, 1)
        group = {"source": problem.source_name, "sinks": problem.sink_names}
        yield job(protection.ROCKETFUEL, group | {"protect": "link"}, methods="coded")


def distributed(scratch):
    options = {"methods": "coded", "engine": "subgradient"}
    for system, sinks in product(subgradient.SYSTEMS, subgradient.SINK_COUNTS):
        if (file := DATA / "rocketfuel" / system / "weights.intra").exists():
            group = {"random_sinks": sinks, "seed": 0}
            yield job(file, group, **options)._replace(name=f"{system}-{sinks}")
    for name in subgradient.SIMULATED:
        yield job(ROOT / "tests" / "cases" / f"{name}.yaml", message_passing=True, **options)
    for file in networks.bench_files(scratch)[:2]:
        yield job(file, **options)
        yield job(file, rule="paper", iterations=200, **options)


SUITES = {
    "cases": cases,
    "coded": coded,
    "shapes": coded_shapes,
    "access": many_sinks,
    "scale": large,
    "steiner": steiner,
    "packing": packing,
    "convex": convex_costs,
    "protection": protected,
    "subgradient": distributed,
}
