"""The direction that a table states: in a column, or in the comments above it."""

import re
import unicodedata

from mcast_cli.formats.draft import Draft, stated_direction
from mcast_cli.formats.readers.tables.rows import Row
from mcast_cli.formats.words import folded, quoted
from mcast_cli.model.errors import InputError

# Gephi writes its `Type` column in its user's language.
_COLUMN = re.compile(
    r"(edge_)?type|direction|typ|tipo|tipus|típus|tip|tür|тип|类型|類型|タイプ|種類|유형"
)
_WORD = re.compile(
    r"""(?P<no>(un|on|no[nt]?|n[ãa]o|ne|nie|не|비)[ -]?)?
        (directed|orient[ée]e?|orientat[ao]?|dirig([ée]e?|id[ao]|it)|direcionad[ao]|gericht(et)?
          |řízen[éýá]|u?s?kier\w+an[aey]|ориентированн\w+|орієнтован\w+|방향성)
      | one[ -]?way|unidirectional|irányított|yönlü|有向[的性]?
      | (?P<link>mutual|both|two[ -]?way|bidirectional|irányítatlan|yönsüz|[无無]向[的性]?|무방향성)
    """,
    re.VERBOSE,
)
_SNAP = re.compile(r"\W*(un)?directed\W*($|(\w+ )?(graph|network|edge))", re.IGNORECASE)
_KONECT = re.compile(r"%\W*(asym|sym|bip)\b", re.IGNORECASE)


def direction_column(names: list[str], rows: list[Row], draft: Draft) -> int | None:
    """A `Type` column counts unless it holds something else throughout, such as "fibre"."""
    for column, name in enumerate(names):
        if folded(name) == "directed":
            return column
        if _COLUMN.fullmatch(_plain(folded(name))):
            words = list({row.cells[column]: None for row in rows if row.cells[column]})
            if any(_WORD.fullmatch(_plain(word)) for word in words):
                return column
            if words:
                draft.direction_notice = (
                    f"The column {quoted(name)} holds {quoted(words[0])}, "
                    "which is no word for a direction that mcast knows."
                )
    return None


def direction_in(cell: str, line: int) -> bool | None:
    if word := _WORD.fullmatch(_plain(cell)):
        return not (word["no"] or word["link"])
    return stated_direction(cell, line)


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold()


def konect_kind(notes: list[Row]) -> str | None:
    found = _first_match(_KONECT, notes)
    return found and found[1].lower()


def direction_above(notes: list[Row]) -> bool | None:
    """SNAP writes `# Directed graph`, and KONECT `% asym` or `% sym`."""
    if (kind := konect_kind(notes)) == "bip":
        raise InputError(
            "this is a bipartite KONECT network, whose two columns number different nodes alike. "
            'Give each side its own names, and remove the line "% bip".'
        )
    if kind:
        return kind == "asym"
    found = _first_match(_SNAP, notes)
    return None if found is None else not found[1]


def _first_match(pattern: re.Pattern[str], notes: list[Row]) -> re.Match[str] | None:
    return next(filter(None, (pattern.match(" ".join(row.cells)) for row in notes)), None)
