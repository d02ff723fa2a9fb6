"""Draws the example maps in maps/. Run it after changing one: python tools/draw_maps.py"""

from itertools import pairwise, product
from pathlib import Path

import numpy as np
import shapely
from shapely import box

import raymap
from raymap import Building, Column, Ground, Opening, Site, Slab, Storey, Transmitter, Wall, Zone


def corners(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def facade(start, end, bay_m=4.0, glass="glass", **wall):
    """A concrete wall with a window in each bay."""
    length_m = np.hypot(*np.subtract(end, start))
    windows = [
        Opening.window(at + 0.75, bay_m - 1.5, height_m=1.6, material=glass)
        for at in np.arange(0, length_m - 1, bay_m)
    ]
    return Wall(start, end, "concrete", openings=windows, **wall)


def shell(site, width_m, depth_m, **options):
    loop = corners(0, 0, width_m, depth_m)
    return site.add(*(facade(start, end, **options) for start, end in pairwise([*loop, loop[0]])))


def rooms(site, edges_m, back_y, front_y, glazed=(), open_doors=(), **wall):
    """A row of rooms along x, each with a door in its front."""
    site.add(*(Wall((x, back_y), (x, front_y), **wall) for x in edges_m[1:-1]))
    for index, (west, east) in enumerate(pairwise(edges_m)):
        door = Opening.door(0.5, material=None if index in open_doors else "wood")
        site.add(
            Wall(
                (west, front_y),
                (east, front_y),
                "clear_glass" if index in glazed else "drywall",
                openings=[door],
                **wall,
            )
        )


def core(site, west, south, east, north, **wall):
    """Stairs and lifts, with a steel door on the east side."""
    a, b, c, d = corners(west, south, east, north)
    door = Opening.door(1.0, 1.2, material="metal")
    site.add(Wall(a, b, "concrete", **wall), Wall(b, c, "concrete", openings=[door], **wall))
    site.add(Wall(c, d, "concrete", **wall), Wall(d, a, "concrete", **wall))


def cubicles(site, west, spine_y, count, height_m, size_m=2.0):
    """Two rows of desks, back to back."""
    site.add(Wall((west, spine_y), (west + count * size_m, spine_y), "chipboard", height_m=height_m))
    for x in west + size_m * np.arange(count + 1):
        site.add(Wall((x, spine_y - size_m), (x, spine_y + size_m), "chipboard", height_m=height_m))


def office():
    site = shell(Site("office"), 48, 24).add_storey("ground")
    rooms(site, [0, 4, 8, 12, 20, 24, 28, 32, 40, 44, 48], 0, 5, glazed={3, 7}, open_doors={1, 4, 6, 8})
    rooms(site, [0, 8, 12, 16, 20, 28, 32], 24, 19, glazed={0, 4}, open_doors={2, 3, 5})
    site.add(Wall((32, 24), (32, 19)))
    core(site, 7, 9, 13, 15)
    site.add(Wall((35, 9), (41, 9), "brick"), Wall((41, 9), (41, 14), "brick"))
    site.add(
        Wall((41, 14), (35, 14), "glass"),
        Wall((35, 14), (35, 9), "glass", openings=[Opening.door(0.6, material=None)]),
    )
    site.add(
        *(
            Column(box(x - 0.25, y - 0.25, x + 0.25, y + 0.25))
            for x, y in ((18, 15.5), (28, 8.5), (28, 15.5), (40, 19))
        )
    )
    cubicles(site, 34, 21.5, 2, 1.3)
    cubicles(site, 42.5, 20, 2, 1.3)
    return site.add(Transmitter("AP-1", (22, 12, 2.7)))


def open_office():
    site = shell(Site("open_office"), 40, 24).add_storey("ground")
    core(site, 17, 9.5, 23, 14.5)
    for west, spine_y in product((3, 26.5), (4.5, 12, 19.5)):
        cubicles(site, west, spine_y, 5, 1.6)
    site.add(*(Column(box(x - 0.25, y - 0.25, x + 0.25, y + 0.25)) for x, y in product((15, 25), (5, 19))))
    return site.add(Transmitter("AP-west", (10, 8.2, 2.7)), Transmitter("AP-east", (30, 15.8, 2.7)))


def corridor_office():
    site = shell(Site("corridor_office"), 48, 12).add_storey("ground")
    edges_m = list(range(0, 49, 4))
    rooms(site, edges_m, 0, 5, open_doors={2, 7})
    rooms(site, edges_m, 12, 7, glazed={5, 6}, open_doors={4, 10})
    return site.add(Transmitter("AP-1", (18, 6, 2.7)))


def indoor_hall():
    """TR 38.901, Table 7.2-2. Its sites are at the ceiling's 3 m, so here they hang 2 cm below it."""
    site = Site("indoor_hall").add_room(corners(0, 0, 120, 50), "concrete").add_storey("ground")
    places = product((15, 35), range(10, 120, 20))
    return site.add(*(Transmitter(f"S{number}", (x, y, 2.98), 24) for number, (y, x) in enumerate(places, 1)))


def mall():
    site, storey_m, atrium = Site("mall"), 4.5, corners(20, 15, 52, 25)
    for level, name in enumerate(("ground", "upper")):
        wall = {"base_m": level * storey_m, "height_m": storey_m}
        site.add(Storey(name, level * storey_m, storey_m)).add_room(corners(0, 0, 72, 40), "concrete", **wall)
        edges_m = [0, 12, 20, 30, 42, 52, 60, 72]
        for back_y, front_y in ((0, 11), (40, 29)):
            site.add(*(Wall((x, back_y), (x, front_y), **wall) for x in edges_m[1:-1]))
            for west, east in pairwise(edges_m):
                entrance = Opening.door((east - west) / 2 - 1.5, 3, height_m=3, material=None)
                site.add(Wall((west, front_y), (east, front_y), "glass", openings=[entrance], **wall))
        core(site, 4, 17, 10, 23, **wall)
    site.add_room(atrium, "clear_glass", base_m=storey_m, height_m=1.1)
    site.add(
        Slab(0), Slab(storey_m, outline=shapely.Polygon(corners(0, 0, 72, 40), [atrium])), Slab(2 * storey_m)
    )
    site.add(
        *(
            Column(box(x - 0.3, y - 0.3, x + 0.3, y + 0.3), height_m=storey_m)
            for x, y in product((19.5, 36, 52.5), (14.5, 25.5))
        )
    )
    return site.add(Transmitter("atrium", (31, 21, 7.5)))


def street_grid():
    site, draw = Site("street_grid").add(Ground("concrete")), np.random.default_rng(1)
    for column, row in product(range(5), range(6)):
        west, south = 100 * column, 80 * row
        site.add(Building(box(west, south, west + 80, south + 60), float(draw.integers(5, 11) * 3.5)))
    return site.add(Transmitter("micro", (235, 226, 10), 35))


def open_square():
    site, draw = Site("open_square").add(Ground("concrete")), np.random.default_rng(2)
    for (west, east), (south, north) in product(
        ((0, 50), (64, 118), (130, 184), (198, 248)), ((0, 45), (59, 151), (165, 210))
    ):
        if not (60 < west < 190 and south == 59):
            site.add(Building(box(west, south, east, north), float(draw.integers(4, 8) * 3.5), "brick"))
    site.add(
        Building(shapely.Point(150, 120).buffer(6, quad_segs=2).normalize(), 9, "marble", name="monument")
    )
    site.add(*(Zone(box(x, 66, x + 30, 74), 0.5, base_m=0, height_m=9, name="trees") for x in (75, 140)))
    return site.add(Transmitter("lamp", (85, 110, 8), 35))


def macro_district():
    site, draw = Site("macro_district").add(Ground("concrete")), np.random.default_rng(3)
    for column, row in product(range(7), range(7)):
        block = box(0, 0, draw.uniform(52, 68), draw.uniform(52, 68))
        style, height_m = draw.integers(4), float(draw.integers(4, 8) * 3)
        if style == 0:
            block, height_m = box(10, 12, 48, 44), height_m + 6
        elif style == 1:
            block = block.difference(box(14, 14, 80, 80))
        else:
            block = block.difference(block.buffer(-13, join_style="mitre"))
        block = shapely.affinity.translate(
            shapely.affinity.rotate(block, draw.uniform(-7, 7)), 86 * column, 86 * row
        )
        site.add(Building(shapely.set_precision(block, 0.01), height_m, "brick" if style else "concrete"))
    return site.add(Transmitter("macro", (262, 264, 33), 46))


if __name__ == "__main__":
    for draw_map in (
        office,
        open_office,
        corridor_office,
        indoor_hall,
        mall,
        street_grid,
        open_square,
        macro_district,
    ):
        raymap.save(draw_map(), Path(__file__).parent.parent / "maps" / f"{draw_map.__name__}.geojson")
