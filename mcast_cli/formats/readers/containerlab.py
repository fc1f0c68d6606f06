"""containerlab's topology files, whose links join ports of nodes."""

from mcast_cli.formats.draft import Draft, Edge, Setting, Value
from mcast_cli.formats.readers.yaml_tree import Fields, Items, Tree, parse_yaml
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import counted

_OUTSIDE = ("host", "mgmt-net", "macvlan")  # written like nodes, but no part of the lab
_LINK = 'endpoints: ["a:eth1", "b:eth1"]'


def read(text: str) -> Draft:
    root = _fields(parse_yaml(text))
    topology = _fields(root.get("topology"))
    nodes, links = topology.get("nodes"), topology.get("links") or Items()
    if not isinstance(nodes, Fields) or not isinstance(links, Items):
        raise InputError('a containerlab "topology" needs a mapping "nodes" and a list "links".')
    draft = Draft("containerlab", shows_labels=False)
    if isinstance(name := root.get("name"), str):
        draft.settings["name"] = Setting(name)
    for name, node in nodes.items():
        if not name:
            raise InputError("a node has an empty name. Name it.", line=nodes.line_of(name))
        draft.add_node(name, _attributes(node), nodes.line_of(name))
    for link in links:
        line = getattr(link, "line", links.line)
        ends = _ends(link, line)
        if len(ends) == 2 and all(end in nodes or end not in _OUTSIDE for end in ends):
            draft.edges.append(Edge(ends[0], ends[1], False, _attributes(link), line))
    if left_out := len(links) - len(draft.edges):
        draft.notices.append(f"Left out {counted(left_out, 'link')} to the outside of the lab.")
    return draft


def _fields(tree: Tree | None) -> dict[str, Tree]:
    return {key.lower(): value for key, value in tree.items()} if isinstance(tree, Fields) else {}


def _ends(link: Tree, line: int) -> list[str]:
    """The nodes of `a:eth1` or `{node: a, interface: eth1}`; none if the link has one end."""
    fields = _fields(link)
    if "endpoint" in fields:
        return []
    endpoints = fields.get("endpoints")
    ends = [
        end.partition(":")[0] if isinstance(end, str) else _fields(end).get("node")
        for end in (endpoints if isinstance(endpoints, Items) else ())
    ]
    if len(ends) != 2 or not all(end and isinstance(end, str) for end in ends):
        raise InputError(f"a link needs two ends, as in {_LINK}.", line=line)
    return list(map(str, ends))


def _attributes(tree: Tree) -> dict[str, Value]:
    """Its own plain values, and those under `labels` and `vars`."""
    own = _fields(tree)
    merged = own | _fields(own.get("labels")) | _fields(own.get("vars"))
    return {key: value for key, value in merged.items() if isinstance(value, str)}
