"""Workbooks in the .xlsx format. Each sheet holds tables, and a row's number is its line."""

import io
import re
import warnings
import zipfile
from contextlib import suppress
from xml.parsers import expat

import openpyxl

from mcast_cli.formats.draft import Draft
from mcast_cli.formats.limits import (
    MOST_BYTES,
    MOST_DEPTH,
    MOST_IMPLIED_VALUES,
    MOST_PACKING,
    too_deep,
    too_large,
)
from mcast_cli.formats.options import ReadOptions
from mcast_cli.formats.quantities import decimal_mark
from mcast_cli.formats.readers.tables.edge_list import from_tables
from mcast_cli.formats.readers.tables.rows import Row
from mcast_cli.formats.readers.tables.sections import tables_in
from mcast_cli.formats.words import folded, quoted
from mcast_cli.model.errors import InputError

_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ALWAYS_UNPACKED = 2**20  # bytes, however tightly they are packed


def read(data: bytes, options: ReadOptions) -> Draft:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _require_within_limits(archive, len(data))
            # Programs that cannot calculate ask for this, and store 0 or nothing for a formula.
            is_calculated = not _UNCALCULATED.search(archive.read("xl/workbook.xml"))
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions left unread
            sheets = _sheets(data, is_calculated)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl has no error of its own for a damaged file
        raise InputError(
            "this is not an .xlsx workbook, or it is damaged. Save it again, or as CSV."
        ) from None
    if not sheets:
        raise InputError("the workbook has no visible sheet with anything in it. Fill one in.")
    tables = [
        table
        for title, rows in sheets.items()
        for table in tables_in(_without_margin(rows), "\t", options.ends, title)
    ]
    draft = from_tables("xlsx", tables, "\t", options)
    if not is_calculated:
        _require_no_formulas(draft, options)
    # Numbers that are stored as text may have decimal commas, which puts 1.250 in doubt.
    texts = (str(value) for edge in draft.edges for value in edge.attributes.values())
    if decimal_mark(text for text in texts if "," in text) in (",", "?"):
        draft.decimal_mark = "?"
    return draft


def _require_within_limits(archive: zipfile.ZipFile, packed_size: int) -> None:
    """openpyxl has no limits. zipfile unpacks no more than the size that a part declares."""
    size = sum(part.file_size for part in archive.infolist())
    if size > MOST_BYTES:
        raise too_large()
    if size > _ALWAYS_UNPACKED + MOST_PACKING * packed_size:
        raise _past_limit(f"unpacks to more than {MOST_PACKING} times its size")
    depth = elements = 0

    def start(_name: str, _attributes: object) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > MOST_DEPTH:
            raise too_deep()
        if elements > MOST_IMPLIED_VALUES:
            raise _past_limit(f"has more than {MOST_IMPLIED_VALUES:,} XML elements")

    def end(_name: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entities(*_: object) -> None:
        raise InputError("XML entities and declarations are not allowed. Save the workbook again.")

    for part in archive.infolist():
        parser, depth = expat.ParserCreate(), 0
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_entities
        with archive.open(part) as stream, suppress(expat.ExpatError):  # a picture, say
            parser.ParseFile(stream)


def _past_limit(excess: str) -> InputError:
    return InputError(f"the workbook {excess}, which is the limit. Save the sheet as CSV.")


def _sheets(data: bytes, is_calculated: bool) -> dict[str, list[Row]]:
    """The rows of each visible sheet that has any."""
    sheets: dict[str, list[Row]] = {}
    cell_count = 0
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=is_calculated, keep_links=False
    )
    for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
        sheet.reset_dimensions()  # some programs state them wrongly
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if (cell_count := cell_count + max(len(values), 1)) > MOST_IMPLIED_VALUES:
                raise _past_limit(f"spans more than {MOST_IMPLIED_VALUES:,} cells")
            cells = ["" if value is None else _text(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                sheets.setdefault(sheet.title, []).append(Row(line, cells))
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).strip().splitlines())


def _without_margin(rows: list[Row]) -> list[Row]:
    """A table need not start in column A."""
    margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    for row in rows:
        del row.cells[:margin]
        row.is_comment = len(row.cells) == 1 and row.cells[0].startswith(("#", "%"))
    return rows


def _require_no_formulas(draft: Draft, options: ReadOptions) -> None:
    used = {folded(str(key)) for key in (options.cost, options.capacity) if key}
    used.update(() if options.cost else draft.cost_keys)
    used.update(() if options.capacity else draft.capacity_keys)
    for edge in draft.edges:
        figures = (str(value) for key, value in edge.attributes.items() if folded(key) in used)
        for text in (edge.tail, edge.head, *figures):
            if text.startswith("="):
                raise InputError(
                    f"the formula {quoted(text)} has never been calculated. "
                    "Open the workbook in a spreadsheet program, and save it.",
                    line=edge.line,
                )
