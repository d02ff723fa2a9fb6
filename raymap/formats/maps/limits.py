"""How large a map may be. docs/importing.md lists these."""

from pathlib import Path

from raymap.errors import InputError

MOST_BYTES = 500_000_000
MOST_SCAN_BYTES = 4_000_000_000
MOST_ENTITIES = 5_000_000
"""In a drawing, with each block counted as often as it is inserted. Also the triangles of a mesh."""
MOST_WALL_LINES = 500_000
MOST_BUILDINGS = 500_000
MOST_GIS_BYTES = 4_000_000_000
"""Of a file of layers, of which a crop reads only its part."""
MOST_RASTER_BYTES = 4_000_000_000
MOST_RASTER_CELLS = 400_000_000
"""Of the part that is read."""
MOST_RASTER_BLOCK_CELLS = 100_000_000
"""Of a strip or tile, which is unpacked as a whole. Also of an ASCII grid."""
MOST_TERRAIN_TRIANGLES = 300_000
DEEPEST_BLOCKS = 50
WIDEST_MAP_M = 200_000.0


def check_size(path: Path, size: int, most: int = MOST_BYTES) -> None:
    if size > most:
        raise InputError(
            f"{path}: the file holds more than the limit of {most / 1e6:,.0f} MB. Export only the part that you need."
        )


def check_count(count: float, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"it has {count:,} {what}, and the limit is {most:,}. Export only the part that you need."
        )
