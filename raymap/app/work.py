"""The page's questions, put to the public functions. Each gives results that JSON can hold."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

import raymap
from raymap.app.asks import (
    CoverageAsk,
    MountAsk,
    PlaceAsk,
    PlanAsk,
    RadioAsk,
    Sender,
    SpotAsk,
    antenna_options,
)
from raymap.app.coverage_layers import best_server_layers, excess_loss_db
from raymap.app.files import site_of
from raymap.app.jobs import heard_warnings
from raymap.app.surveys import calibration_options
from raymap.errors import InputError, warn
from raymap.positions.coverage_area import CoverageArea
from raymap.positions.grid import Grid, lay_grid, round_step_m
from raymap.positions.heights import at_height, floor_level_m
from raymap.positions.transmitters import are_at_buildings
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.studies.calibrate.apply import OTHER_SETTINGS

Results = Iterator[dict[str, Any]]

_Pass = tuple[int, dict[str, Any]]
"""The most cells of a heat map, and its search."""
_FIRST_PASS: _Pass = 2_500, {"reflections": 1, "diffraction": False, "remainder": True, "quality": 0.05}
_FIRST_PASS_IN_CITY: _Pass = 10_000, {"diffraction": False, "quality": 0.2}
"""Few rays get far there, so a finer one is quick enough."""
_FINAL_PASS: _Pass = 10_000, {}
_PLACING = {"diffraction": False, "quality": 0.5}
_MOST_PATHS = 300
_MOST_TRACES = 128

_site = lru_cache(maxsize=3)(site_of)


@lru_cache(maxsize=6)
def _floor(text: str, storey: str | None) -> CoverageArea:
    site = _site(text)
    return CoverageArea(site, floor_level_m(site, storey))


def warm_up() -> None:
    """Load or compile the kernels while the user is still finding a file."""
    room = Site().add_room([(0, 0), (4, 0), (4, 3), (0, 3)]).add_storey()
    with contextlib.suppress(RuntimeError):  # Raised if Python exits meanwhile.
        raymap.predict(room, (1, 1, 2), 5e9, grid=2)


def plan(ask: PlanAsk) -> Results:
    """The floor's outline, and the lines of meshes, which the page cannot draw from the map itself."""
    floor = _floor(ask.map, ask.storey)
    lines = {}
    if floor.site.meshes:
        from raymap.report.plan import plan_of

        meshes = Site(meshes=floor.site.meshes)
        cut = plan_of(meshes, scene_of(meshes), floor.level_m + 1.2, np.empty((0, 3)))
        lines = {name: segments.reshape(-1, 4).round(3).tolist() for name, segments in cut.walls.items()}
    rings = shapely.get_rings(shapely.get_parts(floor.outline))
    outline = [shapely.get_coordinates(ring).tolist() for ring in rings]
    yield {"lines": lines, "floor": outline, "level_m": floor.level_m}


def mount(ask: MountAsk) -> Results:
    yield {"z": _floor(ask.map, ask.storey).mounts(np.array([ask.point]))[0, 2]}


def coverage(ask: CoverageAsk) -> Results:
    floor = _floor(ask.map, ask.storey)
    coarse = _FIRST_PASS_IN_CITY if floor.site.is_outdoor else _FIRST_PASS
    passes = [(_grid(ask, floor.site, cells), search) for cells, search in (coarse, _FINAL_PASS)]
    # Whatever is traced already is shown at once, in place of the coarser map before it.
    ready = [all(_key(ask, each, *one) in _traces for each in ask.transmitters) for one in passes]
    first = max((index for index, is_ready in enumerate(ready) if is_ready), default=0)
    for index in range(first, first + 1 if ask.preview else len(passes)):
        yield _heat_map(ask, floor, *passes[index]) | {"is_final": index == len(passes) - 1}


def _grid(ask: RadioAsk, site: Site, most_cells: int) -> Grid:
    if not ask.transmitters:
        raise InputError("there is no access point yet. Add one.")
    positions = np.array([each.position for each in ask.transmitters])
    area = ask.area or lay_grid(site, None, None, positions).area
    return lay_grid(site, round_step_m(abs(shapely.box(*area).area), most_cells), ask.area, positions)


def _grid_options(ask: RadioAsk, grid: Grid) -> dict[str, Any]:
    return {"grid": grid.step_m, "area": grid.area, **_facade_options(ask), **ask.options()}


def _facade_options(ask: RadioAsk) -> dict[str, Any]:
    """Tracing to every facade is slow. So a city's heat map is of its streets, unless a site is on a building."""
    site = _site(ask.map)
    positions = np.reshape([each.position for each in ask.transmitters], (-1, 3))
    return {} if are_at_buildings(Interiors(site, scene_of(site)), positions).any() else {"facade": None}


_traces: dict[tuple[Any, ...], tuple[pd.DataFrame, list[str]]] = {}
"""Single transmitters' links and warnings, the least recently used first."""


def _key(ask: RadioAsk, sender: Sender, grid: Grid, search: dict[str, Any]) -> tuple[Any, ...]:
    return (
        hash((ask.map, ask.calibration)),
        sender.model_copy(update={"power_dbm": 0}),
        repr(_grid_options(ask, grid) | search),
    )


def _links(ask: RadioAsk, sender: Sender, grid: Grid, search: dict[str, Any]) -> pd.DataFrame:
    key = _key(ask, sender, grid, search)
    if (trace := _traces.pop(key, None)) is None:
        alone = replace(sender.transmitter(), power_dbm=0.0)
        with heard_warnings() as heard:
            options = (
                _grid_options(ask, grid)
                | search
                | antenna_options([sender.antenna])
                | calibration_options(ask)
            )
            trace = raymap.predict(_site(ask.map), alone, **options).links, heard
    _traces[key] = trace
    for stale in list(_traces)[:-_MOST_TRACES]:
        _traces.pop(stale, None)
    for message in trace[1]:
        if not message.startswith(OTHER_SETTINGS):  # The passes are the page's choice, not the user's.
            warn(message)
    return trace[0]


def _heat_map(ask: CoverageAsk, floor: CoverageArea, grid: Grid, search: dict[str, Any]) -> dict[str, Any]:
    traced, faults = {}, []
    for sender in ask.transmitters:
        try:
            traced[sender] = _links(ask, sender, grid, search)
        except InputError as error:
            faults.append(error)
    if not traced:
        raise faults[0]
    for fault in faults:  # One access point in a wall should not blank the others.
        warn(str(fault))
    layers = best_server_layers(list(traced.values()), [each.power_dbm for each in traced])
    if ask.scenario:
        excess_db = [
            excess_loss_db(traced[each], each.position, ask.rx_height_m, ask.scenario) for each in traced
        ]
        layers["difference"] = np.select(
            [layers["best_server"] == row for row in range(len(traced))], excess_db, np.nan
        )
    layers["on_floor"] = floor.holds(next(iter(traced.values()))[["x", "y", "z"]].to_numpy()).astype(float)
    return {
        "grid": grid._asdict(),
        "servers": [each.name for each in traced],
        "layers": {name: _plain(values.round(3)) for name, values in layers.items()},
    }


def spot(ask: SpotAsk) -> Results:
    floor = _floor(ask.map, ask.storey)
    point = at_height(floor.site, np.array([ask.point]), floor.level_m, ask.rx_height_m)[0]
    found = raymap.explain(floor.site, rx=point, **_senders(ask), **ask.options())
    paths = found.paths.head(_MOST_PATHS)
    paths = paths.assign(points=[line.tolist() for line in paths["points"]])
    yield {
        "point": point.tolist(),
        "from": next(each.position for each in ask.transmitters if each.name == found.tx),
        "link": _records(found.links[found.links["tx"] == found.tx])[0],
        "remainder": _plain(np.array([found.remainder_share, found.remainder_gain_db])),
        "paths": _records(paths),
        "walls": _records(found.walls[found.walls["path"] < _MOST_PATHS]),
        "straight": _records(found.straight),
    }


def placement(ask: PlaceAsk) -> Results:
    site = replace(_site(ask.map), transmitters=_senders(ask)["tx"])
    placed = raymap.place(
        site,
        threshold_dbm=ask.threshold_dbm,
        target_share=ask.target,
        keep=True,
        area=ask.area,
        tx_power_dbm=ask.power_dbm,
        **_facade_options(ask),
        **ask.options(),
        **_PLACING,
        **calibration_options(ask),
        **antenna_options([*(each.antenna for each in ask.transmitters), ask.antenna]),
    )
    yield {
        "summary": placed.summary(),
        "is_reached": placed.share >= placed.target_share,
        "positions": [each.position for each in placed.transmitters],
    }


def report(ask: RadioAsk) -> Results:
    site = _site(ask.map)
    result = raymap.predict(site, **_senders(ask), **_grid_options(ask, _grid(ask, site, _FINAL_PASS[0])))
    with tempfile.TemporaryDirectory(prefix="raymap-") as folder:
        result.save(folder)
        page = Path(folder, "report.html").read_text(encoding="utf-8")
    yield {"html": page}


def _senders(ask: RadioAsk) -> dict[str, Any]:
    transmitters = [each.transmitter() for each in ask.transmitters]
    return {
        "tx": transmitters,
        **antenna_options([each.antenna for each in ask.transmitters]),
        **calibration_options(ask),
    }


def _plain(values: Any) -> list[Any]:
    """JSON has no NaN or infinity."""
    return [None if isinstance(each, float) and not abs(each) < np.inf else each for each in values.tolist()]


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = zip(*(_plain(column) for _, column in table.items()), strict=True)
    return [dict(zip(table.columns, row, strict=True)) for row in rows]
