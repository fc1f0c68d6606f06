"""A linear or mixed-integer programme with names, for a solver or for a file.

Variables and rows are added in blocks of arrays. Their names are spelt out only when asked for.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from mcast_cli.model.arrays import Bools, Floats, Ints

Sense = Literal["<=", "=", ">="]


class Terms(NamedTuple):
    """Row `rows[k]` has the variable `columns[k]`, times `values[k]`."""

    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, rows: Ints | int, columns: Ints | int, values: Floats | float = 1.0) -> "Terms":
        """A single number stands for as many as the others have."""
        return cls(*np.broadcast_arrays(np.atleast_1d(rows), columns, values))

    @classmethod
    def joined(cls, parts: Iterable["Terms"]) -> "Terms":
        nothing = cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        return cls(*map(np.concatenate, zip(nothing, *parts, strict=True)))

    def take(self, positions: Ints | Bools) -> "Terms":
        return Terms(self.rows[positions], self.columns[positions], self.values[positions])

    def in_rows(self, kept: Ints) -> "Terms":
        """Only the terms of these rows, which must rise, and are numbered anew from 0."""
        own = self.take(np.isin(self.rows, kept))
        return own._replace(rows=kept.searchsorted(own.rows))


class Names(NamedTuple):
    """For each label, each stem with that label, as in `x_t1` with `s_a`. A label may be empty."""

    stems: Sequence[str]
    labels: Sequence[str]

    @property
    def size(self) -> int:
        return len(self.stems) * len(self.labels)

    def spelt(self) -> Iterator[str]:
        return (f"{stem}_{own}" if own else stem for own in self.labels for stem in self.stems)


class Variable(NamedTuple):
    name: str
    upper: float
    is_binary: bool


class Row(NamedTuple):
    name: str
    sense: Sense
    limit: float


class LinearModel:
    """Minimise a linear objective over variables that are at least 0."""

    def __init__(self) -> None:
        self.objective_name = "cost"
        self.notes: list[str] = []  # paragraphs for whoever reads the model
        self.meanings: dict[str, str] = {}  # of the names, by their pattern
        self.legend: list[tuple[str, str]] = []  # parts of names, and what they stand for
        self.variable_count = self.row_count = self.binary_count = 0
        self._variables: list[tuple[Names, Floats, bool]] = []
        self._rows: list[tuple[Names, Sense, Floats]] = []
        self._terms: list[Terms] = []
        self._costs: list[Terms] = []

    def add_variables(
        self, stem: str, labels: Sequence[str] = ("",), upper: Floats | float = np.inf
    ) -> Ints:
        """Returns their columns."""
        return self._add_columns(Names([stem], labels), upper, are_binary=False)

    def add_binaries(
        self, stem: str, labels: Sequence[str] = ("",), is_free: Bools | bool = True
    ) -> Ints:
        """Those that are not free are held at 0."""
        upper = np.where(is_free, 1.0, np.zeros(len(labels)))
        self.binary_count += int(upper.sum())
        return self._add_columns(Names([stem], labels), upper, are_binary=True)

    def add_rows(
        self,
        stems: str | Sequence[str],
        labels: Sequence[str],
        terms: Iterable[Terms],
        sense: Sense,
        limit: Floats | float = 0.0,
    ) -> None:
        """The terms count these rows from 0, and have no variable twice in a row."""
        names = Names([stems] if isinstance(stems, str) else stems, labels)
        own = Terms.joined(terms)
        self._terms.append(own._replace(rows=own.rows + self.row_count).take(own.values != 0))
        self._rows.append((names, sense, np.broadcast_to(limit, names.size)))
        self.row_count += names.size

    def add_costs(self, columns: Ints, costs: Floats | float) -> None:
        self._costs.append(Terms.of(0, columns, costs))

    def costs(self) -> Floats:
        own = Terms.joined(self._costs)
        return np.bincount(own.columns, own.values, self.variable_count).astype(np.float64)

    def terms(self) -> Terms:
        return Terms.joined(self._terms)

    def limits(self) -> Floats:
        return np.concatenate([np.empty(0), *(limit for _, _, limit in self._rows)])

    def variables(self) -> Iterator[Variable]:
        for names, upper, are_binary in self._variables:
            for name, most in zip(names.spelt(), upper.tolist(), strict=True):
                yield Variable(name, most, are_binary and most > 0)

    def rows(self) -> Iterator[Row]:
        for names, sense, limits in self._rows:
            for name, limit in zip(names.spelt(), limits.tolist(), strict=True):
                yield Row(name, sense, limit)

    def by_row(self) -> Iterator[list[tuple[int, float]]]:
        """Each row's columns, with their coefficients."""
        rows, columns, values = self.terms()
        return _grouped(self.row_count, rows, columns, values)

    def by_column(self) -> Iterator[list[tuple[int, float]]]:
        """Each variable's rows, with its coefficients."""
        rows, columns, values = self.terms()
        return _grouped(self.variable_count, columns, rows, values)

    def _add_columns(self, names: Names, upper: Floats | float, are_binary: bool) -> Ints:
        self._variables.append((names, np.broadcast_to(upper, names.size), are_binary))
        self.variable_count += names.size
        return np.arange(self.variable_count - names.size, self.variable_count)


def _grouped(
    count: int, lines: Ints, indices: Ints, values: Floats
) -> Iterator[list[tuple[int, float]]]:
    order, start = np.argsort(lines, kind="stable"), 0
    indices, values = indices[order], values[order]
    for end in np.bincount(lines, minlength=count).cumsum().tolist():
        yield list(zip(indices[start:end].tolist(), values[start:end].tolist(), strict=True))
        start = end
