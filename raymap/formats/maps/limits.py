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
MOST_PAGE_BYTES = 200_000_000
MOST_SVG_BYTES = 50_000_000
MOST_PIXELS = 80_000_000
MOST_PAGE_PATHS = 300_000
MOST_SVG_ELEMENTS = 150_000
DEEPEST_BLOCKS = 50
WIDEST_MAP_M = 200_000.0


def check_size(path: Path, size: int, most: int = MOST_BYTES) -> None:
    if size > most:
        raise InputError(
            f"{path}: the file holds more than the limit of {most / 1e6:,.0f} MB. Export only the part that you need."
        )


def check_page(number: int, pages: int) -> None:
    if not 1 <= number <= pages:
        raise InputError(f"there is no page {number}. Choose one from 1 to {pages}.")


def check_pixels(count: float) -> None:
    if count > MOST_PIXELS:
        raise too_many_pixels()


def too_many_pixels() -> InputError:
    return InputError(
        f"the picture has too many pixels: the limit is {MOST_PIXELS / 1e6:.0f} million. Scale it down."
    )


def too_many_paths(most: int = MOST_PAGE_PATHS) -> InputError:
    return InputError(f"the page has more than the limit of {most:,} shapes. Export fewer layers, or a PNG.")


def check_count(count: float, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"it has {count:,} {what}, and the limit is {most:,}. Export only the part that you need."
        )
