"""How load time and memory grow with a map's size: python benchmarks/readers.py [FORMAT ...]

Each format is written at a base size, about that of a large real file, and at ten times that. Each is read in a
process of its own, after a tiny one that pays for the imports. A ratio near 10 is linear.
"""

import itertools
import math
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import shapely

import raymap

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import map_files


def spots(count: int, step_m: float) -> Iterator[tuple[float, float]]:
    side = math.ceil(math.sqrt(count))
    return ((step_m * (index % side), step_m * (index // side)) for index in range(count))


def footprints(count: int) -> list[shapely.Polygon]:
    return [map_files.in_degrees(shapely.Point(x, y).buffer(10, 2)) for x, y in spots(count, 30)]


def dxf(rooms: int, folder: Path) -> Path:
    """One connected network of double lines, with a door and furniture in every room."""
    document, space = map_files.drawing()
    door = document.blocks.new("door")
    door.add_arc((0, 1), 0.9, 0, 90)
    door.add_line((0, 1), (0.9, 1))
    outlines = [shapely.box(x, y, x + 5, y + 5).exterior for x, y in spots(rooms, 5)]
    map_files.draw_outline(
        space, shapely.union_all(shapely.buffer(outlines, 0.1, join_style="mitre")).simplify(1e-6)
    )
    for x, y in spots(rooms, 5):
        space.add_blockref("door", (x, y))
        for index in range(100):
            space.add_line((x + 2, y + 2), (x + 3, y + 2 + index / 100), {"layer": "furniture"})
    return map_files.saved(document, folder)


def ifc(rooms: int, folder: Path) -> Path:
    model = map_files.IfcBuilder()
    for x, y in spots(rooms, 5):
        model.prism("IfcWall", shapely.box(x, y + 0.2, x + 0.2, y + 5), 0, 3)
        wall = model.prism("IfcWall", shapely.box(x, y, x + 5, y + 0.2), 0, 3)
        model.fill(wall, "IfcDoor", shapely.box(x + 1, y - 1, x + 2, y + 1), 0, 2)
    return model.saved(folder)


def geojson(buildings: int, folder: Path) -> Path:
    return map_files.write_geojson(
        folder, [map_files.feature(each, height="12") for each in footprints(buildings)]
    )


def osm(buildings: int, folder: Path) -> Path:
    ids, nodes, ways = itertools.count(1), [], []
    for footprint in footprints(buildings):
        corners = {next(ids): corner for corner in footprint.exterior.coords[:-1]}
        nodes += [f'<node id="{key}" lon="{x:.7f}" lat="{y:.7f}"/>' for key, (x, y) in corners.items()]
        refs = "".join(f'<nd ref="{key}"/>' for key in [*corners, min(corners)])
        ways.append(f'<way id="{next(ids)}">{refs}<tag k="building" v="yes"/></way>')
    (folder / "map.osm").write_text("\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"]))
    return folder / "map.osm"


def pbf(buildings: int, folder: Path) -> Path:
    import osmium

    with osmium.SimpleWriter(str(folder / "map.osm.pbf")) as writer:
        for element in osmium.FileProcessor(osm(buildings, folder)):
            writer.add(element)
    return folder / "map.osm.pbf"


def obj(buildings: int, folder: Path) -> Path:
    import trimesh

    blocks = [trimesh.creation.box(bounds=[(x, y, 0), (x + 20, y + 20, 30)]) for x, y in spots(buildings, 40)]
    trimesh.util.concatenate(blocks).export(folder / "map.obj")
    return folder / "map.obj"


def scan(rooms: int, folder: Path) -> Path:
    import trimesh

    room = trimesh.creation.box(bounds=[(0, 0, 0), (4.8, 4.8, 2.8)])
    points = trimesh.sample.sample_surface(room, 30_000, seed=0)[0]
    points = np.concatenate([points + np.array([x, y, 0]) for x, y in spots(rooms, 5)])
    trimesh.PointCloud(points + np.random.default_rng(0).normal(0, 0.01, points.shape)).export(
        folder / "map.ply"
    )
    return folder / "map.ply"


CASES = {dxf: 280, ifc: 60, geojson: 2000, osm: 2000, pbf: 2000, obj: 1000, scan: 4}
NEEDS = {ifc: "ifcopenshell", scan: "open3d"}


def measure(tiny: Path, path: Path) -> tuple[float, float]:
    """Processor seconds, and the growth of peak memory in MB."""
    warnings.simplefilter("ignore")
    raymap.load(tiny)
    before_kb, start_s = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    raymap.load(path)
    return time.process_time() - start_s, (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb
    ) / 1e3


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    print("| Format | File, MB | Time, s | Time ratio | Memory, MB |\n|---|---|---|---|---|")
    for write, base in CASES.items():
        if (sys.argv[1:] and write.__name__ not in sys.argv[1:]) or not find_spec(NEEDS.get(write, "raymap")):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            tiny, *paths = (
                in_own_process(write, n, Path(tempfile.mkdtemp(dir=scratch))) for n in (2, base, 10 * base)
            )
            sizes_mb = [path.stat().st_size / 1e6 for path in paths]
            (small_s, small_mb), (large_s, large_mb) = (in_own_process(measure, tiny, path) for path in paths)
        cells = (
            f"{sizes_mb[0]:.1f} to {sizes_mb[1]:.1f}",
            f"{small_s:.2f} to {large_s:.1f}",
            f"{large_s / small_s:.1f}",
            f"{small_mb:.0f} to {large_mb:.0f}",
        )
        print("|", " | ".join([write.__name__, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
