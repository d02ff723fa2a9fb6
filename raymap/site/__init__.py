"""What a person would draw: walls, openings, slabs, storeys, buildings, meshes and transmitters."""

from raymap.site.elements import (
    Blocker,
    Building,
    Column,
    Ground,
    Mesh,
    Opening,
    Picture,
    Slab,
    Storey,
    Transmitter,
    Wall,
    Zone,
)
from raymap.site.site import Note, Site

__all__ = [
    "Blocker",
    "Building",
    "Column",
    "Ground",
    "Mesh",
    "Note",
    "Opening",
    "Picture",
    "Site",
    "Slab",
    "Storey",
    "Transmitter",
    "Wall",
    "Zone",
]
