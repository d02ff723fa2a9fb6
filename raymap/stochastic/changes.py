"""Values that replace those of a published table: a user's, or a site's own.

They are kept flat, by names such as "nlos.log_delay_spread_s.mean", so that they can be merged and interpolated.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from raymap import checks
from raymap.errors import InputError, did_you_mean
from raymap.models.channel_tables import PAIRS, VARIABLES, ChannelParameters

Changes = dict[str, float]

_GROUPS = ("los", "nlos", "o2i")
_NORMALS = {
    "log_delay_spread_s": (-11, -4, 2),
    "log_aod_azimuth_spread_deg": (-4, 2.5, 3),
    "log_aoa_azimuth_spread_deg": (-4, 2.5, 3),
    "log_aod_zenith_spread_deg": (-4, 2.5, 3),
    "log_aoa_zenith_spread_deg": (-4, 2.5, 3),
    "k_factor_db": (-40, 100, 50),
    "xpr_db": (-40, 100, 50),
}
"""The least and the greatest mean, and the greatest deviation."""
SPREADS = tuple(name for name in _NORMALS if name.startswith("log_"))
RANGES: dict[str, tuple[float, float]] = {
    **{f"{name}.mean": (low, high) for name, (low, high, _) in _NORMALS.items()},
    **{f"{name}.sigma": (0, widest) for name, (_, _, widest) in _NORMALS.items()},
    "clusters": (1, 200),
    "cluster_delay_spread_ns": (0, 1e4),
    "delay_scaling": (1, 20),
    "cluster_shadow_db": (0, 30),
    "cluster_aod_azimuth_spread_deg": (0, 104),
    "cluster_aoa_azimuth_spread_deg": (0, 104),
    "cluster_aod_zenith_spread_deg": (0, 52),
    "cluster_aoa_zenith_spread_deg": (0, 52),
    "aod_zenith_offset_deg": (-90, 90),
    "shadow_sigma_db": (0, 50),
    "exact_spreads": (0, 1),
    **{f"correlations.{pair}": (-1, 1) for pair in PAIRS},
    **{f"correlation_distances_m.{name}": (1e-3, 1e6) for name in VARIABLES},
}
_WHOLE = {"clusters": round, "exact_spreads": round}
_SPELLINGS = {name.lower(): name for name in RANGES} | {
    f"correlations.{'_'.join(pair.lower().split('_')[::-1])}": f"correlations.{pair}" for pair in PAIRS
}


def as_changes(given: Any) -> Changes:
    """From a mapping whose names are nested or dotted. One without a state is for all, unless a state has its own."""
    if not isinstance(given, Mapping):
        raise InputError('the parameters must be names with their values, such as {"nlos.clusters": 6}.')
    general: Changes = {}
    particular: Changes = {}
    for path, value in _leaves(given, ""):
        group, _, rest = path.lower().partition(".")
        name = _known(rest if group in _GROUPS else path)
        if name.startswith("k_factor") and group in _GROUPS[1:]:
            raise InputError(f"{path}: only links in sight have a K-factor. Give it for los.")
        if group in _GROUPS:
            particular[f"{group}.{name}"] = _checked(name, value, path)
        else:
            groups = _GROUPS[:1] if name.startswith("k_factor") else _GROUPS
            general |= {f"{each}.{name}": _checked(name, value, path) for each in groups}
    return general | particular


def changed(parameters: ChannelParameters, changes: Changes, state: str) -> ChannelParameters:
    start = state.partition("-")[0] + "."
    values: dict[str, Any] = {}
    for path, value in changes.items():
        if not path.startswith(start):
            continue
        name, _, part = path.removeprefix(start).partition(".")
        whole = values.get(name, getattr(parameters, name))
        if name in _NORMALS:
            values[name] = whole._replace(**{part: value})
        else:
            values[name] = whole | {part: value} if part else _WHOLE.get(name, float)(value)
    return replace(parameters, **values) if values else parameters


def in_band(by_band: Mapping[float, Changes], frequency_hz: float) -> Changes:
    """Linear in the logarithm of frequency between the bands, and constant beyond them."""
    values = {}
    for name in {name for changes in by_band.values() for name in changes}:
        bands_hz = sorted(band for band, changes in by_band.items() if name in changes)
        known = [by_band[band][name] for band in bands_hz]
        values[name] = float(np.interp(np.log(frequency_hz), np.log(bands_hz), known))
    return values


def nested(changes: Changes) -> dict[str, Any]:
    """As a file holds them."""
    tree: dict[str, Any] = {}
    for path, value in changes.items():
        *branches, leaf = path.split(".")
        own = tree
        for branch in branches:
            own = own.setdefault(branch, {})
        own[leaf] = value
    return tree


def _leaves(given: Mapping[Any, Any], start: str) -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        path = start + str(key).strip()
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{path}.")
        elif path.rpartition(".")[2].lower() in _NORMALS:
            pair = value.split("/") if isinstance(value, str) else value
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(
                    f"{path} takes a mean and a deviation, such as 7/4. Or set {path}.mean alone."
                )
            yield f"{path}.mean", pair[0]
            yield f"{path}.sigma", pair[1]
        else:
            yield path, value


def _known(name: str) -> str:
    if name.lower() not in _SPELLINGS:
        names = dict.fromkeys(each.partition(".")[0] for each in RANGES)
        raise InputError(
            f'unknown parameter "{name}".{did_you_mean(name, _SPELLINGS)} There are {", ".join(names)}.'
        )
    return _SPELLINGS[name.lower()]


def _checked(name: str, value: Any, path: str) -> float:
    if name == "exact_spreads":
        value = {"true": 1, "false": 0}.get(str(value).lower(), value)
    number = checks.number(value, path)
    low, high = RANGES[name]
    if not low <= number <= high or (name in _WHOLE and number % 1):
        kind = "a whole number " if name in _WHOLE else "a logarithm " if name.startswith("log_") else ""
        raise InputError(f"{path} is {number:g}, but must be {kind}from {low:g} to {high:g}.")
    return number
