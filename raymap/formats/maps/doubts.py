"""Checking what was read from a map, and saying how to mend what is doubtful."""

from collections.abc import Mapping

from raymap.drafting.doubts import doubts_about
from raymap.drafting.solids.thin_solids import CUT_M, section
from raymap.site import Note, Site

_MOST_STOREYS = 12
_WIDEST_ENTRANCE_M = 2.6


def check_reading(site: Site, mends: Mapping[str, str], entrance_m: float = _WIDEST_ENTRANCE_M) -> None:
    """Add a note for each kind of doubt that `mends` has a mend for. See `doubts_about` for the kinds."""
    if site.is_outdoor:
        return
    found: dict[str, list[tuple[str, str]]] = {}
    for storey in site.storeys[:_MOST_STOREYS]:
        cut_m = storey.elevation_m + CUT_M
        walls = [wall for wall in site.walls if wall.base_m < cut_m < wall.top_m]
        columns = [column for column in site.columns if column.base_m < cut_m < column.top_m]
        sheets = [section(mesh.vertices[mesh.triangles], cut_m) for mesh in site.meshes]
        for kind, text in doubts_about(walls, columns, sheets, entrance_m).items():
            found.setdefault(kind, []).append((storey.name, text))
    for kind, ((name, text), *_) in found.items():
        place = f"Storey {name}: " if len(site.storeys) > 1 else ""
        # Degrees and map projections leave no doubt of the unit.
        if kind in mends and not (kind == "size" and site.crs):
            site.notes.append(Note("doubtful", f"{place}{text} {mends[kind]}"))
