"""Where the nodes lie, and the distances between them on the globe."""

import math
import re
from collections.abc import Sequence

import numpy as np

from mcast_cli.formats.draft import BARE_NODE, Draft, Value
from mcast_cli.formats.limits import LARGEST_NUMBER
from mcast_cli.formats.quantities import parse_quantity
from mcast_cli.formats.words import folded
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.errors import InputError

EARTH_RADIUS_KM = 6371.0088  # the mean radius

_DEGREES = [
    (lon, lat) for lon in ("lon", "longitude", "lng", "long") for lat in ("lat", "latitude")
]
_PLANE = [
    ("x", "y"),
    ("x_coordinate", "y_coordinate"),
    ("xcor", "ycor"),
    ("positionx", "positiony"),
    ("posx", "posy"),
]
_PAIRS = ("pos", "position", "coords", "coordinates")
_NOWHERE = (math.nan, math.nan)


def read_positions(draft: Draft, ids: Sequence[str]) -> tuple[Floats | None, bool]:
    """Each node's position, and whether these are longitudes and latitudes."""
    placed = {
        position: {folded(key): value for key, value in attributes.items()}
        for position, node_id in enumerate(ids)
        if (attributes := draft.nodes.get(node_id, BARE_NODE).attributes)
    }
    present = {key for attributes in placed.values() for key in attributes}
    for spellings in (_DEGREES, _PLANE, [(key,) for key in _PAIRS]):
        usable = [keys for keys in spellings if present.issuperset(keys)]
        if not usable:
            continue
        positions = np.full((len(ids), 2), np.nan)
        for node, attributes in placed.items():
            keys = next(
                (keys for keys in usable if keys[-1] in attributes and keys[0] in attributes), ()
            )
            positions[node] = _point([attributes[key] for key in keys])
        if not np.isnan(positions).all():
            stated = spellings is _DEGREES or draft.in_degrees
            return positions, stated and could_be_degrees(positions)
    return None, False


def _point(values: Sequence[Value]) -> tuple[float, float]:
    if len(values) == 1:
        pair = values[0]
        values = re.findall(r"[^\s,;()\[\]!]+", pair) if isinstance(pair, str) else pair
    try:
        x, y = (coordinate(value) for value in values[:2])
    except ValueError:
        return _NOWHERE
    return x, y


def coordinate(value: Value) -> float:
    """A number without a unit. Three decimals are common here, so a comma is a decimal comma."""
    number, unit = parse_quantity(str(value).replace(",", "."))
    if unit or not abs(number) < LARGEST_NUMBER:
        raise InputError("not a coordinate.")
    return number


def could_be_degrees(positions: Floats) -> bool:
    return not (np.abs(positions) > (360, 90)).any()


def great_circle_km(start: Floats, end: Floats) -> Floats:
    """By the haversine formula, to the metre so that every platform gets the same costs."""
    start, end = np.radians(start), np.radians(end)
    east, north = (np.sin((end - start) / 2) ** 2).T
    haversine = north + np.cos(start[:, 1]) * np.cos(end[:, 1]) * east
    return np.asarray(np.round(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1))), 3))


def among_neighbours(positions: Floats, ends: Ints) -> Floats:
    """Put each node that has no position at the mean of its neighbours (Tutte's embedding).

    The mean is taken in space, so that the date line does no harm. A node with no path to any
    position stays without one.
    """
    from scipy import sparse
    from scipy.sparse.linalg import cg

    lost = np.isnan(positions[:, 0])
    lon, lat = np.radians(positions[~lost]).T
    known = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    edges = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(lost), len(lost)))
    neighbours = (edges + edges.T).sign()[lost]
    laplacian = sparse.diags_array(neighbours.sum(axis=1)) - neighbours[:, lost]
    x, y, z = (cg(laplacian, neighbours[:, ~lost] @ axis, rtol=1e-13)[0] for axis in known)
    placed = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    filled = positions.copy()
    filled[lost] = np.where((x != 0) | (y != 0) | (z != 0), placed, np.nan).T
    return filled
