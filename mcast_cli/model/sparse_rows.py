"""A matrix with one row a sink, for when sinks × nodes would not fit in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcast_cli.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Row k has `values[start[k] : start[k + 1]]` in those `columns`, and `default[k]` elsewhere.

    Within a row the columns rise. It reads like an array in `len`, `shape`, `*` and iteration.
    """

    width: int
    default: Floats
    start: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of_entries(
        cls, width: int, default: Floats, rows: Ints, columns: Ints, values: Floats
    ) -> "SparseRows":
        """From (row, column, value) triples in any order, with no position twice."""
        order = np.argsort(rows * width + columns)
        start = np.searchsorted(rows[order], np.arange(len(default) + 1))
        return cls(width, default, start, columns[order], values[order])

    @classmethod
    def stacked(cls, parts: Sequence["SparseRows"]) -> "SparseRows":
        start = np.cumsum(np.concatenate([[0], *(np.diff(part.start) for part in parts)]))
        arrays = zip(*((part.default, part.columns, part.values) for part in parts), strict=True)
        default, columns, values = map(np.concatenate, arrays)
        return cls(parts[0].width, default, start, columns, values)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.default), self.width

    @property
    def rows(self) -> Ints:
        """The row of each listed value."""
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    def __len__(self) -> int:
        return len(self.default)

    def __getitem__(self, row: int) -> Floats:
        whole, listed = np.full(self.width, self.default[row]), slice(*self.start[row : row + 2])
        whole[self.columns[listed]] = self.values[listed]
        return whole

    def __iter__(self) -> Iterator[Floats]:
        return map(self.__getitem__, range(len(self)))

    def __mul__(self, factor: float) -> "SparseRows":
        return replace(self, default=self.default * factor, values=self.values * factor)

    def at(self, rows: Ints, columns: Ints | int) -> Floats:
        """The entries at these positions."""
        keys = np.append(self.rows * self.width + self.columns, len(self) * self.width)
        wanted = rows * self.width + columns
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, np.append(self.values, 0)[found], self.default[rows])
