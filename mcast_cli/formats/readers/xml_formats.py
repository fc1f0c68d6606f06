"""XML of a kind that only its root element tells."""

from mcast_cli.formats.detection import unread_format
from mcast_cli.formats.draft import Draft
from mcast_cli.formats.readers import graphml, sndlib
from mcast_cli.formats.readers.xml_tree import Document
from mcast_cli.model.errors import InputError

_NAMES = {
    "gexf": "GEXF",
    "graph": "XGMML",
    "kml": "KML",
    "mxfile": "draw.io",
    "osm": "OpenStreetMap",
    "svg": "SVG",
    "workbook": "Excel 2003 XML",
}


def read(text: str) -> Draft:
    document = Document(text)
    root = document.root
    if root.tag == "graphml":
        return graphml.from_document(document)
    if root.tag == "network" and root.find("layer") is not None:
        raise unread_format("Net2Plan")
    if root.tag == "network" and root.find("links") is None:
        return sndlib.from_document(document)
    if root.tag == "html":
        raise InputError("this is a web page, not a network. Download the raw file.")
    raise unread_format(_NAMES.get(root.tag, f"<{root.tag[:40]}> XML"))
