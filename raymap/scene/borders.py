"""Panels, and the edges that border them.

A panel is a flat face as the eye sees it: the facets of one surface that hang together. A border is a straight run of
edges along one panel. A path that bends at one border can run across the panel to the border opposite.
"""

import math
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records, groups_of, joined_on, row_dots
from raymap.compiled import record
from raymap.compiled.vectors import VEC
from raymap.scene.edges import NOT_COVERED, place_numbers
from raymap.scene.geometry import Geometry

WEDGE, RIM, INSET = range(3)
"""A corner between two faces; a sheet's free end; and a seam, or an end behind glass."""

BORDER = record(
    middle=VEC, inward=VEC, outward=VEC, low_m="f8", high_m="f8", edge="i8", panel="i8", kind="i8"
)
"""It runs from `low_m` to `high_m` along `edge`, which is one of its pieces.

`inward` points into the panel, and `outward` is the panel's normal. For a wedge that is on the open side.
"""

NO_BORDER = -1
MOST_SKEW_RAD = math.radians(20)
"""Borders that are more askew than this are not opposite each other."""


class Borders(NamedTuple):
    borders: Records
    """By panel."""
    of_edge: IntArray
    """(edge, 2): its borders, or NO_BORDER."""
    panel_of_facet: IntArray

    def opposite(self, chosen: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Pairs of a place in `chosen` and a border across the panel from that one, and the width between them."""
        borders = self.borders
        place, far = joined_on(borders["panel"][chosen], borders["panel"])
        faces = row_dots(borders["inward"][chosen[place]], borders["inward"][far]) < -math.cos(MOST_SKEW_RAD)
        place, far = place[faces], far[faces]
        one, other = borders[chosen[place]], borders[far]
        width_m = row_dots(other["middle"] - one["middle"], one["inward"] - other["inward"]) / 2
        most, least = np.maximum(one["kind"], other["kind"]), np.minimum(one["kind"], other["kind"])
        fits = np.where(
            most == WEDGE, row_dots(one["outward"], other["outward"]) > 0, (least > WEDGE) | (most == RIM)
        )
        fits &= width_m > 0
        return place[fits], far[fits], width_m[fits]


def find_borders(geometry: Geometry, edges: Records) -> Borders:
    panel_of_facet = _panels(geometry)
    pieces = np.zeros((len(edges), 2), BORDER)
    pieces["edge"] = np.arange(len(edges))[:, None]
    is_covered = edges["cover_facet"] != NOT_COVERED
    is_free = edges["first_facet"] == edges["last_facet"]
    pieces["kind"] = np.select([edges["is_seam"] | is_covered, is_free], [INSET, RIM], WEDGE)[:, None]
    facet = np.column_stack([edges["first_facet"], edges["last_facet"]])
    cosine, sine = np.cos(edges["opening_rad"])[:, None], np.sin(edges["opening_rad"])[:, None]
    along, off = edges["along_face"], edges["off_face"]
    pieces["inward"] = np.stack([along, along * cosine + off * sine], axis=1)
    pieces["outward"] = np.stack([off, along * sine - off * cosine], axis=1)

    # From an end behind glass, a path runs along the glass either way.
    facet[is_covered] = edges["cover_facet"][is_covered, None]
    normal = geometry.facets["normal"][facet[is_covered]]
    pieces["outward"][is_covered] = normal
    pieces["inward"][is_covered] = np.cross(edges["direction"][is_covered, None], normal) * [[1.0], [-1.0]]
    pieces["panel"] = panel_of_facet[facet]

    counts = np.repeat(edges["opening_rad"][:, None] > math.pi, 2, axis=1)
    counts[is_free & ~is_covered, 1] = False
    # Of a seam's two facets, the door or window has the lower finish. The path runs along the wall.
    finish = geometry.facets["finish"][facet]
    counts[edges["is_seam"]] = (finish > finish[:, ::-1])[edges["is_seam"]]
    of_edge = np.full(pieces.shape, NO_BORDER)
    borders, of_edge[counts] = _merged(pieces[counts], edges)
    return Borders(borders, of_edge, panel_of_facet)


def _panels(geometry: Geometry) -> IntArray:
    facets = geometry.facets
    owner = np.repeat(np.arange(len(facets)), facets["end_side"] - facets["first_side"])
    place = np.column_stack([place_numbers(geometry.sides["corner"]), facets["surface"][owner]])
    order = np.lexsort(place.T)
    touch = ~np.diff(place[order], axis=0).any(axis=1)
    return groups_of(len(facets), owner[order[:-1]][touch], owner[order[1:]][touch])


def _merged(pieces: Records, edges: Records) -> tuple[Records, IntArray]:
    """One border for the pieces of each run along a panel, and the border of each piece."""
    own = edges[pieces["edge"]]
    sides = [pieces[name] @ (0.27, 0.53, 0.8) > 0 for name in ("inward", "outward")]
    sides[1] &= pieces["kind"] == WEDGE
    key = (pieces["panel"] * len(edges) + own["run"]) * 16 + pieces["kind"] * 4 + sides[0] * 2 + sides[1]
    _, first, border_of = np.unique(key, return_index=True, return_inverse=True)
    borders = pieces[first]
    lines = own[first]
    borders["high_m"] = lines["length_m"]
    for end in (own["start"], own["start"] + own["direction"] * own["length_m"][:, None]):
        at_m = row_dots(end - lines["start"][border_of], lines["direction"][border_of])
        np.minimum.at(borders["low_m"], border_of, at_m)
        np.maximum.at(borders["high_m"], border_of, at_m)
    borders["middle"] = (
        lines["start"] + lines["direction"] * ((borders["low_m"] + borders["high_m"]) / 2)[:, None]
    )
    return borders, border_of
