"""The files that the manual's examples take to be the reader's own, by name."""

import re
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import plan_pages
import shapely
from map_files import draw_outline, drawing, solid_of
from raster_files import SOUTH, WEST, slope, write_layer, write_raster
from sounders import horn_recording

import raymap

DOCS = Path(__file__).parent.parent / "docs"


def wall_table(path, page="maps.md"):
    path.write_text(re.search(r"```csv\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1])


def native_map(path):
    wall_table(path.with_name("walls.csv"))
    raymap.convert(path.with_name("walls.csv"), path)


def cad_drawing(path):
    document, space = drawing()
    draw_outline(space, solid_of(), "A-WALL")
    draw_outline(space, shapely.box(-1, -1, 9, 7), "outline")
    draw_outline(space, shapely.box(1, 1, 2.5, 2.5), "core-lift")
    document.saveas(path)


def picture(path):
    plan_pages.draw(path, with_dimensions=True)


def survey(path):
    """Two access points in the wall table's rooms."""
    random = np.random.default_rng(0)
    tx = np.repeat([(3, 4, 2.5), (20, 4, 2.5)], 20, axis=0)
    rx = random.uniform((0.5, 0.5, 1), (23.5, 7.5, 1.5), (40, 3))
    table = pd.DataFrame(
        np.hstack([tx, rx]), columns=[f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz"]
    )
    table["path_loss_db"] = 42 + 21 * np.log10(np.linalg.norm(tx - rx, axis=1)) + random.normal(0, 2, 40)
    if path.suffix == ".xlsx":
        table.assign(frequency_ghz=2.44).to_excel(path, index=False)
    else:
        table.to_csv(path, index=False)


def sector_pattern(path):
    off_deg = (np.arange(360) + 180) % 360 - 180
    lines = ["NAME sector", "GAIN 15 dBi"]
    for cut, width_deg in (("HORIZONTAL", 65), ("VERTICAL", 10)):
        losses_db = np.minimum(12 * (off_deg / width_deg) ** 2, 30)
        lines += [f"{cut} 360", *(f"{angle} {loss_db:.2f}" for angle, loss_db in enumerate(losses_db))]
    path.write_text("\n".join(lines))


def town(path):
    """Two blocks, either side of longitude 24.9441 at latitude 60.1712."""
    with osmium.SimpleWriter(str(path)) as writer:
        for block, west in enumerate((24.9435, 24.9443)):
            for index, corner in enumerate(
                shapely.box(west, 60.171, west + 4e-4, 60.1714).exterior.coords[:4]
            ):
                writer.add_node(osmium.osm.mutable.Node(id=4 * block + index + 1, location=corner))
        for block in (0, 1):
            nodes = [4 * block + index for index in (1, 2, 3, 4, 1)]
            writer.add_way(osmium.osm.mutable.Way(id=block + 1, nodes=nodes, tags={"building": "yes"}))


def masts(path):
    path.write_text("name,x,y,z\nnorth,0,30,25\nsouth,0,-30,25\n")


def horn_scan(path):
    """In the office, from its transmitter to (30, 9, 1.5)."""
    paths = raymap.predict(
        "office", None, 28e9, rx=(30, 9, 1.5), reflections=1, diffraction=False, paths=True
    ).paths
    np.savez(path, **horn_recording(paths, snr_db=40))


def hillside(path):
    """Three houses on a slope, with rasters of the ground, the roofs and the trees beside them."""
    houses = [shapely.box(WEST + x, SOUTH + 100, WEST + x + 30, SOUTH + 120) for x in (60, 120, 220)]
    write_layer(path, houses)

    def roofs(x, y):
        return slope(x, y) + 12 * shapely.contains_xy(shapely.union_all(houses), WEST + x, SOUTH + y)

    write_raster(path.with_name("dem.tif"), slope)
    write_raster(path.with_name("dsm.tif"), roofs, cell=2)
    write_raster(path.with_name("trees.tif"), lambda x, y: 12 * (np.hypot(x - 185, y - 110) < 9), cell=2)


WRITERS = {
    "buildings.shp": hillside,
    "scan.npz": horn_scan,
    "plan.csv": wall_table,
    "workshop.csv": lambda path: wall_table(path, "tutorial.md"),
    "plan.geojson": native_map,
    "plan.dxf": cad_drawing,
    "floor.dxf": cad_drawing,
    "floor.pdf": picture,
    "floor.png": picture,
    "survey.csv": survey,
    "survey.xlsx": survey,
    "sector.msi": sector_pattern,
    "town.osm.pbf": town,
    "city.osm": town,
    "masts.csv": masts,
}
