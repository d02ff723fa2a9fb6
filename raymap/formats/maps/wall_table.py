"""The wall table: one wall to a row."""

import math
from itertools import pairwise
from pathlib import Path

from raymap.drafting.listed_walls import merge_double_lines
from raymap.errors import InputError, did_you_mean, with_count
from raymap.formats.maps import limits
from raymap.formats.maps.options import ReadOptions
from raymap.formats.tables.reader import LENGTH_UNITS, Column, read_table
from raymap.site import Note, Site, Wall
from raymap.site.elements import DEFAULT_HEIGHT_M
from raymap.site.envelope import open_sky_notes

_COLUMNS = (
    Column("x1", ("start_x", "x_start", "from_x"), units=LENGTH_UNITS),
    Column("y1", ("start_y", "y_start", "from_y"), units=LENGTH_UNITS),
    Column("x2", ("end_x", "x_end", "to_x"), units=LENGTH_UNITS),
    Column("y2", ("end_y", "y_end", "to_y"), units=LENGTH_UNITS),
    Column("material", ("materials", "wall_material"), required=False),
    Column("thickness", ("wall_thickness", "thick"), required=False, units=LENGTH_UNITS),
    Column("height", ("wall_height",), required=False, units=LENGTH_UNITS),
    Column("base", ("base_height", "elevation"), required=False, units=LENGTH_UNITS),
    Column("name", ("label",), required=False),
)
_LOWEST_STOREY_M = 2.0
_THICKEST_SLAB_M = 0.6
_THICKEST_LIKELY_M = 3.0
_LARGEST_LIKELY_M = 2000.0


def read_wall_table(path: Path, site: Site, options: ReadOptions) -> None:
    table = read_table(path, _COLUMNS)
    limits.check_count(len(table), limits.MOST_WALL_LINES, "walls")
    ends = zip(*(table.numbers(name).tolist() for name in ("x1", "y1", "x2", "y2")), strict=True)
    sizes = zip(
        table.numbers("thickness", math.nan),
        table.numbers("height", DEFAULT_HEIGHT_M),
        table.numbers("base", 0.0),
        strict=True,
    )
    rows = zip(ends, sizes, table.texts("material", "drywall"), table.texts("name"), strict=True)
    for index, ((x1, y1, x2, y2), (thickness_m, height_m, base_m), material, name) in enumerate(rows):
        if (x1, y1) == (x2, y2):
            site.notes.append(Note("skipped", f"{table.place(index)}: the wall has no length."))
            continue
        try:
            if thickness_m > _THICKEST_LIKELY_M:
                raise InputError(
                    f'a wall {thickness_m:g} m thick? Give metres, or head the column "thickness (mm)".'
                )
            stated_m = None if math.isnan(thickness_m) or thickness_m == 0 else thickness_m
            site.add(
                Wall(
                    (x1, y1),
                    (x2, y2),
                    site.material(material).name,
                    thickness_m=stated_m,
                    height_m=height_m,
                    base_m=base_m,
                    name=name,
                )
            )
        except InputError as error:
            raise InputError(f"{table.place(index)}: {error}") from None
    if not site.walls:
        raise InputError(f"{path}: no wall has any length. Check the columns x1, y1, x2 and y2.")

    for header in table.unused_headers:
        site.notes.append(
            Note(
                "skipped",
                f'The column "{header}" is not used.{did_you_mean(header, [column.name for column in _COLUMNS])}',
            )
        )
    if not table.has("material"):
        site.notes.append(Note("assumed", "The walls are drywall, since there is no material column."))
    if not table.has("height"):
        site.notes.append(Note("assumed", f"The walls are {DEFAULT_HEIGHT_M:g} m high."))
    if (longest_m := max(wall.length_m for wall in site.walls)) > _LARGEST_LIKELY_M:
        site.notes.append(
            Note(
                "assumed",
                f"Lengths are metres, though one wall is then {longest_m:.0f} m long. "
                'If not, head the columns "x1 (mm)" and so on.',
            )
        )
    if options.merge_faces:
        site.walls, site.columns, merged = merge_double_lines(site.walls)
        if merged:
            site.notes.append(
                Note(
                    "mended",
                    with_count(
                        merged,
                        "{} [wall was|walls were] drawn as two lines. [It|Each] is now one wall of that thickness.",
                    ),
                )
            )
    add_storeys(site, options)


def add_storeys(site: Site, options: ReadOptions) -> None:
    """Give bare walls their storeys, floors and ceiling. A storey starts where full-height walls stand on others."""
    levels_m = [min(wall.base_m for wall in site.walls)]
    tops_m = {wall.top_m for wall in site.walls}
    for base_m in sorted({wall.base_m for wall in site.walls if wall.height_m >= _LOWEST_STOREY_M}):
        if base_m - levels_m[-1] >= _LOWEST_STOREY_M and any(
            -1e-6 <= base_m - top_m <= _THICKEST_SLAB_M for top_m in tops_m
        ):
            levels_m.append(base_m)
    if 0 < levels_m[0] < _LOWEST_STOREY_M:
        levels_m[0] = 0.0
    has_room = max(tops_m) - levels_m[-1] >= _LOWEST_STOREY_M
    roof_m = max(tops_m) if has_room else levels_m[-1] + DEFAULT_HEIGHT_M
    for low_m, high_m in pairwise([*levels_m, roof_m]):
        site.add_storey(
            None,
            low_m,
            high_m - low_m,
            floor=options.floor,
            ceiling=options.ceiling if high_m == roof_m else None,
        )
    floor = (
        f"a {options.floor} floor at {', '.join(f'{z:g}' for z in levels_m)} m"
        if options.floor
        else "no floor"
    )
    ceiling = f"a {options.ceiling} ceiling at {roof_m:g} m" if options.ceiling else "no ceiling"
    site.notes.append(Note("assumed", f"There is {floor} and {ceiling} (--floor, --ceiling)."))
    site.notes += open_sky_notes(site)
