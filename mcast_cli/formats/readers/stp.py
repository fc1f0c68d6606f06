"""STP, the format of SteinLib and of the PACE 2018 challenge."""

from mcast_cli.formats.draft import BARE_NODE, Draft, Edge, Node, Setting
from mcast_cli.formats.limits import MOST_DECLARED_NODES
from mcast_cli.formats.words import quoted
from mcast_cli.model.errors import InputError

# Lines of problems other than the Steiner tree's. To skip them would solve the wrong one.
_VARIANTS = {
    "tp": "prizes on terminals",
    "rootp": "prizes on terminals",
    "nw": "weights on nodes",
    "md": "limits on degrees",
    "hoplimit": "a limit on hops",
    "g": "groups of terminals",
}
_VARIANT_SECTIONS = {"hopconstraint": "hoplimit", "maximumdegree": "md", "nodeweight": "nw"}


def read(text: str) -> Draft:
    reader = _Reader()
    section = ""
    for line, content in enumerate(text.split("\n"), start=1):
        words = content.partition("#")[0].split()
        if not words:
            continue
        keyword = words[0].lower()
        if section == "graph" and keyword in ("e", "a", "aa"):
            reader.edge(keyword, words, line)
        elif keyword == "section":
            section = " ".join(words[1:]).lower()
        elif keyword == "end":
            section = ""
        elif keyword == "eof":
            break
        elif section in ("comment", "comments"):
            reader.comment(keyword, content.strip()[len(keyword) :].strip().strip('"'), line)
        elif variant := _VARIANT_SECTIONS.get(section.replace(" ", "").removesuffix("s")):
            reader.statement(variant, words, line)
        elif section == "presolve" and keyword == "fixed":
            reader.draft.notices.append(
                f"The file is presolved, with a fixed cost of {' '.join(words[1:])} that no "
                "result includes."
            )
        elif section == "coordinates":
            reader.position(words)
        elif section in ("graph", "terminals") or keyword in _VARIANTS:
            reader.statement(keyword, words, line)
    return reader.finished()


class _Reader:
    def __init__(self) -> None:
        self.draft = Draft("stp", source_among_sinks=True)
        self._counts: dict[str, tuple[int, int]] = {}  # as declared, with the line
        self._terminals: list[str] = []
        self._edge_lines = 0
        self._is_sap = False

    def comment(self, keyword: str, text: str, line: int) -> None:
        if keyword == "name":
            self.draft.settings["name"] = Setting(text, line)
        elif keyword == "problem":
            self._is_sap = text.upper() == "SAP"

    def edge(self, keyword: str, words: list[str], line: int) -> None:
        if len(words) < (5 if keyword == "aa" else 4):
            raise InputError(f'write this line as "{words[0]} tail head cost".', line=line)
        tail, head = self._node(words[1], line), self._node(words[2], line)
        self._edge_lines += 1
        self.draft.edges.append(Edge(tail, head, keyword != "e", {"cost": words[3]}, line))
        if keyword == "aa" or (keyword == "a" and len(words) > 4 and self._is_sap):
            self.draft.edges.append(Edge(head, tail, True, {"cost": words[4]}, line))
        elif keyword == "a" and len(words) > 4:
            self.draft.notices.append(
                'Ignored the fourth number of "A" lines. Under Problem "SAP" it would be the '
                "cost of the way back."
            )

    def position(self, words: list[str]) -> None:
        if len(words) >= 4 and words[1] in self.draft.nodes:
            self.draft.nodes[words[1]] = Node({"x": words[2], "y": words[3]})

    def statement(self, keyword: str, words: list[str], line: int) -> None:
        if keyword in _VARIANTS:
            raise InputError(
                f"this problem has {_VARIANTS[keyword]}, which mcast does not model. "
                "Remove such lines to solve the plain problem.",
                line=line,
            )
        if keyword not in ("nodes", "edges", "arcs", "terminals", "t", "root"):
            if keyword != "optimal":  # the known optimum, which some copies of SteinLib add
                self.draft.notices.append(f"Skipped the lines that start with {quoted(words[0])}.")
            return
        if len(words) != 2:
            raise InputError(f'write this line as "{words[0]}" and one number.', line=line)
        if keyword == "t":
            self._terminals.append(self._node(words[1], line))
        elif keyword == "root":
            self.draft.settings["source"] = Setting(self._node(words[1], line), line)
        else:
            self._declare(keyword, _whole(words[1], line), line)

    def _declare(self, keyword: str, count: int, line: int) -> None:
        if keyword in self._counts:
            raise InputError(f'"{keyword.title()}" is given twice. Keep one.', line=line)
        self._counts[keyword] = count, line
        if keyword == "nodes":
            if count > MOST_DECLARED_NODES:
                raise InputError(
                    f"the file declares {count:,} nodes, and the limit is "
                    f"{MOST_DECLARED_NODES:,}. Check the number.",
                    line=line,
                )
            self.draft.nodes = dict.fromkeys(map(str, range(1, count + 1)), BARE_NODE)

    def _node(self, word: str, line: int) -> str:
        nodes = self.draft.nodes
        if word in nodes or (word := str(_whole(word, line))) in nodes:
            return word
        if "nodes" not in self._counts:
            raise InputError('a line "Nodes N" must come before this one.', line=line)
        raise InputError(f"there is no node {word}: they run from 1 to {len(nodes)}.", line=line)

    def finished(self) -> Draft:
        if "nodes" not in self._counts:
            raise InputError('an STP file needs a "SECTION Graph" with a line "Nodes N".')
        self._check_count(("edges", "arcs"), self._edge_lines, len(self.draft.edges))
        root = self.draft.settings.get("source")
        self._check_count(("terminals",), len(self._terminals), len(self._terminals) + bool(root))
        if self._terminals:
            self.draft.settings.setdefault("source", Setting(self._terminals[0]))
        if "terminals" in self._counts or self._terminals:
            self.draft.settings["sinks"] = Setting(tuple(self._terminals))
        return self.draft

    def _check_count(self, keywords: tuple[str, ...], found: int, or_found: int) -> None:
        declared = [self._counts[keyword] for keyword in keywords if keyword in self._counts]
        total = sum(count for count, _ in declared)
        if declared and total not in (found, or_found):
            raise InputError(
                f"the file declares {total} {keywords[0]} but lists {found}. "
                "If it is not cut short, correct the number.",
                line=declared[0][1],
            )


def _whole(word: str, line: int) -> int:
    if not word.isdecimal() or len(word) > 30:
        raise InputError(f"expected a whole number, not {quoted(word)}.", line=line)
    return int(word)
