"""How much of a plan's walls is found in a picture of it, and how much of what is found is wall.

    python validation/pictures.py [PLAN ...]

Each DXF or IFC plan is drawn in several styles, and spoilt as a scanner would. With no plans named, it takes those
under RAYMAP_DATA. A picture may be named too, if NAME_walls.csv (x1, y1, x2, y2 in metres) and NAME_scale.txt lie
beside it. A plan that raymap reads with a doubt is passed over, since its walls are the truth here.
"""

import io
import os
import sys
import tempfile
import time
import warnings
import zlib
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from pages import finish, table
from PIL import Image, ImageFilter

import raymap
from raymap.drafting.pairing import pieces_of
from raymap.drafting.segments import bodies_of, ends_of, lengths_of, polygons_of, segments_in

REAL_SCALES_M = {"rmf_clinic.png": 0.026922}
WORDS = ("OFFICE", "Bedroom 2", "KITCHEN", "Store", "WC", "Meeting room", "1.04", "12.5 m2", "Hall")


class Style(NamedTuple):
    fill: str | None = None
    hatch: str | None = None
    wall_pen_px: float = 1.5
    ink: str = "black"
    paper: str = "white"
    rooms: tuple[str, ...] = ()
    is_scanned: bool = False
    width_px: int = 2400
    is_sheet: bool = False
    """With a frame, a title block and chains of dimensions."""
    is_outlined: bool = True
    """If not, each wall is one line."""


STYLES = {
    "filled": Style(fill="black"),
    "double lines": Style(),
    "hatched scan": Style(hatch="////", wall_pen_px=2.2, is_scanned=True),
    "grey scan": Style(fill="0.55", is_scanned=True, width_px=1800),
    "full sheet": Style(wall_pen_px=2.6, is_sheet=True, width_px=3200),
    "single lines": Style(wall_pen_px=3.0, is_outlined=False, is_sheet=True, width_px=1800),
    "tinted rooms": Style(fill="#33394d", rooms=("#f6e3c5", "#d5e8d4", "#dae8fc", "#f8cecc"), width_px=1400),
    "blueprint": Style(ink="#e8f0ff", paper="#173a7a", wall_pen_px=2.5, is_scanned=True),
}


class Plan(NamedTuple):
    name: str
    walls: list
    columns: list
    source: np.ndarray
    """All the lines of the drawing: furniture, stairs, doors, dimensions."""


def plan_of(name, walls, columns, storeys, source_lines):
    """The storey with the most wall, cut at 1.2 m."""

    def cut(things, storey):
        return [each for each in things if each.base_m < storey.elevation_m + 1.2 < each.top_m]

    storey = max(storeys, key=lambda each: sum(wall.length_m for wall in cut(walls, each)))
    return Plan(name, cut(walls, storey), cut(columns, storey), source_lines[storey.name])


def symbols_of(plan):
    """Doors and windows for a plan that is cut from a model, and so has none drawn."""
    lines = []
    for wall in plan.walls if ".ifc" in plan.name else ():
        along = np.subtract(wall.end, wall.start) / wall.length_m
        across = np.array([-along[1], along[0]])
        half_m = (wall.thickness_m or 0.0) / 2
        for each in wall.openings:
            ends = np.array([wall.point_at(each.offset_m), wall.point_at(each.offset_m + each.width_m)])
            if each.kind == "door" and each.width_m < 1.3:
                hinge = ends[0] + half_m * across
                angles = np.linspace(0, np.pi / 2, 16)[:, None]
                lines.append(
                    [*(hinge + each.width_m * (np.cos(angles) * along + np.sin(angles) * across)), hinge]
                )
            else:
                lines += [ends + share * half_m * across for share in (-1, 0, 1)]
    return lines


def draw_sheet(axes, corners, low, size_m, letter_px):
    def rule(*points, width=1.0):
        axes.plot(*np.transpose(points), color="black", linewidth=width, scalex=False, scaley=False)

    west, south = low + 0.3
    east, north = low + size_m - 0.3
    rule((west, south), (east, south), (east, north), (west, north), (west, south), width=3.0)
    for top in (0.6, 1.2, 1.8):
        rule((east - 7, south), (east - 7, south + top), (east, south + top), width=2.0)
        axes.text(east - 6.8, south + top - 0.4, "PROJECT 0417   SHEET A-101", size=letter_px)
    for axis, way in ((0, 1), (1, -1)):
        stops = np.unique(corners[:, axis].round(1))
        chain = [*stops[:-1][np.diff(stops) > 1.5], stops[-1]]
        edge = corners[:, 1 - axis].min()
        for row, marks in ((edge - 1.2, chain), (edge - 1.9, stops[[0, -1]])):
            rule((marks[0] - 0.2, row)[::way], (marks[-1] + 0.2, row)[::way])
            for at in marks:
                rule((at, row - 0.2)[::way], (at, edge - 0.5)[::way])
                rule((at - 0.1, row - 0.1)[::way], (at + 0.1, row + 0.1)[::way], width=2.0)
            for start, end in pairwise(marks):
                spot = ((start + end) / 2, row + 0.22)[::way]
                look = {"size": letter_px, "ha": "center", "va": "center", "rotation": 90 * axis}
                axes.text(
                    *spot, f"{1000 * (end - start):.0f}", family="STIXGeneral" if axis else None, **look
                )


def figure_of(plan, style, random):
    """The figure, the map point at its lower left corner, and the metres to a pixel."""
    corners = ends_of(plan.walls).reshape(-1, 2)
    margin_m = 1.5 + 3 * style.is_sheet + 0.08 * np.ptp(corners, axis=0).max()
    low = corners.min(axis=0) - margin_m
    size_m = np.ptp(corners, axis=0) + 2 * margin_m
    scale_m = min(size_m.max() / style.width_px, 0.04)
    pixels = np.ceil(size_m / scale_m)
    figure = Figure(figsize=(pixels + 0.01) / 72, dpi=72, facecolor=style.paper)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
    axes.set(xlim=(low[0], low[0] + pixels[0] * scale_m), ylim=(low[1], low[1] + pixels[1] * scale_m))

    def add_areas(areas, **look):
        rings = [shapely.get_rings(each) for each in shapely.orient_polygons(polygons_of(areas))]
        paths = [Outline.make_compound_path(*(Outline(r.coords, closed=True) for r in own)) for own in rings]
        axes.add_collection(PatchCollection([PathPatch(path) for path in paths], **look), autolim=False)

    bodies = shapely.union_all(
        [*bodies_of(plan.walls, cap_style="square"), *(c.footprint for c in plan.columns)]
    )
    holes = [
        shapely.LineString(
            [wall.point_at(each.offset_m), wall.point_at(each.offset_m + each.width_m)]
        ).buffer((wall.thickness_m or 0.0) / 2 + 0.05, cap_style="flat")
        for wall in plan.walls
        for each in wall.openings
    ]
    rooms = [shapely.Polygon(ring) for part in polygons_of(bodies) for ring in part.interiors]
    if style.rooms:
        add_areas(np.array(rooms, object), facecolors=style.rooms, linewidths=0, zorder=0)
    solid = bodies.difference(shapely.union_all(holes))
    others = [*plan.source, *symbols_of(plan)]
    if style.is_outlined:
        look = {"edgecolors": style.ink, "linewidths": style.wall_pen_px, "hatch": style.hatch}
        add_areas(solid, facecolors=style.fill or "none", **look)
    else:
        lines = shapely.multilinestrings(ends_of(plan.walls)).difference(shapely.union_all(holes))
        axes.add_collection(
            LineCollection(segments_in([lines]), colors=style.ink, linewidths=style.wall_pen_px)
        )
        faces = solid.buffer(0.03)
        others = [line for line in others if not faces.covers(shapely.LineString(line))]
    axes.add_collection(LineCollection(others, colors=style.ink, linewidths=1.1, zorder=0.9), autolim=False)
    letter_px = max(0.28 / scale_m, 10)
    if style.is_sheet:
        draw_sheet(axes, corners, low, size_m, letter_px)
    for room in (each for each in rooms if each.area > 4):
        spot = room.representative_point()
        axes.text(spot.x, spot.y, random.choice(WORDS), size=letter_px, ha="center", color=style.ink)
    axes.text(
        *(low + 0.2 * margin_m), "GROUND FLOOR PLAN", size=2 * letter_px, weight="bold", color=style.ink
    )
    return figure, low, scale_m


def picture_of(plan, style_name):
    """The picture, its scale, and the true walls in its frame."""
    style = STYLES[style_name]
    random = np.random.default_rng(zlib.crc32(f"{plan.name} {style_name}".encode()))
    figure, low, scale_m = figure_of(plan, style, random)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    truth = ends_of(plan.walls) - low
    if not style.is_scanned:
        return image, scale_m, truth
    skew = np.radians(random.uniform(-3, 3))
    image = image.rotate(np.degrees(skew), Image.Resampling.BICUBIC, fillcolor=style.paper)
    middle = np.multiply(image.size, scale_m / 2)
    truth = middle + (truth - middle) @ [[np.cos(skew), np.sin(skew)], [-np.sin(skew), np.cos(skew)]]
    pixels = np.asarray(image.filter(ImageFilter.GaussianBlur(0.6)), np.float32)
    pixels *= np.linspace(0.8, 0.97, image.width, dtype=np.float32)[:, None]
    pixels += 7 * random.standard_normal((*pixels.shape[:2], 1), np.float32)
    saved = io.BytesIO()
    Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(saved, "jpeg", quality=60)
    return Image.open(saved), scale_m, truth


def share_near(segments, others, within_m):
    if len(segments) == 0 or len(others) == 0:
        return 0.0
    pieces = pieces_of(segments, 0.1)[0]
    tree = shapely.STRtree(shapely.linestrings(others))
    near = np.unique(tree.query(shapely.points(pieces.mean(axis=1)), "dwithin", within_m)[0])
    return float(lengths_of(pieces)[near].sum() / lengths_of(pieces).sum())


def scores(path, scale_m, truth, within_m):
    """The share found, the share that is wall, whether it warned, and the seconds of CPU."""
    start_s = time.process_time()
    try:
        site = raymap.load(path, scale=scale_m)
    except raymap.InputError:
        return 0.0, 0.0, True, time.process_time() - start_s
    seconds = time.process_time() - start_s
    found = ends_of(site.walls)
    solid = np.concatenate([found, segments_in([column.footprint for column in site.columns])])
    has_warned = any(note.kind == "doubtful" for note in site.notes)
    return share_near(truth, solid, within_m), share_near(found, truth, within_m), has_warned, seconds


def rendered_rows(paths, folder):
    """For each plan and style: the style, and its scores."""
    for path in paths:
        try:
            site = raymap.load(path)
        except raymap.InputError:
            continue
        if (
            any(note.kind == "doubtful" for note in site.notes)
            or len(site.walls) < 8
            or not site.source_lines
        ):
            continue
        plan = plan_of(path.name, site.walls, site.columns, site.storeys, site.source_lines)
        for style in STYLES:
            image, scale_m, truth = picture_of(plan, style)
            image.save(folder / "plan.png", compress_level=1)
            found = scores(folder / "plan.png", scale_m, truth, 0.3)
            print(path.name, style, *np.round(found, 2), flush=True)
            yield style, *found


def style_row(name, rows):
    found, right, has_warned, seconds = np.transpose([row[1:] for row in rows])
    is_good = np.minimum(found, right) >= 0.9
    shares = [f"{each.mean():.0%} ({each.min():.0%})" for each in (found, right)]
    warned = [f"{has_warned[which].sum():.0f} of {which.sum()}" for which in (~is_good, is_good)]
    return name, *shares, f"{is_good.sum()} of {len(rows)}", *warned, f"{seconds.max():.1f}"


def real_row(path):
    scale_m = REAL_SCALES_M.get(path.name) or float(path.with_name(f"{path.stem}_scale.txt").read_text())
    truth = np.loadtxt(path.with_name(f"{path.stem}_walls.csv"), delimiter=",", skiprows=1).reshape(-1, 2, 2)
    return path.name, *scores(path, scale_m, truth[lengths_of(truth) > 0], 0.5)


def main():
    warnings.simplefilter("ignore")
    paths = [Path(name) for name in sys.argv[1:]]
    if not paths:
        maps = Path(os.environ["RAYMAP_DATA"], "maps")
        paths = [*sorted(maps.glob("*.dxf")), *sorted(maps.glob("*.ifc")), maps / "rmf_clinic.png"]
    real = [real_row(path) for path in paths if path.suffix == ".png"]
    with tempfile.TemporaryDirectory() as folder:
        rows = list(rendered_rows([path for path in paths if path.suffix != ".png"], Path(folder)))
    by_style = [style_row(style, [row for row in rows if row[0] == style]) for style in STYLES]
    outlined = [row for row in rows if STYLES[row[0]].is_outlined]
    headers = ("Style", "Found", "Is wall", "Both 90%", "Others warned", "Those warned", "Most CPU s")
    blocks = [
        "# Walls from pictures",
        f"{len(rows) // len(STYLES)} real plans (DXF and IFC) are drawn in each style, with their furniture and other "
        "lines. The truth is what raymap reads from the plan itself. The scans are skewed by up to 3 degrees, shaded, "
        "blurred, noisy and saved as JPEG. *Found* is the share of the true walls' length with a wall within 0.3 m, "
        "and *is wall* the reverse: each as the mean over the plans, and the worst. The scale is given.",
        table(headers, [*by_style, style_row("All but single lines", outlined)]),
        "These plans were used in making the method. Eight others from public repositories were set aside and scored "
        "once: 94% was found and 89% was wall, without the single lines. Of the 22 pictures with a share under 90%, "
        "10 warned.",
        "Real pictures, within 0.5 m of the walls that their authors traced (Open-RMF demos, Apache 2.0):",
        table(
            ("Picture", "Found", "Is wall", "Warned"),
            [
                (name, f"{found:.0%}", f"{right:.0%}", "yes" if warned else "no")
                for name, found, right, warned, _ in real
            ],
        ),
        "The check: both means are 90% or more without the single lines, and each real picture has 70% or more.",
    ]
    means = np.mean([row[1:3] for row in outlined], axis=0)
    finish(__file__, blocks, means.min() >= 0.9 and all(min(row[1:3]) >= 0.7 for row in real))


if __name__ == "__main__":
    main()
