"""Repeats the ray-tracing study of Haneda et al. (2016, outdoor) on a city map, from 5.6 to 73.5 GHz."""

import warnings

import numpy as np
import pandas as pd
from pages import finish, table

import raymap

BANDS_GHZ = {2: (5.6, 10), 1: (18, 28, 39.3, 73.5)}
"""By the number of diffractions."""
FREQUENCIES_GHZ = (*BANDS_GHZ[2], *BANDS_GHZ[1])
SITE_XY_M = 262.0, 264.0
SITE_HEIGHT_M, RECEIVERS, RAYS = 25.0, 400, 20
SEARCH = {"reflections": 4, "transmissions": 0, "rooftops": False, "max_loss_db": 250}
ROUGH = raymap.Scattering(roughness_m=0.001, cross_share=0.2)
ROWS = {
    "delay_spread_ns": ("Delay spread (ns)", "falls"),
    "aod_azimuth_spread_deg": ("Azimuth spread, departure (deg)", "falls"),
    "aoa_azimuth_spread_deg": ("Azimuth spread, arrival (deg)", "falls"),
    "xpr_db": ("XPR (dB)", "falls, 13.87 to 7.89"),
    "n_clusters": ("Clusters", "steady"),
    "rays_per_cluster": ("Rays per cluster", "steady"),
    "cluster_delay_spread_ns": ("Cluster delay spread (ns)", "falls"),
}


def survey(
    site: raymap.Site, tx: tuple, rx: np.ndarray, scattering: raymap.Scattering | None
) -> pd.DataFrame:
    found = [
        channel
        for diffractions, bands_ghz in BANDS_GHZ.items()
        for channel in raymap.channels(
            site,
            tx,
            np.multiply(bands_ghz, 1e9),
            rx=rx,
            max_paths=RAYS,
            scattering=scattering,
            diffractions=diffractions,
            **SEARCH,
        )
    ]
    links = pd.DataFrame(
        {
            "rx": each.rx,
            "ghz": each.frequency_hz / 1e9,
            "clustered": (each.clusters() >= 0).sum(),
            **each.statistics(),
        }
        for each in found
    )
    links = links[links.groupby("rx")["n_paths"].transform("min") > 1]
    return links.assign(rays_per_cluster=links["clustered"] / links["n_clusters"])


def trend(values: pd.Series) -> str:
    change = values.iloc[-1] / values.iloc[0] - 1
    return "steady" if abs(change) < 0.1 else "rises" if change > 0 else "falls"


def main() -> None:
    warnings.filterwarnings("ignore", ".*is known from", raymap.RaymapWarning)
    site = raymap.load("macro_district")
    low, high = site.bounds()
    tx = (*SITE_XY_M, SITE_HEIGHT_M)
    spots = np.random.default_rng(0).uniform((*low[:2], 1.5), (*high[:2], 1.5), (3 * RECEIVERS, 3))
    outdoors = raymap.predict(site, tx, 28e9, rx=spots, reflections=0, diffraction=False).links["indoor"] == 0
    rx = spots[outdoors][:RECEIVERS]
    blocks = [
        "# Trends with frequency in a city",
        "The study in Haneda et al., *5G 3GPP-like Channel Models for Outdoor Urban Microcellular and\n"
        "Macrocellular Environments* (2016), on the `macro_district` example in place of Aalborg: a site at\n"
        f"{SITE_HEIGHT_M:g} m, {len(rx)} outdoor receivers at 1.5 m, isotropic antennas, 4 reflections, two\n"
        f"diffractions up to 10 GHz and one above, no transmission, and the {RAYS} strongest rays. It differs in two\n"
        "ways: here a diffracted path has at most one reflection, and the paper does not state its scattering.\n"
        "The roughness here is an assumption. A trend is steady if the ends differ by less\n"
        "than 10%. Trends are reported as they come out; the only check is that half the receivers have two or\n"
        "more rays in every band.",
    ]
    passed = True
    for title, scattering in (("Smooth walls", None), ("Walls 1 mm rough, with a cross share of 0.2", ROUGH)):
        links = survey(site, tx, rx, scattering)
        by_band, count = links.groupby("ghz")[list(ROWS)], links["rx"].nunique()
        middle = by_band.mean().assign(xpr_db=by_band.median()["xpr_db"])
        rows = [
            (label, *middle[name].round(1), trend(middle[name]), paper)
            for name, (label, paper) in ROWS.items()
        ]
        blocks += [
            f"## {title}",
            f"Means over {count} links; the XPR is the median.",
            table(("GHz", *FREQUENCIES_GHZ, "Trend", "In the paper"), rows),
        ]
        passed &= count >= len(rx) / 2
    finish(__file__, blocks, passed)


if __name__ == "__main__":
    main()
