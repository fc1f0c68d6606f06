"""A linear model as a free-format MPS file or a CPLEX LP file, in the part that all solvers read.

Both minimise, as MPS has no portable way to maximise. Numbers read back to the same bits. The text
comes in chunks, and is never in memory as a whole.
"""

import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator

import numpy as np

from mcast_cli.model.linear_model import LinearModel
from mcast_cli.model.text import all_digits, number, printable

_WIDTH = 100
_LINES_A_CHUNK = 10_000
_ROW_TYPES = {"<=": "L", "=": "E", ">=": "G"}

# Solvers' tolerances are absolute, about 1e-7, and they drop or refuse what is far outside these.
_SMALLEST, _LARGEST = 1e-6, 1e12


def write(model: LinearModel, form: str, title: str) -> Iterator[bytes]:
    """`form` is "mps" or "lp"."""
    _fill_if_empty(model)
    mark, body = ("*", _mps(model)) if form == "mps" else ("\\", _lp(model))
    lines = itertools.chain((f"{mark} {line}".rstrip() for line in _comment(model, title)), body)
    while chunk := list(itertools.islice(lines, _LINES_A_CHUNK)):
        yield "\n".join([*chunk, ""]).encode()


def scale_warning(model: LinearModel) -> str | None:
    """If the numbers are such that a solver may call a wrong answer optimal."""
    sizes = np.abs(np.concatenate([model.costs(), model.terms().values, model.limits()]))
    least, most = sizes[sizes > 0].min(initial=1), sizes.max(initial=1)
    if least >= _SMALLEST and most <= _LARGEST:
        return None
    extreme = f"small as {number(least)}" if least < _SMALLEST else f"large as {number(most)}"
    return (
        f"The model has numbers as {extreme}, so a solver may call a wrong answer optimal. "
        "Use units that bring rates and costs nearer 1, or the solver's exact arithmetic."
    )


def _fill_if_empty(model: LinearModel) -> None:
    """An LP file cannot be without a variable or a row."""
    if not model.variable_count:
        model.add_variables("unused", upper=0.0)
    if not model.row_count:
        model.add_rows("always", [""], [], ">=")


def _comment(model: LinearModel, title: str) -> Iterator[str]:
    for paragraph in filter(None, (title, *model.notes, scale_warning(model))):
        yield from textwrap.wrap(printable(paragraph), _WIDTH - 2)
    for entries in (model.meanings.items(), model.legend):
        width = max((len(name) for name, _ in entries), default=0) + 2
        yield from [""] * bool(entries)
        for name, meaning in entries:
            line = f"{name:{width}}{printable(meaning)}"
            yield from textwrap.wrap(line, _WIDTH - 2, subsequent_indent=" " * width)


def _mps(model: LinearModel) -> Iterator[str]:
    rows = [row.name for row in model.rows()]
    yield from ("NAME mcast FREE", "ROWS", f" N {model.objective_name}")
    yield from (f" {_ROW_TYPES[row.sense]} {row.name}" for row in model.rows())
    yield "COLUMNS"
    columns = zip(model.variables(), model.costs().tolist(), model.by_column(), strict=True)
    for are_binary, run in itertools.groupby(columns, lambda column: column[0].is_binary):
        yield from [" MARKER 'MARKER' 'INTORG'"] * are_binary
        for (name, _, _), cost, terms in run:
            if cost or not terms:
                yield f" {name} {model.objective_name} {all_digits(cost)}"
            yield from (f" {name} {rows[row]} {all_digits(value)}" for row, value in terms)
        yield from [" MARKER 'MARKER' 'INTEND'"] * are_binary
    yield "RHS"
    yield from (f" RHS {row.name} {all_digits(row.limit)}" for row in model.rows() if row.limit)
    yield "BOUNDS"
    for name, upper, _ in model.variables():
        if upper < math.inf:
            yield f" {'UP' if upper else 'FX'} BOUND {name} {all_digits(upper)}"
    yield "ENDATA"


def _lp(model: LinearModel) -> Iterator[str]:
    names = [variable.name for variable in model.variables()]

    def expression(name: str, terms: Iterable[tuple[int, float]], *end: str) -> Iterator[str]:
        words = [_term(value, names[column]) for column, value in terms] or [f"0 {names[0]}"]
        words[0] = words[0].removeprefix("+ ")
        return _wrapped([f"{name}:", *words, *end])

    yield "Minimize"
    costs = model.costs()
    # A variable that is in no row exists only if it is named here.
    named = np.flatnonzero((costs != 0) | ~np.isin(np.arange(len(names)), model.terms().columns))
    objective = zip(named.tolist(), costs[named].tolist(), strict=True)
    yield from expression(model.objective_name, objective)
    yield "Subject To"
    for row, terms in zip(model.rows(), model.by_row(), strict=True):
        yield from expression(row.name, terms, f"{row.sense} {all_digits(row.limit)}")
    yield "Bounds"
    for name, upper, is_binary in model.variables():
        if upper < math.inf and not is_binary:
            yield f" {name} {'<=' if upper else '='} {all_digits(upper)}"
    if model.binary_count:
        yield "Binaries"
        yield from _wrapped(variable.name for variable in model.variables() if variable.is_binary)
    yield "End"


def _term(value: float, name: str) -> str:
    sign = "-" if value < 0 else "+"
    return f"{sign} {name}" if abs(value) == 1 else f"{sign} {all_digits(abs(value))} {name}"


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    """Some readers take no long lines."""
    line = ""
    for word in words:
        if line and len(line) + len(word) >= _WIDTH:
            yield line
            line = "  "
        line += f" {word}"
    yield line
