"""From a raster of the ground to a terrain mesh: under a map, or as a map of its own."""

import math
from pathlib import Path

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.maps import limits
from raymap.formats.maps.options import ReadOptions
from raymap.formats.maps.rasters.raster import Block, Raster, opened_raster
from raymap.formats.maps.rasters.simplify import Samples, inlaid, rounded_up_m, simplify, without_voids
from raymap.site import Ground, Mesh, Note, Site
from raymap.site.draping import stand_on
from raymap.site.site import SMALLEST_TOWN_M

_USUAL_TRIANGLES = 100_000
_MOST_SAMPLES = 2_000_000
_LEAST_ERROR_M = 0.25
_ERROR_PER_CELL = 1 / 30
_DOUBTFUL_ERROR_M = 10.0
_REACH_M = 15_000.0
"""How far round the map the terrain is taken."""
_NEAR_M = 200.0
_FAR_ERROR_FACTOR = 4.0
_LEAST_FAR_FACTOR = 2.0
"""A terrain that is not this many times the area near the map is simplified as one."""
_NOTED_VOID_SHARE = 0.05


def read_terrain(path: Path, site: Site, options: ReadOptions) -> None:
    """A raster as the whole map."""
    with opened_raster(path) as raster:
        block = raster.place_alone(site, options.crs, options.crop)
        site.add(_terrain(raster, block, block, site, options))


def add_terrain(path: Path, site: Site, options: ReadOptions) -> None:
    """Put the ground under a map, and stand all that is in the map on it."""
    with opened_raster(path) as raster:
        spots = np.array([each.position for each in site.transmitters]).reshape(-1, 3)
        plan = np.concatenate([site.built_corners(), spots])[:, :2]
        if len(plan) == 0 and site.crs is None:
            near = whole = raster.place_alone(site, None, None)
        else:
            plan = plan if len(plan) else np.zeros((1, 2))
            bounds = shapely.multipoints(plan).bounds
            raster.place_on(site, bounds, options.crs)
            near, whole = _blocks_round(raster, raster.block_over(bounds))
            _note_overhang(raster, plan, site)
        terrain = _terrain(raster, near, whole, site, options)
    stand_on(site, terrain)


def _blocks_round(raster: Raster, built: Block) -> tuple[Block, Block]:
    """The cells at and near the map, and all that are taken. Where the raster ends too soon, its rim goes on."""
    cell_m = raster.cell_m(built.within(raster.whole))
    near = built.grown(np.ceil(_NEAR_M / cell_m).astype(np.int64)).within(raster.whole)
    reach = np.minimum(_REACH_M / cell_m, math.sqrt(limits.MOST_RASTER_CELLS) / 4).astype(np.int64)
    return near, built.grown(reach).within(raster.whole).joined(near).joined(built)


def _note_overhang(raster: Raster, plan: FloatArray, site: Site) -> None:
    cells = raster.to_cells(plan)
    beyond = np.maximum(raster.whole.first - cells, cells - raster.whole.last).max(axis=0)
    if beyond.max() > 1:
        text = (
            f"The map reaches {(beyond * raster.cell_m(raster.whole)).max():,.0f} m beyond {raster.name}. There the "
            "ground keeps the height of the raster's rim. Give a larger raster, or --crop the map."
        )
        site.notes.append(Note("doubtful", text))


def _terrain(raster: Raster, near: Block, whole: Block, site: Site, options: ReadOptions) -> Mesh:
    cell_m = raster.cell_m(near)
    size_m = (whole.last - whole.first) * cell_m
    if size_m.min() <= 0:
        raise InputError("only one row or column of its cells is taken. Give a larger --crop.")
    if size_m.max() > limits.WIDEST_MAP_M:
        raise InputError(
            f"it is {size_m.max() / 1e3:,.0f} km across, and the limit is {limits.WIDEST_MAP_M / 1e3:g} km. "
            "Take a part with --crop."
        )
    asked_m = options.terrain_error_m
    allowed_m = asked_m or max(_LEAST_ERROR_M, round(_ERROR_PER_CELL * cell_m.max(), 1))
    most = _USUAL_TRIANGLES if asked_m is None else limits.MOST_TERRAIN_TRIANGLES
    built = site.built_corners()[:, :2]
    is_town = len(built) > 0 and np.ptp(built, axis=0).max() >= SMALLEST_TOWN_M
    far_allowed_m = allowed_m * (_FAR_ERROR_FACTOR if is_town and asked_m is None else 1.0)
    if whole.cells < _LEAST_FAR_FACTOR * near.cells:
        near = whole
    samples = _samples(raster, near, site)
    fine = found = simplify(samples, allowed_m, most if near is whole else most // 2)
    if near is not whole:
        sampled = Block(near.first, np.array([samples.columns[-1], samples.rows[-1]]))
        far = _samples(raster, whole.joined(sampled), None)
        coarse = simplify(far, far_allowed_m, most - len(fine.corners))
        found = inlaid(fine, coarse, far)

    text = (
        f"The ground is {raster.name}, {size_m[0]:,.0f} x {size_m[1]:,.0f} m in {len(found.corners):,} triangles, "
        f"within {rounded_up_m(fine.error_m):g} m of its heights"
    )
    if (stride := near.stride(_MOST_SAMPLES)) > 1:
        text += f" at every {stride * cell_m.max():.3g} m"
    if found.error_m > fine.error_m:
        text += f", and within {rounded_up_m(found.error_m):g} m further than {_NEAR_M:g} m from the map"
    if (fine if is_town else found).error_m > (asked_m or max(_DOUBTFUL_ERROR_M, allowed_m)):
        site.notes.append(Note("doubtful", f"{text}. For less error, take a part or give --terrain-error."))
    else:
        site.notes.append(Note("assumed", f"{text} (--terrain-error)."))
    material = options.mapped_material("terrain", "ground") or (site.ground or Ground()).material
    vertices, triangles = np.unique(found.corners.reshape(-1, 3), axis=0, return_inverse=True)
    vertices[:, :2] = raster.to_site(vertices[:, :2])
    return Mesh(vertices.round(4), triangles.reshape(-1, 3), material, role="terrain", name="ground")


def _samples(raster: Raster, block: Block, site: Site | None) -> Samples:
    """A void has the height of the nearest cell. The site is told, if one is given."""
    columns, rows = block.lattice(_MOST_SAMPLES)
    height_m = raster.heights_m(columns, rows)
    is_void = np.isnan(height_m)
    if is_void.all():
        raise InputError("it has no heights where the map is. Check that it is the right tile.")
    if is_void.any() and site is not None:
        text = f"{100 * is_void.mean():.2g}% of the cells of {raster.name} are void, and have the nearest height."
        site.notes.append(Note("doubtful" if is_void.mean() > _NOTED_VOID_SHARE else "mended", text))
    return Samples(columns, rows, without_voids(height_m))
