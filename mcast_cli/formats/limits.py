"""The limits on input. They lie well above real use, and keep a small file from filling memory."""

from mcast_cli.model.errors import InputError

MOST_BYTES = 128 * 2**20  # after unpacking
MOST_DEPTH = 100
MOST_IMPLIED_VALUES = 5_000_000  # by YAML's aliases, DOT's groups and defaults, or a workbook
MOST_PACKING = 100  # times; real workbooks unpack to about 10 or 20 times their size
MOST_DECLARED_NODES = 2_000_000
# Products of a cost and a rate must stay far from overflow.
LARGEST_NUMBER = 1e100


def too_large() -> InputError:
    return InputError(
        f"the file holds more than {MOST_BYTES // 2**20} MB, which is the limit. "
        "Export it with fewer attributes, or as a CSV edge list."
    )


def too_deep(line: int | None = None) -> InputError:
    return InputError(
        f"nested more than {MOST_DEPTH} levels deep, which is the limit. "
        "Look for brackets or tags that are never closed.",
        line=line,
    )
