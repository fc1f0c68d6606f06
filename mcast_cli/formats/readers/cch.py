"""Rocketfuel's router maps (.cch): a line for each router, with its neighbours."""

import re

from mcast_cli.formats.draft import Draft, Edge, Value
from mcast_cli.formats.words import quoted
from mcast_cli.model.errors import InputError

_ROUTER = re.compile(r"(\d++)\s++@\S*+[^>]*?->([^=]*+)(?:=([^\s!]*+).*)?")


def read(text: str) -> Draft:
    draft = Draft("cch", declares_nodes=False, shows_labels=False, lists_both_ends=True)
    for line, content in enumerate(map(str.strip, text.split("\n")), start=1):
        if not content or content[0] in "#-":  # a negative id is a router of another network
            continue
        if not (router := _ROUTER.fullmatch(content)):
            raise InputError(
                f'cannot read {quoted(content)}. A router is "id @place (n) -> <id> … =name".',
                line=line,
            )
        attributes: dict[str, Value] = {"name": router[3] or ""}
        draft.add_node(router[1], attributes, line)
        neighbours = re.findall(r"<(\d+)>", router[2])
        draft.edges += (Edge(router[1], other, False, {}, line) for other in neighbours)
    return draft
