"""REPETITA's topologies: a counted table of nodes, then one of arcs between their places."""

import re
from collections.abc import Iterator
from itertools import islice

from mcast_cli.formats.draft import Draft, Edge, Value, with_unit
from mcast_cli.formats.words import quoted
from mcast_cli.model.errors import InputError

Lines = Iterator[tuple[int, list[str]]]


def read(text: str) -> Draft:
    numbered = enumerate(map(str.split, text.split("\n")), start=1)
    lines = ((line, words) for line, words in numbered if words and not words[0].startswith("#"))
    draft = Draft("repetita", cost_keys=("weight",), capacity_keys=("bw",))
    nodes = list(_section(lines, "NODES", "label x y"))
    is_placed = len({(x, y) for _, (_, x, y) in nodes}) > 1  # else all lie at 0 0
    for place, (line, (label, x, y)) in enumerate(nodes):
        draft.add_node(str(place), {"label": label} | ({"x": x, "y": y} if is_placed else {}), line)
    for line, words in _section(lines, "EDGES", "label src dest weight bw delay"):
        label, tail, head, weight, bw, delay = words
        attributes: dict[str, Value] = {
            "label": label,
            "weight": weight,
            "bw": with_unit(bw, "kbit/s"),
            "latency": f"{delay} µs",
        }
        draft.edges.append(Edge(tail, head, True, attributes, line))
    if extra := next(lines, None):
        raise InputError("EDGES counts fewer rows than follow. Correct it.", line=extra[0])
    draft.notices.append(
        "Took weight as the cost, bw as the capacity in kbit/s, and delay as latency in µs. "
        "Some sets, such as DEFO's Rocketfuel maps, mean ms."
    )
    return draft


def _section(lines: Lines, keyword: str, header: str) -> Lines:
    line, words = next(lines, (None, []))
    if not re.fullmatch(rf"{keyword} \d{{1,18}}", " ".join(words).upper()):
        raise InputError(
            f'expected "{keyword}" and a count. Check any count above; or is the file cut short?',
            line=line,
        )
    if " ".join(next(lines, (0, []))[1]).lower() != header:
        raise InputError(f'put the header "{header}" below this line.', line=line)
    rows = list(islice(lines, int(words[1])))
    for at, cells in rows:
        if len(cells) != len(header.split()):
            raise InputError(
                f'cannot read {quoted(" ".join(cells))} as "{header}". '
                f"Correct it, or the count of {keyword}.",
                line=at,
            )
    if len(rows) < int(words[1]):
        raise InputError(
            f"{keyword} counts {words[1]} rows, but {len(rows)} follow. "
            "If the file is not cut short, correct the number.",
            line=line,
        )
    return iter(rows)
