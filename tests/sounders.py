"""Simulated sounders, written from the closed forms and without raymap."""

import numpy as np
import pandas as pd

C = 299_792_458.0
F = 28e9
BANDWIDTH_HZ = 600e6
HORN = "horn,gain=25,beamwidth=10x11"
AZIMUTHS_DEG = np.arange(0, 360, 10.0)
ELEVATIONS_DEG = np.array([-10.0, 0.0, 10.0])
COLUMNS = ["delay_ns", "aoa_azimuth_deg", "aoa_zenith_deg", "gain_db"]


def unit(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg))
    return np.stack(
        [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1
    )


def horn_amplitudes(paths, radius_m=0.0, elevations_deg=ELEVATIONS_DEG):
    """(azimuth, elevation, path): a Gaussian beam of 25 dBi and 10 by 11 degrees, over a floor of -20 dBi."""
    azimuth_deg, elevation_deg = np.meshgrid(AZIMUTHS_DEG, elevations_deg, indexing="ij")
    looks = unit(paths["aoa_azimuth_deg"], 90 - paths["aoa_zenith_deg"]).T
    ahead = unit(azimuth_deg, elevation_deg) @ looks
    aside_deg = np.degrees(np.arctan2(unit(azimuth_deg + 90, 0) @ looks, ahead))
    above_deg = np.degrees(np.arcsin(unit(azimuth_deg, elevation_deg + 90) @ looks))
    gain = 0.01 + (10**2.5 - 0.01) * 0.5 ** ((aside_deg / 5) ** 2 + (above_deg / 5.5) ** 2)
    return np.sqrt(gain) * np.exp(2j * np.pi * F / C * radius_m * ahead)


def aperture_amplitudes(paths):
    """As `horn_amplitudes`, for a real horn's aperture: lit evenly in height, and as a cosine in width."""
    azimuth_deg, elevation_deg = np.meshgrid(AZIMUTHS_DEG, ELEVATIONS_DEG, indexing="ij")
    looks = unit(paths["aoa_azimuth_deg"], 90 - paths["aoa_zenith_deg"]).T
    aside = unit(azimuth_deg + 90, 0) @ looks * 1.189 / np.radians(10)
    above = unit(azimuth_deg, elevation_deg + 90) @ looks * 0.886 / np.radians(11)
    behind = np.where(unit(azimuth_deg, elevation_deg) @ looks > 0, 1.0, 0.03)
    return 10**1.25 * np.pi / 4 * (np.sinc(aside - 0.5) + np.sinc(aside + 0.5)) * np.sinc(above) * behind


def responses(paths, amplitudes, snr_db, random, taps=256, oversampling=1, shape=None):
    """Through a flat band, or one of this `shape`. The SNR is the strongest path's peak, in its best response."""
    tones_ghz = np.fft.fftfreq(taps, 1e9 / BANDWIDTH_HZ / oversampling)
    band = (np.abs(tones_ghz + 1e-9) < BANDWIDTH_HZ / 2e9) * (1.0 if shape is None else shape(tones_ghz))
    pulses = np.fft.ifft(
        band / np.abs(band).mean() * np.exp(-2j * np.pi * np.outer(paths["delay_ns"], tones_ghz))
    )
    phases_deg = paths["phase_deg"] if "phase_deg" in paths else random.uniform(0, 360, len(paths))
    amplitudes = amplitudes * np.asarray(10 ** (paths["gain_db"] / 20) * np.exp(1j * np.radians(phases_deg)))
    clean = amplitudes @ pulses
    noise = random.normal(size=(*clean.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return clean + noise * np.abs(amplitudes).max() * 10 ** (-snr_db / 20)


def horn_recording(paths, snr_db, seed=0, taps=256, radius_m=0.0, has_side_lobes=False):
    amplitudes = aperture_amplitudes(paths) if has_side_lobes else horn_amplitudes(paths, radius_m)
    taken = responses(paths, amplitudes, snr_db, np.random.default_rng(seed), taps)
    axes = {"azimuth_deg": AZIMUTHS_DEG, "elevation_deg": ELEVATIONS_DEG}
    return {"response": taken, "delay_ns": np.arange(taps) * 1e9 / BANDWIDTH_HZ, "frequency_hz": F, **axes}


def random_paths(count, seed):
    """Within 20 dB and the scan's elevations. Any two are a tap apart in delay, or two beamwidths in azimuth."""
    random = np.random.default_rng(seed)
    rows = [(20.0, random.uniform(-180, 180), random.uniform(80, 100), -80.0)]
    while len(rows) < count:
        row = 20 + random.exponential(30), *random.uniform((-180, 80, -100), (180, 100, -80))
        apart = np.abs(np.subtract(rows, row))
        if ((apart[:, 0] > 1e9 / BANDWIDTH_HZ) | (np.abs(apart[:, 1] - 180) < 160)).all():
            rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def misses(truth, found):
    """For each true path, the nearest found one's values less its own."""
    apart = found[COLUMNS].to_numpy() - truth[COLUMNS].to_numpy()[:, None]
    apart[..., 1] = (apart[..., 1] + 180) % 360 - 180
    nearest = np.linalg.norm(apart[..., :3] / (1.67, 10, 11), axis=2).argmin(axis=1)
    return pd.DataFrame(apart[np.arange(len(truth)), nearest], columns=COLUMNS).assign(found=nearest)


def are_recovered(truth, found):
    """To 0.5 ns, 2 degrees and 1 dB."""
    return (misses(truth, found)[COLUMNS].abs() <= [0.5, 2, 2, 1]).all(axis=1)
