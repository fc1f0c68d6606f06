"""Paragraphs as HTML for a notebook. No colour or font is set, so any theme's own apply."""

import html
import re
from collections.abc import Iterable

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

# MathJax 2 and 3 each pass over one of these classes.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def notebook_html(paragraphs: Iterable[Paragraph]) -> str:
    blocks = (_block(block) for paragraph in paragraphs for block in paragraph)
    return "\n".join([f'<div class="{_NO_MATHEMATICS}">', *blocks, "</div>\n"])


def _block(block: Block) -> str:
    match block:
        case FileHeading(text) | Heading(text):
            # A real heading would enter the notebook's table of contents.
            return f"<p><strong>{_escaped(text)}</strong></p>"
        case Sentence(text):
            return f"<p>{_escaped(text)}</p>"
        case Table(columns):
            head = "".join(_cell("th", column.heading, column) for column in columns)
            cells = ([_cell("td", text, column) for text in column.cells] for column in columns)
            body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in zip(*cells, strict=True))
            return f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>"


def _cell(tag: str, text: str, column: Column) -> str:
    style = "text-align: left" if column.is_text else "text-align: right; white-space: nowrap"
    return f'<{tag} style="{style}">{_escaped(text)}</{tag}>'


def _escaped(text: str) -> str:
    """Where a viewer drops the classes, MathJax still pairs no delimiters across elements."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(printable(text)))
