"""Sets the example open office beside the one measured at 28 GHz, and gives its 256 x 4 capacity."""

import numpy as np
import pandas as pd
from pages import finish, table

import raymap
from raymap.channel.statistics import cluster_delay_spread_ns

FREQUENCY_HZ, BANDWIDTH_HZ, HEIGHT_M = 28e9, 600e6, 1.75
BICONE = "horn,gain=2.93,beamwidth=360x40"
ARRAYS = {"tx_antenna": "38.901,array=8x16,polarisation=cross", "rx_antenna": "array=2,polarisation=VH"}
LINKS_PER_GROUP = 60
SNRS_DB = (0, 10, 20, 30)
ROWS = {
    "log_delay_spread_s": "log10 delay spread (s)",
    "log_aod_azimuth_spread_deg": "log10 azimuth spread, departure (deg)",
    "log_aoa_azimuth_spread_deg": "log10 azimuth spread, arrival (deg)",
    "log_aod_zenith_spread_deg": "log10 zenith spread, departure (deg)",
    "log_aoa_zenith_spread_deg": "log10 zenith spread, arrival (deg)",
    "k_factor_moment_db": "K-factor by moments (dB)",
    "k_factor_db": "K-factor from paths (dB)",
    "n_clusters": "Clusters in delay",
    "cluster_delay_spread_ns": "Cluster delay spread (ns)",
}


def choose_links(site: raymap.Site) -> tuple[np.ndarray, np.ndarray]:
    low, high = site.bounds()
    tx = np.array([*site.transmitters[0].position[:2], HEIGHT_M])
    rx = np.random.default_rng(0).uniform((*low[:2] + 0.5, HEIGHT_M), (*high[:2] - 0.5, HEIGHT_M), (1500, 3))
    links = raymap.predict(site, tx, FREQUENCY_HZ, rx=rx).links.query("path_loss_db < 130 and distance_m > 1")
    return tx, links.groupby("los").head(LINKS_PER_GROUP)[["x", "y", "z"]].to_numpy()


def survey(site: raymap.Site, tx: np.ndarray, rx: np.ndarray, scattering: float | None) -> pd.DataFrame:
    rows = []
    ends = {"tx_antenna": BICONE, "rx_antenna": BICONE}
    for channel in raymap.channels(site, tx, FREQUENCY_HZ, rx=rx, scattering=scattering, **ends):
        labels = channel.clusters(delay_only=True)  # As the paper does.
        paths = channel.paths.assign(amplitude=10 ** (channel.paths["gain_db"] / 20)).to_records()
        clusters = {
            "n_clusters": labels.max() + 1,
            "cluster_delay_spread_ns": cluster_delay_spread_ns(paths, labels),
        }
        place = {"los": channel.los, "distance_m": np.linalg.norm(rx[channel.rx] - tx), "frequency_ghz": 28}
        rows.append(channel.statistics(BANDWIDTH_HZ) | clusters | place)
    return pd.DataFrame(rows)


def shown(mean: float, sigma: float) -> str:
    return "" if np.isnan(mean) else f"{mean:.2f}" + ("" if np.isnan(sigma) else f" ± {sigma:.2f}")


def main() -> None:
    site = raymap.load("open_office")
    tx, rx = choose_links(site)
    smooth, rough = survey(site, tx, rx, None), survey(site, tx, rx, 0.3)
    fits = [
        raymap.fit_spreads(links, scenario).set_index(["group", "parameter"])
        for links, scenario in ((smooth, "measured28-inh-office"), (rough, "3gpp-inh-office"))
    ]
    blocks = [
        "# An open office at 28 GHz",
        "The `open_office` example beside Table II of *Millimeter Wave Channel Measurements and Modelling in an\n"
        "Indoor Hotspot Scenario at 28 GHz* (2018). As there, both ends are biconical antennas at 1.75 m, the\n"
        "band is 600 MHz, and clusters are found in delay alone. The measured room is another one, and its angles\n"
        "came from a horn that scanned 10 degrees up and down, so this is a comparison and not a fit. Nothing was\n"
        "tuned. Values are mean ± deviation. TR 38.901 is for isotropic antennas, with clusters in delay and\n"
        "angle.",
    ]
    blocks.append(
        "Traced delays are exact, where the sounder resolved 2.5 ns, so raymap finds more and narrower clusters.\n"
        "The moment method gives no K-factor where the fading is deeper than Rayleigh's, and those links are left out."
    )
    for group in ("los", "nlos"):
        rows = [
            (
                label,
                *(shown(*each.loc[group, name][["mean", "sigma"]]) for each in fits),
                *(shown(*each.loc[group, name][["model_mean", "model_sigma"]]) for each in fits),
            )
            for name, label in ROWS.items()
        ]
        headers = ("", "raymap", "With S = 0.3 throughout", "Measured", "TR 38.901")
        blocks += [
            f"## {group.upper()}, {(smooth['los'] == (group == 'los')).sum()} links",
            table(headers, rows),
        ]

    capacities = pd.DataFrame(
        {
            "los": channel.los,
            "filled": filled,
            **{snr: channel.ergodic_capacity(snr, draws=30, water_filling=filled) for snr in SNRS_DB},
        }
        for channel in raymap.channels(site, tx, FREQUENCY_HZ, rx=rx, max_paths=200, **ARRAYS)
        for filled in (False, True)
    )
    means = capacities.groupby(["los", "filled"]).mean()
    rows = [
        (f"{'LOS' if los else 'NLOS'}, {'water-filling' if filled else 'even power'}", *values.round(1))
        for (los, filled), values in means.iterrows()
    ]
    snr = 10 ** (np.array(SNRS_DB) / 10)
    rank_one, full_rank = np.log2(1 + 4 * snr), 4 * np.log2(1 + snr)
    rows += [
        ("Even power, one mode", *rank_one.round(1)),
        ("Even power, four equal modes", *full_rank.round(1)),
    ]
    even = means.xs(False, level="filled").to_numpy()
    blocks += [
        "## Ergodic capacity of 256 x 4, in bit/s/Hz",
        "An 8 x 16 cross-polarised panel of TR 38.901 elements, two dual-polarised isotropic elements, and each\n"
        "link cut down to 200 rays. The check is that even power lies between the last two rows, which are\n"
        "closed forms.",
        table(("SNR per port", *(f"{each} dB" for each in SNRS_DB)), rows),
    ]
    finish(__file__, blocks, bool(((rank_one < even) & (even < full_rank)).all()))


if __name__ == "__main__":
    main()
