"""The band and the antennas that the page saves in a map."""

from collections.abc import Mapping, Sequence
from typing import Any

from raymap import checks
from raymap.errors import InputError
from raymap.inputs.antennas import antenna
from raymap.inputs.values import as_frequencies
from raymap.physics.antennas import Antenna
from raymap.site import Site, Transmitter


def antenna_of_kind(
    kind: str = "isotropic", azimuth_deg: float = 0.0, downtilt_deg: float = 0.0, gain_dbi: float = 15.0
) -> Antenna | None:
    """One of the page's few kinds, none of which names a file. None is the plain antenna."""
    if kind in ("isotropic", "dipole"):
        return None if kind == "isotropic" else antenna("dipole")
    if kind == "horn":
        return antenna("horn", gain_dbi=gain_dbi, azimuth_deg=azimuth_deg, downtilt_deg=downtilt_deg)
    if kind not in ("sector", "array"):
        raise InputError(f'the kind of antenna "{kind}" is unknown.')
    array = "8x8" if kind == "array" else None
    return antenna("38.901", array=array, azimuth_deg=azimuth_deg, downtilt_deg=downtilt_deg)


def saved_antennas(site: Site, transmitters: Sequence[Transmitter]) -> list[Antenna | None] | None:
    """For some of the map's own transmitters. None if all are plain."""
    saved = site.app_settings.get("antennas")
    if not isinstance(saved, Mapping):
        return None
    antennas = []
    for each in transmitters:
        try:
            antennas.append(antenna_of_kind(**(saved.get(each.name) or {})))
        except (TypeError, InputError) as error:
            cause = error if isinstance(error, InputError) else "it has other keys than the page writes."
            raise InputError(
                f'{site.name}: the antenna saved for "{each.name}" cannot be read: {cause} '
                "Choose it again in the app, or give --tx-antenna."
            ) from None
    return antennas if any(antennas) else None


def bands_on(site: Site, given: Any) -> list[float]:
    """The frequencies that were given, or else the saved one."""
    if given is not None:
        return as_frequencies(given)
    if (saved_ghz := site.app_settings.get("frequency_ghz")) is None:
        raise InputError(
            "give the frequency, such as --freq 28GHz; in Python, give the frequency in Hz, such as frequency_hz=28e9."
        )
    return as_frequencies(1e9 * checks.number(saved_ghz, f"the band saved in {site.name}"))
