"""Using a calibration in a prediction: on the site and the settings. `corrections` has the links' part."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.engine.settings import Settings
from raymap.errors import InputError, warn
from raymap.formats.results.calibration_file import Calibration, MaterialChange, read_calibration
from raymap.materials import Material
from raymap.physics.roughness import Scattering
from raymap.positions.blockers import scatter_blockers
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Blocker, Site, Zone
from raymap.site.draping import draped
from raymap.site.site import LEAST_RELIEF_M
from raymap.site.terrain import terrain_of
from raymap.tracing_options import FLAGS

STREET_CLUTTER_HEIGHT_M = 5.0
OTHER_SETTINGS = "the calibration was made with"
"""How that warning starts."""

_SAME_BAND = 0.1
_CLUTTER_MARGIN_M = 0.1


def as_calibration(given: object) -> Calibration:
    """From a calibration.json, its folder, or the result of `calibrate`."""
    if isinstance(given, str | os.PathLike):
        return read_calibration(given)
    calibration = getattr(given, "calibration", given)
    if not isinstance(calibration, Calibration):
        raise InputError(f"a calibration is a file or the result of calibrate, not a {type(given).__name__}.")
    return calibration


def map_size_m(site: Site) -> tuple[float, ...]:
    bounds = site.bounds()
    return (0.0, 0.0, 0.0) if bounds is None else tuple((bounds[1] - bounds[0]).round(2).tolist())


def changed_materials(site: Site, changes: Mapping[str, MaterialChange]) -> dict[str, Material]:
    """The site's own materials, with the changed ones among them."""
    materials = dict(site.materials)
    for name, change in changes.items():
        if change == MaterialChange():
            continue
        try:
            material = site.material(name)
        except InputError:  # It was another map's own.
            continue
        materials[name] = replace(
            material,
            extra_loss_db=(material.extra_loss_db or 0.0) + change.extra_loss_db,
            reflection_loss_db=(material.reflection_loss_db or 0.0) + change.reflection_loss_db,
        )
    return materials


def clutter_zones(site: Site, floor_m: float, loss_db_per_m: float) -> list[Zone]:
    """Clutter fills a building, but only the bottom of a street."""
    bounds = site.bounds()
    if bounds is None or not loss_db_per_m:
        return []
    outline = shapely.convex_hull(shapely.multipoints(site.corners()[:, :2]))
    outline = outline.buffer(_CLUTTER_MARGIN_M, cap_style="square", join_style="mitre")
    terrain = terrain_of(site)
    if terrain is not None and np.ptp(terrain.under([outline])) > LEAST_RELIEF_M:
        street = Zone(
            outline, loss_db_per_m, height_m=STREET_CLUTTER_HEIGHT_M, name="calibrated clutter", albedo=0.0
        )
        return draped([street], terrain)
    top_m = floor_m + STREET_CLUTTER_HEIGHT_M if site.is_outdoor else bounds[1, 2]
    base_m = min(bounds[0, 2], floor_m) - _CLUTTER_MARGIN_M
    height_m = top_m + _CLUTTER_MARGIN_M - base_m
    return [
        Zone(outline, loss_db_per_m, base_m=base_m, height_m=height_m, name="calibrated clutter", albedo=0.0)
    ]


def people(site: Site, floor_m: float, people_per_m2: float, seed: int) -> list[Blocker]:
    if not people_per_m2 or site.bounds() is None:
        return []
    return scatter_blockers(site, Interiors(site, scene_of(site)), floor_m, people_per_m2, 0.0, seed)


def calibrated_site(calibration: Calibration, site: Site) -> Site:
    """A copy of the site with the calibration's materials, clutter and people."""
    if not np.allclose(map_size_m(site), calibration.map_size_m, atol=0.5, rtol=0.02):
        warn(f'the calibration was made on "{calibration.map}", which has another size than {site.name}.')
    floor_m = calibration.floor_m
    return replace(
        site,
        materials=changed_materials(site, calibration.materials),
        zones=[*site.zones, *clutter_zones(site, floor_m, calibration.clutter_db_per_m)],
        blockers=[*site.blockers, *people(site, floor_m, calibration.people_per_m2, calibration.seed)],
    )


def settings_with(calibration: Calibration, tracing: Mapping[str, Any]) -> Settings:
    """The model that the calibration was fitted with, as far as the tracing keywords leave that open."""
    fitted = {"remainder": False, **calibration.tracing}  # Version 1 knew of no remainder.
    if isinstance(fitted.get("scattering"), Mapping):
        try:
            fitted["scattering"] = Scattering(**fitted["scattering"])
        except TypeError:
            raise InputError("the calibration's scattering cannot be read. Calibrate again.") from None
    chosen = {name: value for name, value in tracing.items() if value is not None}
    open_ones = (
        ("remainder", "reflections", "interactions", "scattering") if fitted["remainder"] else ("remainder",)
    )
    settings = Settings(**{**tracing, **{name: fitted.get(name) for name in open_ones if name not in chosen}})
    others = [
        f"{name} {fitted[name]}"
        for name in FLAGS
        if name != "quality" and fitted.get(name, getattr(settings, name)) != getattr(settings, name)
    ]
    if others:
        warn(f"{OTHER_SETTINGS} {', '.join(others)}. With other settings it fits less well.")
    return settings


def warn_of_other_radios(
    calibration: Calibration, frequencies_hz: Sequence[float], powers_dbm: FloatArray
) -> None:
    bands_ghz = [frequency_hz / 1e9 for frequency_hz in frequencies_hz]
    if far := [f"{ghz:g}" for ghz in bands_ghz if abs(ghz / calibration.frequency_ghz - 1) > _SAME_BAND]:
        warn(
            f"the calibration is for {calibration.frequency_ghz:g} GHz, and may not hold at {', '.join(far)} GHz."
        )
    assumed_dbm = calibration.assumed_power_dbm
    if assumed_dbm is not None and (np.abs(powers_dbm - assumed_dbm) > 1e-6).any():
        warn(
            "the survey's transmit power is not known, so every transmitter sends as the surveyed ones did. "
            "To change that, calibrate with --tx-power."
        )
