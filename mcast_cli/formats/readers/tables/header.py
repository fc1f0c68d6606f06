"""Finds a table's delimiter, and the header that names its two ends."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from mcast_cli.formats.quantities import is_number
from mcast_cli.formats.readers.tables.end_names import Ends, Kind, possible_ends
from mcast_cli.formats.readers.tables.rows import SPACES, Row, is_dictionary, rows_of
from mcast_cli.formats.words import folded

_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 100_000

# The two columns that the user names, if any.
Chosen = Sequence[str] | None


class Header(NamedTuple):
    row: Row
    ends: Ends


def delimiter_of(text: str, delimiters: tuple[str, ...], chosen: Chosen) -> str:
    head = text[:_SAMPLE_CHARACTERS]
    if len(text) > len(head):
        head = head.rpartition("\n")[0]

    def merit(mark: str) -> tuple[bool, float]:
        rows = list(islice(rows_of(head, mark), _SAMPLE_ROWS))
        header = find_header(rows, mark, chosen)
        start = header.row.line if header else 0
        body = [row.cells for row in rows if not row.is_comment and row.line > start]
        fit = _fit(body, mark)
        if header is None or (body and fit == 0):
            return False, fit
        # Any header that tabs or commas split would split at spaces too.
        return True, 0.0 if mark == SPACES else 1 + fit

    return max(delimiters, key=merit)


def _fit(rows: list[list[str]], delimiter: str) -> float:
    """How much the rows look like edges: alike in width, with a number after the two ends."""
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0.0
    width, count = widths.most_common(1)[0]
    if delimiter == SPACES:
        count = sum(len(cells) == width and cells[0][-1:] not in ",;|" for cells in rows)
    numeric = sum(map(_has_figure, rows))
    return (count + numeric / 2 + widths.total()) / len(rows)


def find_header(rows: list[Row], delimiter: str, chosen: Chosen) -> Header | None:
    """The first row that names the two ends, unless edges come before it."""
    rows = rows[:_SAMPLE_ROWS]
    for position, row in enumerate(rows):
        cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
        if delimiter == SPACES and not cells[0]:
            del cells[0]
        if chosen:
            tail, head = (_column_named(name, cells) for name in chosen)
            if tail is not None and head is not None and tail != head:
                return Header(Row(row.line, cells), Ends(Kind.END, tail, head))
            continue
        for ends in possible_ends(cells)[:1]:
            header = Header(Row(row.line, cells), ends)
            others = [other for other in rows if other is not row and not other.is_comment]
            if _is_plausible(header, others, delimiter):
                return header
        following = (later.cells for later in rows[position : position + 5])
        if not row.is_comment and all(map(_has_figure, following)):
            break
    return None


def _column_named(name: str, cells: list[str]) -> int | None:
    names = list(map(folded, cells))
    if name in cells:
        return cells.index(name)
    return names.index(folded(name)) if folded(name) in names else None


def _has_figure(cells: list[str]) -> bool:
    return len(cells) > 2 and (is_number(cells[2]) or is_dictionary(cells[2]))


def _is_plausible(header: Header, others: list[Row], delimiter: str) -> bool:
    """Whether the row is a header, and not a title or an edge that happens to have the words."""
    cells, (kind, tail, head, is_cable) = header.row.cells, header.ends
    later = [row for row in others if row.line > header.row.line]
    if any(map(is_number, cells)) or is_dictionary(cells[-1]):
        return False
    if delimiter == SPACES and later and all(len(row.cells) != len(cells) for row in later):
        return False  # "Links from Oslo to Rome"
    ends = {cells[tail], cells[head]}
    # Nodes might be named `a` or `node1`, so such a header needs further evidence.
    if any(is_number(cell) for row in later[:5] for cell in row.cells[: len(cells)]):
        return not is_cable or len(cells) > 2 or all(is_number(row.cells[0]) for row in later)
    rows = [row.cells for row in others if row.cells != cells]
    is_first = len(later) == len(others)
    if not is_cable:
        return (is_first and kind != Kind.OTHER) or not any(ends & set(row) for row in rows)
    if kind in (Kind.DEVICE, Kind.SITE) or len(possible_ends(cells)) > 1:
        is_telling = True
    else:
        is_telling = is_first and kind == Kind.SIDE and (len(cells) > 2 or min(map(len, ends)) > 2)
    spelt = _stems if len(cells) == 2 else set
    return bool(later) and is_telling and not any(spelt(ends) & spelt(row) for row in rows)


def _stems(names: Iterable[str]) -> set[str]:
    """Alike for `host1` and `host7`."""
    return {re.sub(r"\d+", "1", name) for name in names}
