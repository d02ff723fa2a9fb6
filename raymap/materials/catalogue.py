"""The built-in materials, and finding one by any of its everyday names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from raymap.errors import InputError, did_you_mean
from raymap.materials.linear_laws import LINEAR_LAWS
from raymap.materials.material import Material
from raymap.materials.water import SEA_SALINITY_G_KG, water

_P2040 = "ITU-R P.2040, Table 3"
_SOUZA = "Carneiro de Souza et al. (2022), Table 1"
_RAPPAPORT = "Rappaport et al. (2017), section III"


def _p2040(name: str, a: float, c: float, d: float, range_ghz: tuple[float, float], **more: Any) -> Material:
    return Material(name, a, c, conductivity_exponent=d, range_ghz=range_ghz, source=_P2040, **more)


def _ground(name: str, a: float, b: float, c: float, d: float) -> Material:
    return _p2040(name, a, c, d, (1, 10), permittivity_exponent=b, extrapolate=False, thickness_m=10.0)


def _with_law(base: Material, name: str, **more: Any) -> Material:
    law = LINEAR_LAWS[name]
    return replace(
        base,
        name=name,
        loss_db=law.constant_db,
        loss_db_per_ghz=law.db_per_ghz,
        thickness_m=law.thickness_m or base.thickness_m,
        source=law.source,
        **more,
    )


def _measured(base: Material, name: str, loss_db: dict[float, float], source: str, **more: Any) -> Material:
    return replace(base, name=name, measured_loss_db=loss_db, source=source, **more)


_GLASS = _p2040("glass", 6.31, 0.0036, 1.3394, (0.1, 100), thickness_m=0.03)
_PLASTERBOARD = _p2040("drywall", 2.73, 0.0085, 0.9395, (1, 100), thickness_m=0.025)
_CHIPBOARD = _p2040("chipboard", 2.58, 0.0217, 0.78, (1, 100), thickness_m=0.02)
_BOTH = f"{_SOUZA}; {_RAPPAPORT}"

BUILT_IN: Mapping[str, Material] = {
    material.name: material
    for material in (
        _with_law(_p2040("concrete", 5.24, 0.0462, 0.7822, (1, 100)), "concrete"),
        _p2040("brick", 3.91, 0.0238, 0.16, (1, 40), thickness_m=0.24),
        _measured(_PLASTERBOARD, "drywall", {2.5: 5.4, 28: 6.8, 60: 6.0}, _BOTH, hollow=True),
        _with_law(_p2040("wood", 1.99, 0.0047, 1.0718, (0.001, 100)), "wood"),
        _with_law(_p2040("plywood", 2.71, 0.33, 0.0, (1, 40)), "plywood"),
        _CHIPBOARD,
        _with_law(_GLASS, "glass"),
        _with_law(_GLASS, "irr_glass", hollow=True),
        _with_law(_GLASS, "irr_glass_r19", hollow=True),
        _measured(_GLASS, "clear_glass", {2.5: 6.4, 28: 3.6, 60: 3.6}, _BOTH, thickness_m=0.003),
        _measured(_GLASS, "mesh_glass", {2.5: 7.7, 60: 10.2}, _SOUZA, thickness_m=0.003),
        _measured(_GLASS, "tinted_glass", {28: 40.1}, _RAPPAPORT, hollow=True),
        _measured(_CHIPBOARD, "whiteboard", {2.5: 0.5, 60: 9.6}, _SOUZA, thickness_m=0.019, hollow=True),
        _measured(_CHIPBOARD, "office_clutter", {2.5: 2.5, 60: 1.2}, _SOUZA, hollow=True),
        _p2040("metal", 1.0, 1e7, 0.0, (1, 100), thickness_m=0.002),
        _p2040("marble", 7.074, 0.0055, 0.9262, (1, 60)),
        _p2040("ceiling_board", 1.48, 0.0011, 1.075, (1, 100), thickness_m=0.015),
        _p2040("floorboard", 3.66, 0.0044, 1.3515, (50, 100), thickness_m=0.02),
        _p2040("vinyl_tile", 3.62, 0.0051, 0.8422, (1, 40), thickness_m=0.005),
        _p2040("carpet_tile", 2.08, 0.0009, 0.82, (1, 40), thickness_m=0.01),
        _p2040("asphalt_concrete", 4.83, 0.0108, 1.3969, (1, 40)),
        _ground("very_dry_ground", 3.0, 0.0, 0.00015, 2.52),
        _ground("medium_dry_ground", 15.0, -0.1, 0.035, 1.63),
        _ground("wet_ground", 30.0, -0.4, 0.15, 1.3),
        water("fresh_water", 0.0),
        water("sea_water", SEA_SALINITY_G_KG),
    )
}

_SYNONYMS = {
    "plasterboard": "drywall",
    "plaster_board": "drywall",
    "dry_wall": "drywall",
    "gypsum": "drywall",
    "gypsum_board": "drywall",
    "sheetrock": "drywall",
    "multi_pane_glass": "glass",
    "low_e_glass": "irr_glass",
    "reinforced_concrete": "concrete",
    "steel": "metal",
    "aluminium": "metal",
    "aluminum": "metal",
    "timber": "wood",
    "asphalt": "asphalt_concrete",
    "water": "fresh_water",
    "freshwater": "fresh_water",
    "seawater": "sea_water",
    "salt_water": "sea_water",
}


def canonical_name(name: str) -> str:
    """One spelling for "IRR glass", "irr-glass" and "itu_irr_glass"."""
    plain = re.sub(r"[\s\-]+", "_", name.strip().lower()).removeprefix("itu_")
    return _SYNONYMS.get(plain, plain)


def find_material(name: str, own: Mapping[str, Material] | None = None) -> Material:
    """The material of that name. `own` holds a site's materials by canonical name, and wins over the built-in."""
    known = {**BUILT_IN, **(own or {})}
    key = canonical_name(name)
    if key not in known:
        raise InputError(
            f'unknown material "{name}".{did_you_mean(key, known)} `raymap materials` lists them all.'
        )
    return known[key]
