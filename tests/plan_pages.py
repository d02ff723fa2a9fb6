"""One small floor with known walls, drawn as a picture or a vector page. The page is 20 x 14 m."""

import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

SIZE_M = np.array([20.0, 14.0])
OUTER = [((4, 4), (16, 4)), ((16, 4), (16, 12)), ((16, 12), (4, 12)), ((4, 12), (4, 4))]
INNER = [((4, 8), (16, 8)), ((8, 8), (8, 12)), ((12, 8), (12, 12)), ((9, 4), (10.5, 8))]
WALLS = np.array(OUTER + INNER, float)
DOORS_X = (6.4, 9.0, 14.0)
"""Each is 0.85 m wide, in the wall at y = 8."""
WINDOW = ((5, 12), (7, 12))


def _lines():
    """Doors, the window, a bed against a wall, a table and a stair."""
    angles = np.linspace(0, np.pi / 2, 20)
    lines = [
        [(x, 8.06), *np.column_stack([x + 0.85 * np.sin(angles), 8.06 + 0.85 * np.cos(angles)])]
        for x in DOORS_X
    ]
    lines += [np.add(WINDOW, (0, aside)) for aside in (-0.15, 0, 0.15)]
    boxes = [(8.6, 9.85, 10.2, 11.85), (8.8, 11.3, 10, 11.7), (5.5, 5.3, 7.3, 6.3)]
    boxes += [(12 + 0.28 * step, 4.15, 12.28 + 0.28 * step, 5.3) for step in range(9)]
    return lines + [shapely.box(*each).exterior.coords for each in boxes]


def draw(path, style="double", *, pixel_m=0.025, turn_deg=0.0, words=(), with_dimensions=False, ratio=100):
    """A vector page is at 1:`ratio`. Gives the walls, which are turned about the page's middle."""
    cosine = np.cos(np.radians(turn_deg))
    sine = np.sin(np.radians(turn_deg))

    def turned(points):
        return (np.array(points) - SIZE_M / 2) @ [[cosine, sine], [-sine, cosine]] + SIZE_M / 2

    figure = Figure(figsize=SIZE_M / ratio / 0.0254)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, SIZE_M[0]), ylim=(0, SIZE_M[1]))
    axes.set_axis_off()
    outer = shapely.multilinestrings(OUTER).buffer(0.15, cap_style="square")
    solid = outer | shapely.multilinestrings(INNER).buffer(0.06, cap_style="flat")
    holes = [shapely.box(x, 7.9, x + 0.85, 8.1) for x in DOORS_X] + [shapely.box(5, 11.8, 7, 12.2)]
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(solid - shapely.union_all(holes))))
    outline = Path.make_compound_path(*(Path(turned(ring.coords), closed=True) for ring in rings))
    look = {"filled": {"fc": "black"}, "hatched": {"fc": "none", "hatch": "/////"}, "double": {"fc": "none"}}[
        style
    ]
    axes.add_patch(PathPatch(outline, linewidth=0.9, gid="A-WALL", **look))
    lines = _lines()
    texts = [("Bedroom", (5, 10)), ("GROUND FLOOR", (11, 0.8)), *((word, (1, 0.8)) for word in words)]
    for start, end in ((4, 9), (9, 12), (12, 16)) if with_dimensions else ():
        lines += [[(start, 2.5), (end, 2.5)], [(start, 2.3), (start, 3.2)], [(end, 2.3), (end, 3.2)]]
        texts.append((f"{1000 * (end - start)}", ((start + end) / 2 - 0.55, 2.65)))
    axes.add_collection(LineCollection([turned(line) for line in lines], colors="black", linewidths=0.45))
    for text, spot in texts:
        axes.text(*turned(spot), text, size=12, rotation=turn_deg, rotation_mode="anchor")
    with rc_context({"svg.fonttype": "none", "hatch.linewidth": 0.5}):
        figure.savefig(path, dpi=ratio * 0.0254 / pixel_m * 1.00001)
    return turned(WALLS)


def shares(site, truth, within_m):
    """Of the true walls' length that is found, and of what is found that is wall."""
    found = shapely.multilinestrings([(wall.start, wall.end) for wall in site.walls])
    true = shapely.multilinestrings(truth)
    return [
        one.intersection(other.buffer(within_m)).length / one.length
        for one, other in ((true, found), (found, true))
    ]


def extent(site):
    """Of the walls' centre lines."""
    return shapely.multilinestrings([(wall.start, wall.end) for wall in site.walls]).bounds
