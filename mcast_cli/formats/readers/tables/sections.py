"""Tells a file's tables apart, and finds the one that lists the links."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise, takewhile

from mcast_cli.formats.columns import NOT_AVAILABLE
from mcast_cli.formats.detection import empty_file
from mcast_cli.formats.draft import BARE_NODE, Draft, Node
from mcast_cli.formats.options import ReadOptions
from mcast_cli.formats.readers.tables.end_names import Kind, possible_ends, words_of
from mcast_cli.formats.readers.tables.header import Chosen, Header, find_header
from mcast_cli.formats.readers.tables.rows import Row
from mcast_cli.formats.words import folded, quoted
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import listed

_SUBJECTS = {
    "links": "link|edge|arc|interface|cable|circuit|connection|span",
    "demands": "demand|traffic|flow|stream|lsp|commoditie|request",
    "nodes": "node|vertice|site|device|router",
}
# A title that is no more than `LINKS`, `RSVP_LSP_TABLE` or the count of its rows.
_SECTION = re.compile(
    rf"\W*+(({'|'.join(_SUBJECTS.values())})s\W*+\d*+\W*+|\w+_table)|\d+", re.IGNORECASE
)
# Other comments, such as `# sites`, may only group the rows of one table.
_COMMENT_TITLE = re.compile(
    r"\W*+(nodes|vertices|links|edges|arcs|demands)\W*+\d*+\W*+", re.IGNORECASE
)
_FIGURES = {"cost", "weight", "metric", "capacity"}
_TRAFFIC = {"demand", "traffic"}
_COLUMN_WORDS = _FIGURES | _TRAFFIC | {"name", "id", "label", "node", "site", "device", "type"}
_COLUMN_WORDS |= {"x", "y", "lon", "lng", "longitude", "lat", "latitude"}
_FIGURE = re.compile(r"[-+.$€£]*\d")


@dataclass(eq=False)
class Table:
    titles: list[str]  # its own, then its sheet's
    rows: list[Row]  # with the titles and comments above
    header: Header | None  # if it names two ends

    @property
    def body(self) -> list[list[str]]:
        return [row.cells for row in self.rows if not row.is_note]

    @property
    def subject(self) -> str | None:
        """What it lists, going by its titles, else by its columns."""
        for title in self.titles:
            for subject, things in _SUBJECTS.items():
                if any(re.fullmatch(f"({things})s?", word) for word in words_of(title)):
                    return subject
        names = self.header.row.cells if self.header else []
        words = {word for name in names for word in words_of(name)}
        return "demands" if words & _TRAFFIC and not words & _FIGURES else None

    @property
    def may_list_links(self) -> bool:
        subject = self.subject
        if subject == "demands" or not self.body:
            return False
        if subject == "nodes" and not self.header:  # unless `Sites` only groups some of the links
            return min(_figure_columns(self.body[0]), default=0) == 2
        if self.header or (subject == "links" and any(map(_SECTION.fullmatch, self.titles))):
            return True
        # Under a header in unknown words, the same names turn up in two columns.
        first_column: dict[str, int] = {}
        return any(
            first_column.setdefault(cell, column) != column
            for cells in self.body
            for cell, column in dict(zip(cells, count(), strict=False)).items()
            if cell[:1].isalpha()
        )


def tables_in(rows: list[Row], delimiter: str, chosen: Chosen, sheet: str = "") -> list[Table]:
    if not rows:
        raise empty_file()
    tables = []
    for start, end in pairwise([0, *_later_starts(rows), len(rows)]):
        own = rows[start:end]
        titles = (_title(list(takewhile(lambda row: row.is_note, own))), sheet)
        tables.append(Table(list(filter(None, titles)), own, find_header(own, delimiter, chosen)))
    if len(tables) > 1 and _is_preamble(*tables[:2]):
        preamble = tables.pop(0)
        tables[0].rows[:0] = preamble.rows
    return tables


def _is_preamble(first: Table, second: Table) -> bool:
    """Whether it is only remarks above a header, which the delimiter happens to split."""
    has_figures = any(len(cells) > 2 and _FIGURE.match(cells[2]) for cells in first.body)
    is_table = first.header or has_figures or second.rows[0].is_note
    is_table = is_table or (first.may_list_links and second.subject == "demands")
    return not is_table and second.header is not None


def _later_starts(rows: list[Row]) -> Iterator[int]:
    full = [position for position, row in enumerate(rows) if not row.is_note]
    if not full:
        return
    first, title = rows[full[0]].cells, _title(rows[: full[0]])
    for before, position, after in zip(full, full[1:], [*full[2:], full[-1]], strict=False):
        row, notes = rows[position], rows[before + 1 : position]
        own_title = _title(notes) if notes else ""
        is_retitled = own_title.casefold() not in ("", title.casefold())
        is_titled = is_retitled and not all(note.is_comment for note in notes)
        if row.cells == first:  # under the same title, the header of a printed list's next page
            starts = is_retitled
        elif is_titled and _SECTION.fullmatch(own_title):
            starts = True
        elif is_retitled and _COMMENT_TITLE.fullmatch(title) and not possible_ends(first):
            starts = bool(_COMMENT_TITLE.fullmatch(own_title))
        else:
            starts = _is_heading(rows[before], row, rows[after], is_titled)
        if starts:
            first, title = row.cells, own_title
            yield before + 1


def _title(notes: list[Row]) -> str:
    for row in reversed(notes):
        text = " ".join(row.cells)
        if not row.is_comment or _COMMENT_TITLE.fullmatch(text):
            return text.strip("#%/*[]: ")
    return ""


def _is_heading(above: Row, row: Row, below: Row, is_titled: bool) -> bool:
    """Whether a row is a new header. Its words are not enough: nodes may be `source` or `x`."""
    cells = row.cells
    if not cells[-1][0].isalpha() or cells[-1] in NOT_AVAILABLE or _figure_columns(cells):
        return False
    if below is row or not {*cells[:2]}.isdisjoint(above.cells[:2] + below.cells[:2]):
        return False
    is_apart = row.line > above.line + 1 and len(cells) > 2
    if figures := _figure_columns(below.cells[: len(cells)]):
        has_other_shape = 1 in figures - _figure_columns(above.cells)  # a figure for a head
        return is_titled or (is_apart and has_other_shape) or _names_columns(cells)
    is_keyed = is_apart and not {"name", "id"}.isdisjoint(map(folded, cells))
    return (is_titled or is_keyed) and _names_columns(cells)


def _figure_columns(cells: list[str]) -> set[int]:
    return {column for column, cell in enumerate(cells) if _FIGURE.match(cell)}


def _names_columns(cells: list[str]) -> bool:
    known = _COLUMN_WORDS.intersection(map(folded, cells))
    if len(known) > 1 or known & (_FIGURES | _TRAFFIC):
        return True
    # An edge from `site1` to `site2` has the names of ends too, but no ports.
    return any(not pair.is_cable or pair.kind == Kind.PORT for pair in possible_ends(cells))


def choose_links(tables: list[Table], options: ReadOptions, draft: Draft) -> Table:
    if len(tables) == 1 and options.table is None:
        return tables[0]
    fitting = tables if options.table is None else _named(tables, str(options.table))
    if options.ends:
        fitting = [table for table in fitting if table.header] or fitting
    if len(fitting) > 1:
        fitting = [table for table in fitting if table.may_list_links]
    labels = {table: _label(table, number) for number, table in enumerate(tables, start=1)}
    if len(fitting) != 1:
        choices = listed(list(labels.values()), most=12, conjunction="or")
        raise InputError(
            f"cannot tell which table lists the links: {choices}. Choose one with --table NAME|N; "
            "if several do, join them under one header."
            if options.table is None
            else f"no single table goes by {quoted(options.table)}. Give the number of {choices}."
        )
    if options.table is None:
        taken, others = labels.pop(fitting[0]), listed(list(labels.values()), conjunction="or")
        draft.notices.append(f"Took the links from table {taken}, and none from {others}.")
    return fitting[0]


def _named(tables: list[Table], name: str) -> list[Table]:
    """By number if it is in range, else by title."""
    numbered = [table for number, table in enumerate(tables, start=1) if str(number) == name]
    return numbered or [table for table in tables if folded(name) in map(folded, table.titles)]


def _label(table: Table, number: int) -> str:
    titles = ": ".join(map(quoted, reversed(table.titles)))
    return f"{number} ({titles or f'line {table.rows[0].line}'})"


def add_positions(tables: list[Table], draft: Draft) -> None:
    """Take coordinates for the edges' ends from tables of nodes, whose first column names them."""
    found: dict[str, Node] = {}
    for names, *rows in filter(None, (table.body for table in tables)):
        for cells in rows if {"lat", "latitude", "y"} & set(map(folded, names)) else ():
            found.setdefault(cells[0], Node(dict(zip(names[1:], cells[1:], strict=False))))
    if found:
        ends = (end for edge in draft.edges for end in (edge.tail, edge.head))
        draft.nodes = {end: found.get(end, BARE_NODE) for end in ends}
        draft.shows_labels = False
