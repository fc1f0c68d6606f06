"""Paragraphs as Markdown: CommonMark, with the pipe tables of GitHub and pandoc."""

import re
from collections.abc import Iterable

from rich.cells import cell_len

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

# Beyond CommonMark's own marks: mathematics, and pandoc's citations, attributes and dashes.
_MARK = re.compile(r"[\\`*_\[\]<>|&#~$^@{}]|(?<=-)-")
# Where a backslash keeps a sentence from starting a list or a definition.
_LIST_MARK = re.compile(r"^(?=[-+:])|^\d+(?=[.)])")

# One long cell should not make every line of the source as long.
_WIDEST_PADDING = 40


def markdown(paragraphs: Iterable[Paragraph]) -> str:
    return "\n".join(f"{_block(block)}\n" for paragraph in paragraphs for block in paragraph)


def _block(block: Block) -> str:
    match block:
        case FileHeading(text):
            return f"## {_escaped(text)}"
        case Heading(text):
            return f"### {_escaped(text)}"
        case Sentence(text):
            return _LIST_MARK.sub(r"\g<0>\\", _escaped(text).lstrip())
        case Table(columns):
            rows = zip(*map(_cells, columns), strict=True)
            return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cells(column: Column) -> list[str]:
    """The heading, the rule that sets the alignment, and the rest; padded, to read well as text."""
    texts = [_escaped(text) for text in (column.heading, *column.cells)]
    width = min(max(3, *map(cell_len, texts)), _WIDEST_PADDING)
    spaces = (" " * (width - cell_len(text)) for text in texts)
    heading, *cells = (
        t + s if column.is_text else s + t for t, s in zip(texts, spaces, strict=True)
    )
    dashes = "-" * (width - 1)
    return [heading, f":{dashes}" if column.is_text else f"{dashes}:", *cells]


def _escaped(text: str) -> str:
    return _MARK.sub(r"\\\g<0>", printable(text))
