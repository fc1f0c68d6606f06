"""Lists that start with the counts of their nodes and links, as the Inet generator's do."""

from mcast_cli.formats.draft import Draft, Node
from mcast_cli.formats.readers.tables.rows import Row
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import counted


def without_counts(rows: list[Row], notes: list[Row], draft: Draft) -> list[Row]:
    """The rows of links in a table without a header. A section of nodes goes into the draft."""
    counts = _counts(rows[0])
    above = [count for note in notes for count in _counts(note)]
    for stated, rest in ((above, rows), (counts, rows[1:])):
        if stated and _starts_with_nodes(rest, *stated[:2]):
            for row in rest[: stated[0]]:
                position = zip("xy", row.cells[1:], strict=True) if len(row.cells) == 3 else ()
                draft.nodes[row.cells[0]] = Node(dict(position), row.line)
            draft.notices.append(f"Took the {stated[0]} rows below the count line as nodes.")
            return rest[stated[0] :]
    if len(counts) < 2 or not (rest := rows[1:]):
        return rows
    nodes, links = counts
    stands_out = all(len(row.cells) > 2 for row in rest)
    ends = {cell for row in rest for cell in row.cells[:2]}
    if stands_out and len(rest) == links and len(ends) <= nodes:
        draft.notices.append("Took the first row as the counts of nodes and edges.")
        return rest
    if stands_out and len(rest) > 1:
        raise InputError(
            f"this row seems to count {counted(nodes, 'node')} and {counted(links, 'edge')}, but "
            f"{counted(len(rest), 'row')} follow. Is the file cut short? Else correct the row.",
            line=rows[0].line,
        )
    if (len(ends), len(rest)) == (nodes, links):
        raise InputError(
            "this row may be an edge, or the counts of nodes and edges. If it is an edge, put the "
            "header source target above it; else remove it.",
            line=rows[0].line,
        )
    return rows


def _counts(row: Row) -> list[int]:
    words = " ".join(row.cells).lstrip("#%").split()
    are_counts = len(words) <= 2 and all(word.isdecimal() and len(word) < 10 for word in words)
    return list(map(int, words)) if are_counts else []


def _starts_with_nodes(rows: list[Row], nodes: int, links: int | None = None) -> bool:
    """Whether so many rows are numbered in order, and the others join those numbers."""
    if not 1 < nodes < len(rows):
        return False
    ids = [row.cells[0] for row in rows[:nodes]]
    if all(ids != list(map(str, range(first, first + nodes))) for first in (0, 1)):
        return False
    if not {cell for row in rows[nodes:] for cell in row.cells[:2]} <= set(ids):
        return False
    if links is not None:
        return len(rows) == nodes + links
    # The edges of a ring or a path are numbered too, but nearly all lead to those numbers.
    return len({cell for row in rows[:nodes] for cell in row.cells[1:2]} - set(ids)) > 1
