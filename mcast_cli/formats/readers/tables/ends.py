"""Holds a table's supposed ends against its rows, and refuses to guess where they cast doubt."""

import re

from mcast_cli.formats.draft import Draft
from mcast_cli.formats.quantities import is_number
from mcast_cli.formats.readers.tables.end_names import Ends, Kind, possible_ends, words_of
from mcast_cli.formats.readers.tables.header import Header
from mcast_cli.formats.readers.tables.rows import Row
from mcast_cli.formats.words import quoted
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import listed

_NO_END = {"id", "cost", "weight", "capacity", "link", "edge", "circuit", "cable"}
_NO_END |= {"lon", "lng", "longitude", "lat", "latitude"}
_DEVICE_AND_PORT = re.compile(r"([^:]++):([A-Za-z][A-Za-z -]*+\d[\w/.-]*+)")


def confirm_ends(header: Header, rows: list[Row], draft: Draft) -> None:
    """The rows are as wide as the header."""
    names, ends = header.row.cells, header.ends
    if ends.kind == Kind.UNNAMED:
        _require_ends_first(header, rows)
    else:
        _require_no_rival(header, rows)
    if ends.kind == Kind.UNNAMED or (ends.kind != Kind.END and len(possible_ends(names)) > 1):
        draft.notices.append(f"Took the columns {_both(names, ends)} as the ends of each edge.")


def _require_no_rival(header: Header, rows: list[Row]) -> None:
    names, ends = header.row.cells, header.ends
    if ends.kind == Kind.PORT and len(_other_texts(header, rows)) > 1:
        raise _doubt(header, f"{_both(names, ends)} seem to hold ports, not nodes")
    for rival in possible_ends(names):
        is_alike = rival.kind == Kind.DEVICE or Kind.END != rival.kind == ends.kind
        if _overlap(rival, ends) or not (is_alike or rival.kind == Kind.SITE):
            continue
        pairs = {(row.cells[ends.tail], row.cells[rival.tail]) for row in rows}
        pairs |= {(row.cells[ends.head], row.cells[rival.head]) for row in rows}
        pairs = {pair for pair in pairs if all(pair)}
        # A site may hold several nodes, but one name at two sites is probably two nodes.
        if len({node for node, _ in pairs}) < len(pairs) or (
            is_alike and len({other for _, other in pairs}) < len(pairs)
        ):
            cause = f"{_both(names, ends)} give another network than {_both(names, rival)}"
            raise _doubt(header, cause)


def _require_ends_first(header: Header, rows: list[Row]) -> None:
    names = header.row.cells
    for name in names[:2]:
        if _NO_END.issuperset(words_of(name)) or {"port", "interface"} & set(words_of(name)):
            raise _doubt(header, f"{quoted(name)} does not seem to hold nodes")
    tails, heads = ({row.cells[column] for row in rows} for column in (0, 1))
    for column in _other_texts(header, rows) if tails.isdisjoint(heads) else ():
        if any(row.cells[column] in tails or row.cells[column] in heads for row in rows):
            raise _doubt(header, f"{quoted(names[column])} seems to hold nodes too")


def port_columns(header: Header) -> list[Ends]:
    """What tells cables apart, in a list whose sides have ports and no direction."""
    pairs = [pair for pair in possible_ends(header.row.cells) if pair.is_cable]
    others = [pair for pair in pairs if not _overlap(pair, header.ends)]
    if len(others) == len(pairs) or all(pair.kind != Kind.PORT for pair in others):
        return []
    return [pair for pair in others if pair.kind in (Kind.PORT, Kind.SIDE)]  # or `side_a_name`


def split_off_ports(draft: Draft) -> None:
    """Ends such as `r1:eth0`, each on one link only, are ports; their devices are the nodes."""
    parts: dict[str, tuple[str, ...]] = {}
    partner: dict[str, str] = {}
    for edge in draft.edges:
        for end, other in ((edge.tail, edge.head), (edge.head, edge.tail)):
            match = _DEVICE_AND_PORT.fullmatch(end)
            if not match or partner.setdefault(end, other) != other:
                return
            parts[end] = match.groups()
    if len({device for device, _ in parts.values()}) == len(parts):
        return
    draft.notices.append(f"Took ends such as {quoted(draft.edges[0].tail)} as device and port.")
    draft.lists_both_ends, draft.usual_direction = True, False
    for edge in draft.edges:
        (edge.tail, tail_port), (edge.head, head_port) = parts[edge.tail], parts[edge.head]
        edge.ports = tail_port, head_port


def _other_texts(header: Header, rows: list[Row]) -> list[int]:
    """The columns, beside the ends, that hold words."""
    return [
        column
        for column in range(len(header.row.cells))
        if column not in (header.ends.tail, header.ends.head)
        and any(row.cells[column] and not is_number(row.cells[column]) for row in rows[:20])
    ]


def _overlap(one: Ends, other: Ends) -> bool:
    return not {one.tail, one.head}.isdisjoint((other.tail, other.head))


def _both(names: list[str], ends: Ends) -> str:
    return f"{quoted(names[ends.tail])} and {quoted(names[ends.head])}"


def _doubt(header: Header, cause: str) -> InputError:
    columns = listed([quoted(name) for name in header.row.cells if name], most=12)
    return InputError(
        f"cannot tell which columns hold the ends of an edge: {cause}. "
        f"Choose two of {columns} with --ends A,B.",
        line=header.row.line,
    )
