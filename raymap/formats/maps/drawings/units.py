"""The unit of a drawing, from what its header says and what its sizes say."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.drafting.units import USUAL_DOOR_M, Sizes, ranked_units
from raymap.formats.maps.options import UNIT_NAMES, UNITS_M
from raymap.site import Note

_UNITS_M = {**UNITS_M, "dm": 0.1, "US survey ft": 1200 / 3937}
_SHARES = {1e-3: 0.35, 1.0: 0.3, 1e-2: 0.15, 0.0254: 0.08, 0.3048: 0.03, 0.1: 0.006, 0.05: 0.002, 0.2: 0.001}
"""A rough prior: how common each unit is. The last three are millimetres on paper, at 1:100, 1:50 and 1:200."""
_TEMPLATE_ODDS = {"mm": 1.5, "in": 1.0, "m": 5.0, "ft": 1.0}
"""Programs start with these in the header, so they say less than a unit that somebody chose."""
_CHOSEN_ODDS = {"cm": 150.0, "dm": 20.0}
_OTHER_ODDS = 4.0
_ANY_SCALE_ODDS = 0.005
"""That the drawing was scaled to fit a sheet, so that only its doors tell its size."""
_FEET = re.compile(r"""\d\s*'\s*(-?\s*\d[\d ./]*"|[xX]\s*\d)""")
"""As in 12'-6" or 12' x 10'."""
_LEAST_IN_FEET = 2
_FEET_ODDS = 200.0
_LEAST_DOORS = 4
_THICKEST_M = 2.0
_SURE = 0.9
_CERTAIN = 0.995


class Unit(NamedTuple):
    length_m: float
    notes: list[Note]


def choose_unit(stated: str | None, sizes: Sizes, texts: Iterable[str], lengths: FloatArray) -> Unit:
    """From the name of the header's unit, the texts on the sheet, and the lengths of the walls' lines."""
    odds = dict(_SHARES)
    stated_m = _UNITS_M[stated] if stated else None
    if stated and stated_m:
        if stated == "US survey ft":
            del odds[UNITS_M["ft"]]
        odds[stated_m] = (_TEMPLATE_ODDS | _CHOSEN_ODDS).get(stated, _OTHER_ODDS)
    if sum(bool(_FEET.search(text)) for text in texts) >= _LEAST_IN_FEET:
        for unit_m in odds.keys() & {_UNITS_M[name] for name in ("in", "ft", "US survey ft")}:
            odds[unit_m] *= _FEET_ODDS
    odds[UNITS_M["in"]] *= _inch_odds(lengths)
    if sizes.door and sizes.door_count >= _LEAST_DOORS:
        fitted_m = USUAL_DOOR_M / sizes.door
        if all(not 0.7 < fitted_m / unit_m < 1.4 for unit_m in odds):
            odds[fitted_m] = _ANY_SCALE_ODDS
    (unit_m, chance), (next_m, _), *_ = ranked_units(sizes, odds)
    if unit_m == stated_m and chance >= _SURE:
        return Unit(unit_m, [])
    labels = (
        "the plan is about {:.3g} m across",
        "walls are {:.2g} m thick",
        "rooms are {:.3g} m wide",
        "doors are {:.2g} m wide",
    )
    if sizes.thickness and sizes.thickness * unit_m > _THICKEST_M:
        sizes = sizes._replace(thickness=None, room=None)  # Then they are the gaps between views.
    evidence = ", ".join(
        label.format(size * unit_m) for label, size in zip(labels, sizes[:4], strict=True) if size
    )
    if stated is None:
        header = "The header names no usual unit, so"
    else:
        header = f"The header says {stated}, {'and' if unit_m == stated_m else 'but'}"
    other = "" if chance >= _SURE else f" It could also be in {_name(next_m)}."
    text = f"{header} the drawing was read in {_name(unit_m)}: then {evidence} (--units).{other}"
    # A header that a program started with is no reason to doubt what many doors agree on.
    is_unopposed = stated is None or (
        stated in _TEMPLATE_ODDS and sizes.door_count >= _LEAST_DOORS and chance >= _CERTAIN
    )
    is_sure = is_unopposed and chance >= _SURE and unit_m in UNITS_M.values()
    return Unit(unit_m, [Note("assumed" if is_sure else "doubtful", text)])


def _inch_odds(lengths: FloatArray) -> float:
    """Those who draw in inches like whole and half feet, and the others like fives."""
    whole = np.unique(lengths[np.abs(lengths - lengths.round()) < 1e-3].round())
    whole = whole[whole > 20]
    lead = np.count_nonzero(whole % 6 == 0) - np.count_nonzero(whole % 5 == 0)
    return float(np.exp(np.clip(lead / np.sqrt(len(whole) + 1) * 2, -2.5, 2.5)))


def _name(unit_m: float) -> str:
    names = [UNIT_NAMES.get(name, name) for name, length_m in _UNITS_M.items() if length_m == unit_m]
    if names and names != ["dm"]:
        return names[0]
    return f"millimetres at 1:{1000 * unit_m:g}" if unit_m in _SHARES else f"units of {unit_m:.3g} m"
