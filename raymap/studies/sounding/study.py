"""From a sounder's impulse responses at one position to its paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from raymap import checks
from raymap.errors import InputError, warn, with_count
from raymap.formats.radio.sounder_file import read_recording
from raymap.inputs.antennas import as_antennas
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.values import as_frequencies
from raymap.physics.antennas import Antenna
from raymap.site import Site
from raymap.sounding.likelihood import Likelihood, PathSet
from raymap.sounding.profile import noise_power, omnidirectional_profile, usual_threshold
from raymap.sounding.recording import Recording, spectra_of
from raymap.sounding.sage import Limits, Sage
from raymap.sounding.side_lobes import are_side_lobes
from raymap.sounding.sounder import Sounder, summed_gain
from raymap.studies.explain import explain
from raymap.studies.predict.keywords import check_passed_on
from raymap.studies.sounding.on_map import matched
from raymap.studies.sounding.result import Sounding
from raymap.units import SPEED_OF_LIGHT_M_S, check_frequency

_DOUBTFUL_DB = 3.0
_NOTEWORTHY_SHARE = 0.1
_WIDEST_APERTURE_TAPS = 0.5
_EARLY_TAPS = 2


def sage(
    responses: FilePath | Mapping[str, Any],
    antenna: Any,
    frequency_hz: float | str | None = None,
    *,
    bandwidth_hz: float | None = None,
    heading_deg: float = 0.0,
    clockwise: bool = False,
    radius_m: float = 0.0,
    coherent: bool | None = None,
    threshold_db: float | None = None,
    range_db: float = 30.0,
    max_paths: int = 100,
    site: Site | FilePath | None = None,
    tx: Any = None,
    rx: Any = None,
    delay_offset_ns: float | None = None,
    **tracing: Any,
) -> Sounding:
    """Estimate each path's delay, direction and gain. With a map, also find what made it.

    Args:
        responses: An npz, MATLAB or CSV file, or its arrays by name. docs/sounding.md lists them.
        antenna: The horn or array that took them, such as "horn,gain=25,beamwidth=10x11" or "array=8x8".
        frequency_hz, bandwidth_hz: By default the file's. Without a bandwidth, the band is as wide as the taps allow.
        heading_deg, clockwise: The azimuth on the map at which the file's is 0, and whether the file's runs from
            y towards x.
        radius_m: How far the antenna's phase centre stands in front of the axis that it turns about.
        coherent: Whether the phase holds from one pointing to the next. By default the responses show that.
        threshold_db: How far above the noise a path or a tap must be. By default noise alone seldom passes.
        range_db, max_paths: The search stops this far below the strongest path, or at this many.
        site, tx, rx: The map, the far end, and where the antenna stood. If that antenna was sending, swap the two.
        delay_offset_ns: What the file's delays have more than the true ones. By default it is found from the map.
        tracing: Further keywords of `predict`, such as `tx_antenna` for the far end.
    """
    check_passed_on(tracing, "sage")
    if (site is None) != (rx is None) or (site is None and tx is not None):
        raise InputError("to match paths, give a map together with the antenna's place on it (--rx X,Y,Z).")
    taker = as_antennas(antenna, 1, "rx")[0]
    if taker.ports != len(taker.positions_m(1e9)):
        raise InputError(
            "the antenna has two polarisations, but SAGE takes one at a time. Run each on its own."
        )
    recording = read_recording(responses, taker.ports)
    carrier_hz = _carrier_hz(recording, frequency_hz)
    if bandwidth_hz is not None:
        bandwidth_hz = 1e6 * checks.positive(bandwidth_hz / 1e6, "the bandwidth in MHz")
    spectra = spectra_of(recording, bandwidth_hz or recording.bandwidth_hz)
    azimuths_deg = checks.number(heading_deg, "the heading") + recording.azimuths_deg * (
        -1 if clockwise else 1
    )
    radius_m = checks.number(radius_m, "the radius")
    sounder = Sounder(taker, carrier_hz, azimuths_deg, recording.elevations_deg, radius_m)
    likelihood = Likelihood(sounder, spectra, noise_power(spectra))
    limits = Limits(
        usual_threshold(spectra) if threshold_db is None else _ratio(threshold_db, "the threshold in dB"),
        1 / _ratio(range_db, "the range in dB"),
        checks.counted(max_paths, "the number of paths (--max-paths)", 1, 1000),
    )
    notes = _notes(likelihood, taker)
    if coherent is None:
        coherent = sounder.pointings == 1 or Sage(likelihood, is_coherent=False).keeps_phase(limits.threshold)
        if not coherent:
            notes.append(
                "The phase does not hold between the pointings, so only their magnitudes tell the direction. If the "
                "sounder is coherent, give --radius for the antenna's phase centre."
            )
    found = Sage(likelihood, coherent).estimate(limits)
    if len(found.amplitudes) == 0:
        raise InputError(
            f"{recording.label}: no path stands {10 * np.log10(limits.threshold):.1f} dB above the noise. Check the "
            "responses and --antenna, or lower --threshold."
        )
    unexplained = _unexplained_share(found, likelihood)
    if (is_lobe := are_side_lobes(found, likelihood)).any():
        found = likelihood.refined(found.taken(~is_lobe), spectra.values, rounds=10)
        notes.append(
            with_count(is_lobe.sum(), "{} [path was|paths were] left out, for coming at the very delay of a ")
            + "stronger one nearby, as side lobes do. The antenna's true pattern may differ from the one given."
        )
    found = _by_strength(found, likelihood)
    paths = _path_table(found, likelihood, coherent)
    _warn_of_doubts(paths, unexplained, limits)
    on_map = None
    if site is not None:
        site = as_site(site)
        if tracing.get("remainder") is None and tracing.get("calibration") is None:
            tracing["remainder"] = (
                False  # Only exact paths can be matched, and this gives an order more of them.
            )
        traced = explain(site, tx, carrier_hz, rx=rx, **tracing)
        offset_ns = None if delay_offset_ns is None else checks.number(delay_offset_ns, "the delay offset")
        paths, on_map = matched(paths, traced, site, likelihood, limits, offset_ns)
    profile = omnidirectional_profile(spectra, limits.threshold * likelihood.noise, sounder.usual_gain)
    facts = {
        "Antenna": taker.name,
        "Pointings": f"{sounder.pointings:,}",
        "Band": f"{1e3 / spectra.resolution_ns:.0f} MHz at {carrier_hz / 1e9:g} GHz",
        "Strongest path": f"{likelihood.snrs_db(found).max():.0f} dB over the noise",
        "Threshold": f"{10 * np.log10(limits.threshold):.1f} dB over the noise",
    }
    return Sounding(paths, notes, recording.label, facts, profile, unexplained, on_map)


def _ratio(value_db: float, what: str) -> float:
    return float(10 ** (min(checks.positive(value_db, what), 200.0) / 10))


def _carrier_hz(recording: Recording, given: Any) -> float:
    if given is not None:
        if len(bands_hz := as_frequencies(given)) > 1:
            raise InputError("a recording has one carrier. Give one frequency.")
        return bands_hz[0]
    if recording.frequency_hz is None:
        raise InputError(f"{recording.label} does not say its carrier. Give it, as in --freq 28GHz.")
    try:
        return check_frequency(recording.frequency_hz)
    except InputError as error:
        raise InputError(f"{recording.label}: {error} Or give --freq.") from None


def _notes(likelihood: Likelihood, antenna: Antenna) -> list[str]:
    """What this sounder cannot tell."""
    sounder = likelihood.sounder
    notes = []
    if not sounder.finds_azimuth:
        notes.append("The antenna neither turns nor is wide, so it tells no azimuth.")
    if not sounder.finds_zenith:
        notes.append("It has one elevation and no height, so every path is taken to come at that elevation.")
    if sounder.front.any():
        notes.append(
            "A flat array cannot tell front from back, so every path is taken to come from the front."
        )
    aperture_m = np.ptp(sounder.places_m.reshape(sounder.pointings, antenna.ports, 3)[0], axis=0).max()
    if 1e9 * aperture_m / SPEED_OF_LIGHT_M_S > _WIDEST_APERTURE_TAPS * likelihood.spectra.resolution_ns:
        warn(
            f"a wave takes more than half a tap to cross this {aperture_m:.2g} m array, which SAGE neglects. That "
            "makes false paths beside the true ones. Lower --bandwidth."
        )
    return notes


def _by_strength(found: PathSet, likelihood: Likelihood) -> PathSet:
    """The responses repeat in delay, so a path just before the first tap shows among the last."""
    spectra = likelihood.spectra
    early_ns = _EARLY_TAPS * spectra.resolution_ns
    found.geometry[:, 0] = (found.geometry[:, 0] + early_ns) % spectra.period_ns - early_ns
    return found.taken(np.argsort(-np.abs(found.amplitudes), kind="stable"))


def _path_table(found: PathSet, likelihood: Likelihood, is_coherent: bool) -> pd.DataFrame:
    sounder = likelihood.sounder
    delays_ns, azimuths_deg, zeniths_deg = found.geometry.T
    errors = likelihood.standard_errors(found)
    is_inside = sounder.covers(found.geometry[:, 1:], likelihood.factors(found)[0], margin_db=1.0)
    # A search that steps over a pole comes down on the other side.
    is_over_pole = zeniths_deg % 360 > 180
    return pd.DataFrame(
        {
            "delay_ns": likelihood.spectra.origin_ns + delays_ns,
            "aoa_azimuth_deg": 180 - (180 - azimuths_deg - 180 * is_over_pole) % 360,
            "aoa_zenith_deg": np.abs((zeniths_deg + 180) % 360 - 180),
            "gain_db": 20 * np.log10(np.abs(found.amplitudes)),
            "phase_deg": np.angle(found.amplitudes, deg=True) if is_coherent else np.nan,
            "delay_error_ns": errors[:, 0],
            "azimuth_error_deg": errors[:, 1] if sounder.finds_azimuth else np.nan,
            "zenith_error_deg": errors[:, 2] if sounder.finds_zenith else np.nan,
            "gain_error_db": errors[:, 3],
            "is_doubtful": ~is_inside | (errors[:, 3] > _DOUBTFUL_DB),
        }
    )


def _unexplained_share(found: PathSet, likelihood: Likelihood) -> float:
    """Of the recording's power beyond its noise. What the noise's own uncertainty could hold is left out."""
    values = likelihood.spectra.values
    model = likelihood.predicted(found)
    noise = likelihood.noise * (values.size + 8 * np.sqrt(values.size))
    rest = max(float(summed_gain((values - model).ravel())) - noise, 0.0)
    return rest / (rest + float(summed_gain(model.ravel())))


def _warn_of_doubts(paths: pd.DataFrame, unexplained: float, limits: Limits) -> None:
    power = 10 ** (paths["gain_db"] / 10)
    if (share := power[paths["is_doubtful"]].sum() / power.sum()) > _NOTEWORTHY_SHARE:
        warn(
            with_count(
                paths["is_doubtful"].sum(),
                "{} [path lies|paths lie] at the edge of the scan or too near another",
            )
            + f", with {share:.0%} of the power. See is_doubtful before you trust the spreads."
        )
    if unexplained > _NOTEWORTHY_SHARE:
        warn(
            f"the {len(paths)} paths leave {unexplained:.0%} of the recorded power unexplained. It may be diffuse. "
            f"Otherwise check --antenna and --bandwidth, or raise --max-paths ({limits.most_paths}) or --range."
        )
