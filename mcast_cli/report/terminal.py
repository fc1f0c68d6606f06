"""Paragraphs for a terminal, through rich."""

from collections.abc import Iterable

from rich.cells import cell_len
from rich.console import Group, JustifyMethod, RenderableType
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table as RichTable
from rich.text import Text

from mcast_cli.model.text import printable
from mcast_cli.report.document import (
    Block,
    Column,
    FileHeading,
    Heading,
    Paragraph,
    Sentence,
    Table,
)

# However narrow the terminal, no figure or word up to this length is split.
_LONGEST_WHOLE_WORD = 16

# Fitting a table to the terminal takes a millisecond a row, so longer ones are only aligned.
_MOST_WRAPPED_ROWS = 500

_STATUS_STYLES = {
    "optimal": "green",
    "infeasible": "red",
    **dict.fromkeys(["feasible", "unknown", "unbounded"], "yellow"),
}


def render(paragraphs: Iterable[Paragraph]) -> RenderableType:
    """With a blank line between any two."""
    parts = [part for paragraph in paragraphs for part in (Text(), *map(_block, paragraph))]
    return Group(*parts[1:])


def _block(block: Block) -> RenderableType:
    match block:
        case FileHeading(file):
            return plain(f"==> {file} <==", "dim")
        case Heading(text):
            return plain(text, "bold")
        case Sentence(text):
            return plain(text)
        case Table(columns, is_one_of_many):
            return _unwrapped(columns) if is_one_of_many else layout(columns)


def plain(text: str, style: str = "") -> RenderableType:
    """Users' text as text: no markup, no control characters."""
    return Text(printable(text), style)


def layout(columns: list[Column]) -> RenderableType:
    if columns and len(columns[0].cells) > _MOST_WRAPPED_ROWS:
        return _unwrapped(columns)
    table = RichTable(box=None, padding=(0, 0, 0, 3), pad_edge=False, header_style="bold")
    for column in columns:
        justify: JustifyMethod = "left" if column.is_text else "right"
        words = [word for text in (column.heading, *column.cells) for word in text.split()]
        narrowest = min(max(map(cell_len, words), default=0), _LONGEST_WHOLE_WORD)
        table.add_column(
            plain(column.heading), justify=justify, overflow="fold", min_width=narrowest
        )
    is_status = [column.heading == "Status" for column in columns]
    for cells in zip(*(column.cells for column in columns), strict=True):
        styles = [
            _STATUS_STYLES.get(c, "") if s else "" for c, s in zip(cells, is_status, strict=True)
        ]
        table.add_row(*map(plain, cells, styles))
    return table


def _unwrapped(columns: list[Column]) -> Segments:
    padded = []
    for heading, cells, is_text in columns:
        texts = [printable(text) for text in (heading, *cells)]
        width = max(map(cell_len, texts))
        spaces = (" " * (width - cell_len(text)) for text in texts)
        padded.append([t + s if is_text else s + t for t, s in zip(texts, spaces, strict=True)])
    headings, *rows = ("   ".join(cells) for cells in zip(*padded, strict=True))
    return Segments([Segment(headings, Style(bold=True)), Segment("\n".join(["", *rows, ""]))])
