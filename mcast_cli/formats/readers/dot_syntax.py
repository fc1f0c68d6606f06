"""The statements of a Graphviz DOT file, parsed by lark.

pydot takes time exponential in the nesting. Graphviz's own parser prints its errors itself, loses
the edges' lines and order, and expands `{a b} -> {c d}` without a limit.
"""

import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import lark

from mcast_cli.formats.limits import MOST_DEPTH, too_deep
from mcast_cli.formats.words import quoted
from mcast_cli.model.errors import InputError

_GRAMMAR = r"""
    graph: [STRICT] (GRAPH | DIGRAPH) [ID] _OPEN _statements _CLOSE
    _statements: (chain | defaults | setting | ";")*
    chain: _operand (ARROW _operand)* _attributes*
    defaults: (GRAPH | NODE | EDGE) _attributes+
    setting: ID "=" ID
    _attributes: "[" (pair | "," | ";")* "]"
    pair: ID "=" ID
    _operand: nodes | subgraph
    nodes: ID _port? ("," ID _port?)*
    _port: _PORT | _PORT _PORT
    subgraph: [SUBGRAPH [ID]] _OPEN _statements _CLOSE

    STRICT: "strict"i
    GRAPH: "graph"i
    DIGRAPH: "digraph"i
    SUBGRAPH: "subgraph"i
    NODE: "node"i
    EDGE: "edge"i
    ARROW: "->" | "--"
    _OPEN: "{"
    _CLOSE: "}"
    _PORT: /:\s*/ ID
    ID: WORD | QUOTED (/\s*\+\s*/ QUOTED)* | HTML
    WORD: /(?:-?(?:[\w.]|[^\s\x00-\x7f])|(?<=[eE])\+)++/
    QUOTED: /"(?:[^"\\]|\\[\s\S])*+"/
    HTML: /<(?:[^<>]|<[^<>]*+>)*+>/
    %ignore /(?:\s+|\/\/.*|#.*|\/\*[\s\S]*?\*\/)+/
"""
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"', re.DOTALL)


class Subgraph(NamedTuple):
    name: str
    statements: list["Chain | Defaults"]


class Chain(NamedTuple):
    """`a -> b -> {c d} [cost=1]`; with one operand, nodes and their attributes."""

    operands: list[list[str] | Subgraph]
    arrows: list[lark.Token]
    attributes: dict[str, str]


class Defaults(NamedTuple):
    kind: str  # "graph", "node" or "edge"
    attributes: dict[str, str]


class Graph(NamedTuple):
    is_strict: bool
    is_directed: bool
    content: Subgraph


def parse_dot(text: str) -> Graph:
    try:
        graph: Any = _parser().parse(text)
    except lark.UnexpectedInput as error:
        is_cut = isinstance(error, lark.UnexpectedToken) and error.token.type == "$END"
        found = quoted(text[error.pos_in_stream or 0 :][:20].partition("\n")[0])
        raise InputError(
            'not valid DOT: a bracket is never closed. Add the "}"; or is the file cut short?'
            if is_cut
            else f"not valid DOT: did not expect {found}. Keep one graph and no title above it, "
            "put names with spaces or signs in double quotes, and pair every bracket.",
            line=max(error.line or 1, 1),
        ) from None
    return Graph(*graph)


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(
        _GRAMMAR,
        start="graph",
        parser="lalr",
        lexer="basic",
        postlex=_DepthLimit(),
        transformer=_Statements(),
    )


class _DepthLimit(lark.lark.PostLex):
    def process(self, stream: Iterator[lark.Token]) -> Iterator[lark.Token]:
        depth = 0
        for token in stream:
            if token.type in ("_OPEN", "_CLOSE"):
                depth += 1 if token == "{" else -1
                if depth > MOST_DEPTH:
                    raise too_deep(token.line)
            yield token


class _Statements(lark.Transformer[lark.Token, Any]):
    """Each method makes a value of the parts of the rule that it is named after."""

    def graph(self, parts: list[Any]) -> Graph:
        strict, kind, name, *statements = parts
        return Graph(bool(strict), kind.type == "DIGRAPH", Subgraph(_text(name), statements))

    def subgraph(self, parts: list[Any]) -> Subgraph:
        return Subgraph(_text(parts[1]), parts[2:])

    def chain(self, parts: list[Any]) -> Chain:
        pairs = []
        while type(parts[-1]) is tuple:
            pairs.append(parts.pop())
        return Chain(parts[::2], parts[1::2], dict(reversed(pairs)))

    def defaults(self, parts: list[Any]) -> Defaults:
        return Defaults(parts[0].lower(), dict(parts[1:]))

    def setting(self, parts: list[lark.Token]) -> Defaults:
        return Defaults("graph", dict([self.pair(parts)]))

    def pair(self, parts: list[lark.Token]) -> tuple[str, str]:
        return _text(parts[0]), _text(parts[1])

    def nodes(self, parts: list[lark.Token]) -> list[str]:
        return list(map(_text, parts))


def _text(token: lark.Token | None) -> str:
    text: str = token.value if token else ""
    if text.startswith('"'):
        return "".join(_QUOTED.findall(text)).replace('\\"', '"').replace("\\\n", "")
    return text[1:-1] if text.startswith("<") else text
