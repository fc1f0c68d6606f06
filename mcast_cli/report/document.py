"""What an output says, whatever it is shown on: paragraphs of headings, sentences and tables.

All text is as it should read. `terminal.py` and the files in `markup/` lay it out and escape it.
"""

from collections.abc import Sequence
from typing import NamedTuple


class Column(NamedTuple):
    heading: str
    cells: list[str]
    is_text: bool = False


class Table(NamedTuple):
    columns: list[Column]
    is_one_of_many: bool = False  # then no time is spent on fitting it to a terminal


class Heading(NamedTuple):
    text: str


class FileHeading(NamedTuple):
    """It stands over all that is said of one file among several."""

    text: str


class Sentence(NamedTuple):
    text: str


Block = FileHeading | Heading | Sentence | Table
Paragraph = list[Block]


def text_columns(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Column]:
    return [Column(heading, [row[k] for row in rows], True) for k, heading in enumerate(headings)]


def lines(heading: str, texts: list[str]) -> Paragraph:
    return [Heading(heading), *map(Sentence, texts)]


def titled_table(heading: str | None, columns: list[Column]) -> Paragraph:
    """Columns that would be empty are left out."""
    table = Table([column for column in columns if any(column.cells)])
    return [table] if heading is None else [Heading(heading), table]
