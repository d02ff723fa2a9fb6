"""A raster of heights in any coordinate system, as seen from a site."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray, IntArray
from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.maps import limits
from raymap.formats.maps.native_crs import origin_note
from raymap.formats.maps.rasters.ascii_grid import checked
from raymap.site import Note, Site
from raymap.site.georeference import LONLAT, height_unit_m, is_true_to_scale, local_crs, parse_crs, transform

_DRIVERS = ("GTiff", "AAIGrid", "SRTMHGT")
"""Only these are tried, since some others of GDAL's follow links to other files and hosts."""
_LOWEST_M = -500.0
_HIGHEST_M = 9000.0
"""Beyond these, a value marks a void, whether or not the file says so."""
_FOOT_M = 0.3048
_CELLS_AT_ONCE = 4_000_000
_MOST_LOOKED_UP = 16_000_000
_LARGEST_CELL_DEG = 0.01


class Block(NamedTuple):
    """A rectangle of cells, by the column and row of its first and its last. It may reach beyond the raster."""

    first: IntArray
    last: IntArray

    @property
    def cells(self) -> float:
        return float(np.prod(np.maximum(self.last - self.first + 1.0, 0.0)))

    def within(self, other: "Block") -> "Block":
        return Block(np.maximum(self.first, other.first), np.minimum(self.last, other.last))

    def joined(self, other: "Block") -> "Block":
        return Block(np.minimum(self.first, other.first), np.maximum(self.last, other.last))

    def grown(self, cells: Any) -> "Block":
        return Block(self.first - cells, self.last + cells)

    def corners(self) -> IntArray:
        (left, top), (right, bottom) = self
        return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])

    def stride(self, most_cells: int) -> int:
        """How many cells apart to take them, for no more than about that many."""
        return max(int(np.ceil(np.sqrt(self.cells / most_cells))), 1)

    def lattice(self, most_cells: int) -> tuple[IntArray, IntArray]:
        """Its columns and its rows: all of them, or evenly fewer. The last may then be a little beyond it."""
        stride = self.stride(most_cells)
        columns, rows = (np.arange(low, high + stride, stride) for low, high in zip(*self, strict=True))
        return columns, rows


class Raster:
    """A cell is known by its column and row, and its height holds at its middle."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self.name = path.name
        self.whole = Block(np.zeros(2, np.int64), np.array([dataset.width - 1, dataset.height - 1]))
        self.crs: str | None = dataset.crs.to_wkt() if dataset.crs else None
        if self.crs is not None and parse_crs(self.crs).is_engineering:
            self.crs = None
        self._dataset = dataset
        self._site_crs: str | None = None
        placement = np.reshape(dataset.transform[:6], (2, 3))
        self._steps = placement[:, :2].T
        self._origin = placement @ (0.5, 0.5, 1.0)
        self._unit_m, self._unit_note = _height_unit(dataset, self.name)

    def place_alone(self, site: Site, crs: str | None, crop: Any) -> Block:
        """Give an empty site the raster's place on Earth. It returns the cells of the crop."""
        self.crs = crs or self.crs or (LONLAT if self._looks_like_degrees() else None)
        block = self.whole if crop is None else self.block_over(crop).within(self.whole)
        if not block.cells:
            raise InputError(f"nothing is inside the crop. The file spans {self._span()}.")
        corners = self.to_site(block.corners())
        if self.crs is not None and is_true_to_scale(self.crs, corners.mean(axis=0)):
            site.crs = parse_crs(self.crs).to_string()
        elif self.crs is not None:
            site.crs = self._site_crs = local_crs(transform(corners, self.crs, LONLAT))
            site.notes.append(origin_note(site.crs))
        _tell(site, self._unit_note)
        return block

    def place_on(self, site: Site, bounds: Any, crs: str | None) -> None:
        """Find the raster's place under a map with these bounds. `crs` is what the user said the map is in."""
        stated = self.crs
        guesses = [None, crs, LONLAT if self._looks_like_degrees() else None]
        for self.crs in [stated] if stated or site.crs is None else guesses:
            self._site_crs = site.crs if self.crs else None
            if self.block_over(bounds).grown(-1).joined(self._middle_of(bounds)).within(self.whole).cells:
                break
        else:
            own = shapely.multipoints(self._to_own(np.reshape(bounds, (2, 2)))).bounds
            mend = "Check that it is of the same place" if site.crs else "Give the map's system with --crs"
            raise InputError(
                f"it spans {self._span()}, and the map lies outside that, at {_shown(own)}. {mend}."
            )
        if site.crs is None and self.crs is not None:
            if not is_true_to_scale(self.crs, np.reshape(bounds, (2, 2)).mean(axis=0)):
                raise InputError(
                    "it is not in metres, and the map has no place on Earth. Give that with --crs."
                )
            site.crs = parse_crs(self.crs).to_string()
            site.notes.append(Note("assumed", f"The map is in the coordinate system of {self.name} (--crs)."))
        elif site.crs is not None and stated is None:
            system = "degrees" if self.crs == LONLAT else "the map's"
            _tell(site, Note("assumed", f"{self.name} names no coordinate system, and is in {system}."))
        _tell(site, self._unit_note)

    def to_site(self, cells: np.ndarray) -> FloatArray:
        """From columns and rows (n, 2) to map points."""
        points = self._origin + cells @ self._steps
        return transform(points, self.crs, self._site_crs) if self.crs and self._site_crs else points

    def to_cells(self, plan: FloatArray) -> FloatArray:
        return np.asarray((self._to_own(plan) - self._origin) @ np.linalg.inv(self._steps))

    def block_over(self, bounds: Any) -> Block:
        """The cells that span a rectangle (west, south, east, north) of the map."""
        west, south, east, north = bounds
        plan = np.stack(np.meshgrid(np.linspace(west, east, 5), np.linspace(south, north, 5)), axis=-1)
        cells = self.to_cells(plan.reshape(-1, 2)).round(6).clip(-1e15, 1e15)
        return Block(
            np.floor(cells.min(axis=0)).astype(np.int64), np.ceil(cells.max(axis=0)).astype(np.int64)
        )

    def cell_m(self, block: Block) -> FloatArray:
        """The width and the depth of a cell amid a block."""
        middle, *beside = self.to_site((block.first + block.last) / 2 + np.array([(0, 0), (1, 0), (0, 1)]))
        return np.asarray(np.linalg.norm(beside - middle, axis=1))

    def heights_m(self, columns: IntArray, rows: IntArray) -> FloatArray:
        """(rows, columns) for rising indices, with NaN for voids. Beyond the raster its rim goes on."""
        columns = columns.clip(0, self.whole.last[0])
        rows = rows.clip(0, self.whole.last[1])
        width = int(columns[-1] - columns[0]) + 1
        limits.check_count(
            width * int(rows[-1] - rows[0] + 1),
            limits.MOST_RASTER_CELLS,
            "cells to read (--crop takes a part)",
        )
        values = np.empty((len(rows), len(columns)))
        strips = (rows - rows[0]) // max(_CELLS_AT_ONCE // width, 1)
        for strip in np.unique(strips):
            own = rows[strips == strip]
            cells = self._dataset.read(1, window=((own[0], own[-1] + 1), (columns[0], columns[-1] + 1)))
            values[strips == strip] = cells[np.ix_(own - own[0], columns - columns[0])]
        if self._dataset.nodata is not None:
            values[np.isclose(values, self._dataset.nodata, rtol=1e-7, atol=0)] = np.nan
        heights_m = (values * self._dataset.scales[0] + self._dataset.offsets[0]) * self._unit_m
        return np.where((heights_m > _LOWEST_M) & (heights_m < _HIGHEST_M), heights_m, np.nan)

    def heights_at(self, plan: FloatArray) -> FloatArray:
        """Of the cells at map points (n, 2), and NaN beyond the raster. Over a large area, of cells near them."""
        cells = self.to_cells(plan).round()
        is_within = ((cells >= 0) & (cells <= self.whole.last)).all(axis=1)
        heights_m = np.full(len(plan), np.nan)
        if is_within.any():
            cells = cells[is_within].astype(np.int64)
            block = Block(cells.min(axis=0), cells.max(axis=0))
            column, row = ((cells - block.first) / block.stride(_MOST_LOOKED_UP)).round().astype(np.int64).T
            heights_m[is_within] = self.heights_m(*block.lattice(_MOST_LOOKED_UP))[row, column]
        return heights_m

    def _middle_of(self, bounds: Any) -> Block:
        middle = self.to_cells(np.reshape(bounds, (2, 2)).mean(axis=0, keepdims=True))[0]
        cell = middle.clip(-1e15, 1e15).round().astype(np.int64)
        return Block(cell, cell)

    def _to_own(self, plan: FloatArray) -> FloatArray:
        return transform(plan, self._site_crs, self.crs) if self.crs and self._site_crs else plan

    def _looks_like_degrees(self) -> bool:
        return bool(
            np.abs(self._steps).max() < _LARGEST_CELL_DEG and np.abs(self._dataset.bounds).max() <= 360
        )

    def _span(self) -> str:
        return _shown(self._dataset.bounds)


def _tell(site: Site, note: Note | None) -> None:
    """Once, though a raster may be opened twice."""
    if note is not None and note not in site.notes:
        site.notes.append(note)


@contextmanager
def opened_raster(path: Path) -> Iterator[Raster]:
    """Any fault in reading it, or in the block, becomes an InputError that names the file."""
    try:
        if not path.is_file():
            raise InputError("no such file. Check its name and folder.")
        limits.check_size(path, path.stat().st_size, limits.MOST_RASTER_BYTES)
        rasterio = import_extra("rasterio", "gis")
        try:
            with rasterio.Env(), checked(path) as plain, _dataset(rasterio, plain) as dataset:
                _check(dataset)
                yield Raster(path, dataset)
        except rasterio.errors.RasterioError:
            raise InputError("its cells cannot be read, so it may be cut short. Download it again.") from None
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def _dataset(rasterio: Any, path: Path) -> Any:
    source = f"/vsigzip/{path.resolve()}" if path.name.lower().endswith(".hgt.gz") else path.resolve()
    for driver in _DRIVERS:
        try:
            with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
                return rasterio.open(source, driver=driver)
        except rasterio.errors.RasterioIOError:
            continue
    if ".hgt" in path.name.lower():
        raise InputError("an SRTM tile must be whole, and keep the name that places it, such as N47E011.hgt.")
    raise InputError(
        "this is no GeoTIFF, ASCII grid or SRTM tile. Save it as GeoTIFF, for instance from QGIS."
    )


def _check(dataset: Any) -> None:
    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        raise InputError(
            "this is a picture in colour, and holds no heights. Give the elevation model itself."
        )
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(
            "it does not say where its cells are. Save it as GeoTIFF, or put its .tfw beside it."
        )
    if min(dataset.shape) < 2:
        raise InputError("it has only one row or column of cells. Export a larger part.")
    rows, columns = dataset.block_shapes[0]
    limits.check_count(rows * columns, limits.MOST_RASTER_BLOCK_CELLS, "cells in one strip or tile")
    if dataset.driver == "AAIGrid":  # Text cannot be read in part.
        limits.check_count(dataset.width * dataset.height, limits.MOST_RASTER_BLOCK_CELLS, "cells")


def _height_unit(dataset: Any, name: str) -> tuple[float, Note | None]:
    """In metres: the band's, the vertical system's, or else that of x and y."""
    if stated := (dataset.units[0] or "").lower():
        return _FOOT_M if any(word in stated for word in ("ft", "foot", "feet")) else 1.0, None
    unit_m = height_unit_m(dataset.crs.to_wkt()) if dataset.crs else 1.0
    if unit_m == 1 or "VERT" in dataset.crs.to_wkt():
        return unit_m, None
    text = (
        f"{name} states no unit of height, so it is that of its x and y: {unit_m:.4g} m. "
        "If it is metres, say so with: gdal_edit -units m"
    )
    return unit_m, Note("doubtful", text)


def _shown(bounds: Any) -> str:
    return ",".join(f"{edge:.9g}" for edge in bounds)
