"""Paragraphs as a fragment of LaTeX to `\\input`, which needs no package.

A `tabular` breaks neither across pages nor at the margin. So a long table is cut into pieces, and
a wide one gets headings of two lines, then smaller type and wrapped text, and then is cut too.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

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
from mcast_cli.report.markup.latex_text import escaped, width_of


class _Type(NamedTuple):
    """A size of type. Lengths are in its ems."""

    commands: str
    line: float  # of the class `article`
    gap: float  # between columns

    def fits(self, widths: list[float]) -> bool:
        return sum(widths) + self.gap * (len(widths) - 1) <= self.line


_NORMAL, _SMALL = _Type("", 34, 1.2), _Type(r"\footnotesize\setlength{\tabcolsep}{4pt}", 40, 1)
_NARROWEST_TEXT, _LONGEST_WORD, _ROUNDING = 8, 20, 1e-6  # in ems
# Lines of a table that stays whole, and of each piece of a longer one: two fit on a page.
_MOST_LINES, _LINES_A_PIECE = 30, 18

# Each is given only if it is used, and yields to the paper's own.
_DEFINITIONS = {
    r"\toprule": r"""% The rules are those of booktabs, if that is loaded.
\providecommand{\toprule}{\hline}
\providecommand{\midrule}{\hline}
\providecommand{\bottomrule}{\hline}""",
    r"\mcasttable": r"""% With graphicx, a table that is wider than the line shrinks to fit.
\providecommand{\resizebox}[3]{#3}
\providecommand{\mcasttable}[1]{\sbox0{#1}\noindent
  \ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi\par}""",
    r"\mcastchar": r"""% If your fonts have these characters: \newcommand{\mcastchar}[2]{#2}
\providecommand{\mcastchar}[2]{[U+#1]\allowbreak}""",
}
_SETTINGS = r"\raggedright\setlength{\parskip}{\medskipamount}"

_Line = tuple[str, ...]  # a piece of text for each column


def latex(paragraphs: Iterable[Paragraph]) -> str:
    body = "\n".join(f"{_block(block)}\n" for paragraph in paragraphs for block in paragraph)
    used = [definition for name, definition in _DEFINITIONS.items() if name in body]
    return "\n".join([r"\par\begingroup", *used, _SETTINGS, "", body, "\\endgroup\n"])


def _block(block: Block) -> str:
    match block:
        case FileHeading(text):
            return rf"{{\samepage\itshape {_prose(text)}\par}}\nopagebreak"
        case Heading(text):
            return rf"{{\samepage\bfseries {_prose(text)}\par}}\nopagebreak"
        case Sentence(text):
            return _prose(text)
        case Table(columns):
            shown = [own._replace(cells=list(map(printable, own.cells))) for own in columns]
            return "\n\n".join(_tabulars(shown))


def _prose(text: str) -> str:
    """A word that may be longer than a line can be broken."""
    words = (_wrapped(word, _LONGEST_WORD) for word in printable(text).split(" "))
    return " ".join(r"\allowbreak{}".join(map(escaped, parts)) for parts in words)


def _tabulars(columns: list[Column]) -> Iterator[str]:
    widths, size = _fitted(columns)
    # The columns up to the first of text say what a row is about, so each part repeats them.
    keys = next((k for k, column in enumerate(columns) if column.is_text), 0) + 1
    if not size.fits(widths) and len(columns) > keys + 1:
        half = (keys + len(columns) + 1) // 2
        yield from _tabulars(columns[:half])
        yield from _tabulars(columns[:keys] + columns[half:])
        return
    # Headings stand on the rule, however many lines each has.
    headings = (_wrapped(own.heading, w)[::-1] for own, w in zip(columns, widths, strict=True))
    head = list(zip_longest(*headings, fillvalue=""))[::-1]
    rows = [
        list(zip_longest(*map(_wrapped, cells, widths), fillvalue=""))
        for cells in zip(*(column.cells for column in columns), strict=True)
    ]
    alignments = "".join("l" if column.is_text else "r" for column in columns)
    for piece in _pieces(rows):
        yield "\n".join(
            [
                rf"\mcasttable{{{size.commands}\begin{{tabular}}{{@{{}}{alignments}@{{}}}}",
                r"\toprule",
                *(_row(own, columns) for own in head),
                r"\midrule",
                *(_row(own, columns) for own in piece),
                r"\bottomrule",
                r"\end{tabular}}",
            ]
        )


def _fitted(columns: list[Column]) -> tuple[list[float], _Type]:
    """The columns' widths and the type, which are the least drastic that fit, if any do."""
    cells = [max(map(width_of, column.cells), default=0.0) for column in columns]
    for heading_width in (width_of, _width_on_two_lines):
        headings = [heading_width(column.heading) for column in columns]
        if _NORMAL.fits(widths := list(map(max, headings, cells))):
            return widths, _NORMAL
    for cap in range(int(_SMALL.line), _NARROWEST_TEXT - 1, -1):
        capped = (min(w, cap) if own.is_text else w for w, own in zip(cells, columns, strict=True))
        if _SMALL.fits(widths := list(map(max, headings, capped))):
            break
    return widths, _SMALL


def _width_on_two_lines(text: str) -> float:
    breaks = [at for at, character in enumerate(f"{text} ") if character == " "]
    return min(max(width_of(text[:at]), width_of(text[at + 1 :])) for at in breaks)


def _wrapped(text: str, width: float) -> list[str]:
    """Only a word that is too long for any line is broken."""
    lines, start, filled = [], 0, 0.0
    for end, character in enumerate(text if width_of(text) > width else ""):
        filled += width_of(character)
        if filled > width + _ROUNDING and character != " " and end > start:
            space = text.rfind(" ", start, end)
            lines.append(text[start : space if space > start else end])
            start = space + 1 if space > start else end
            filled = width_of(text[start : end + 1])
    return [*lines, text[start:]]


def _pieces(rows: list[list[_Line]]) -> list[list[_Line]]:
    """Only a row that is longer than any piece is cut."""
    most = _MOST_LINES if sum(map(len, rows)) <= _MOST_LINES else _LINES_A_PIECE
    pieces: list[list[_Line]] = [[]]
    for row in rows:
        for start in range(0, len(row), most):
            part = row[start : start + most]
            if len(pieces[-1]) + len(part) > most:
                pieces.append([])
            pieces[-1] += part
    return pieces


def _row(line: _Line, columns: list[Column]) -> str:
    texts = (
        text if column.is_text else re.sub(r"(?<!\S)-(?=\d)", "\N{MINUS SIGN}", text)
        for text, column in zip(line, columns, strict=True)
    )
    return " & ".join(map(escaped, texts)) + r" \\"
