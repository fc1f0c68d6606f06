"""Numbers, names and lists as they appear in messages."""

import math
import re
from collections.abc import Iterable, Sequence

from mcast_cli.model.tolerances import FIT

# Controls, line separators, lone surrogates and the marks that reorder text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

_PREFIXES = ("", "k", "M", "G", "T", "P")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey instead of showing."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def number(value: float) -> str:
    """Seven significant digits, or all the digits before the point: 13, 5.333333, 54527320."""
    if math.isfinite(value) and 1e7 <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{value + 0.0:.7g}"


def with_unit(figure: str, in_bits: bool) -> str:
    """A printed rate in bit/s with the same digits, but as people write it: 1.5 Gbps."""
    if not in_bits or not math.isfinite(value := float(figure)):
        return figure
    steps = sum(abs(value) >= 1000.0**step for step in range(1, len(_PREFIXES)))
    return f"{value / 1000**steps:.12g} {_PREFIXES[steps]}bps"


def milliseconds(latency: float) -> str:
    return f"{number(latency)} ms"


def rounded_down(value: float, digits: int) -> str:
    """For a rate or a share that fits, so that the figure as printed does too."""
    from decimal import ROUND_FLOOR, Context  # only advice needs it, and start-up time counts

    return number(float(Context(digits, ROUND_FLOOR).create_decimal(value * (1 + FIT / 2))))


def rounded_up(value: float, digits: int) -> str:
    """For a latency, so that the figure as printed can be given as the limit."""
    return rounded_down(-value / (1 + FIT), digits).removeprefix("-")


def as_given(value: float) -> str:
    """A figure from the user, with the digits that may tell it from a near one: 2.0000001."""
    return number(value) if float(number(value)) == value else f"{value:.12g}"


def all_digits(value: float) -> str:
    """The shortest figure that reads back as the same number."""
    return repr(value + 0.0).removesuffix(".0")


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 arc", "9 arcs"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(items: Sequence[str], most: int = 6, conjunction: str = "and") -> str:
    """A list in prose, cut short when it is long: "a, b and 7 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean "capacity"?' if some known word is close, else nothing."""
    import difflib  # only errors need it, and start-up time counts

    by_lower_case = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(word.casefold(), by_lower_case, n=3, cutoff=0.7)
    quoted = [f'"{by_lower_case[match]}"' for match in close]
    return f" Did you mean {listed(quoted, conjunction='or')}?" if close else ""


def arcs_and_broadcasts(arcs: int, broadcasts: int) -> list[str]:
    """The counts that are worth giving."""
    parts = [counted(arcs, "arc")] if arcs or not broadcasts else []
    return parts + [counted(broadcasts, "broadcast")] * bool(broadcasts)


def braced(names: Iterable[str], most: int = 6) -> str:
    """Receivers, as in "{a, b}"."""
    shown = list(names)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1} more"]
    return f"{{{', '.join(shown)}}}"
