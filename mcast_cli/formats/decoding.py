"""From bytes to text: compression, encodings and line ends."""

import codecs
import importlib
import io
import re
import zlib

from mcast_cli.formats.limits import MOST_BYTES, too_large
from mcast_cli.model.errors import InputError

_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_SAVE = "Save it as .xlsx or CSV."
_EXPORT = "Export the network as GraphML, GML or CSV."
_NOT_TEXT = {
    rb"\xd0\xcf\x11\xe0": ("an old .xls workbook, or one with a password", _SAVE),
    rb"PK\x03\x04.{0,99}opendocument\.spreadsheet": ("an OpenDocument workbook", _SAVE),
    rb"PK\x03\x04.*xl/workbook\.bin": ("an .xlsb workbook", _SAVE),
    rb"PK\x03\x04": (
        "a zip archive, or a workbook that is cut short",
        "Unpack it, or fetch it again.",
    ),
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar *\0": ("an archive", "Unpack it."),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", _EXPORT),
    rb"SQLite format 3": ("an SQLite database", _EXPORT),
    rb"PAR1\x15": ("a Parquet table", _EXPORT),
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})""")


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text, with "\\n" for every line end, and a notice if the encoding is a guess."""
    data = unpacked(data)
    if is_workbook(data):
        raise InputError("this is an .xlsx workbook, not text. Do not name another format.")
    for magic, (kind, advice) in _NOT_TEXT.items():
        if re.match(magic, data, re.DOTALL):
            raise InputError(f"this is {kind}, not text. {advice}")
    text, notices = _text(data)
    text = text.rstrip("\x1a\x00")  # padding, and the end mark of DOS
    if "\x00" in text:
        raise InputError(
            "the file holds NUL bytes, so it is not text. Export it as GraphML, GML or CSV.",
            line=text.count("\n", 0, text.index("\x00")) + 1,
        )
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if fence := re.match(r"\s*+(```\w*)\n", text):  # copied from Markdown
        text = text.replace(fence[1], "", 1).rstrip().removesuffix("```")
    return text, notices


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def unpacked(data: bytes) -> bytes:
    packer = next((name for magic, name in _PACKERS.items() if re.match(magic, data)), None)
    if packer is not None:
        module = importlib.import_module(packer)
        damage = (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError))
        try:
            with module.open(io.BytesIO(data)) as stream:
                data = stream.read(MOST_BYTES + 1)
        except damage:
            raise InputError(
                "the compressed file is damaged or cut short. Fetch or pack it again."
            ) from None
    if len(data) > MOST_BYTES:
        raise too_large()
    return data


def _text(data: bytes) -> tuple[str, list[str]]:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), []
        except UnicodeError:
            raise InputError(
                f"the file starts as {wide[:6].upper()} text but is not. Save it as UTF-8."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _DECLARED.match(data)
    for encoding in ("utf-8", declared[1].decode()) if declared else ("utf-8",):
        try:
            return data.decode(encoding), []
        except (ValueError, LookupError):
            continue
    # Line by line, since a file that two programs wrote to may be UTF-8 in part.
    text = "".join(map(_line_in_any_encoding, data.splitlines(keepends=True)))
    return text, ["The file is not UTF-8, so it was read as Windows-1252."]


def _line_in_any_encoding(line: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        try:
            return line.decode(encoding)
        except UnicodeError:
            continue
    return line.decode("latin-1")  # the same, but for five bytes that Windows-1252 leaves out


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
