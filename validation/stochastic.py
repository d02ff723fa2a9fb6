"""Checks the stochastic channel against its tables, and repeats Fig. 8 of the 28 GHz open-office paper."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from open_office_28ghz import ARRAYS, FREQUENCY_HZ, choose_links
from pages import finish, table

import raymap
from raymap import models
from raymap.models.channel_tables import VARIABLES
from raymap.positions.scenario_links import beyond_range
from raymap.report.charts import draw_curves, style_axes
from raymap.stochastic.model import StochasticModel

DRAWS = 10_000
MOST_ERRORS = 4.0
SNRS_DB = np.arange(-10.0, 46.0)
FADING_DRAWS = 20
ANTENNAS = {
    "Cross-polarised": ARRAYS,
    "Vertical": {"tx_antenna": "array=16x16", "rx_antenna": "array=2x2"},
}
TABLES = {"ITU": "3gpp-inh-office", "Measured": "measured28-inh-office"}


def table_errors(scenario: str, los: bool) -> tuple[float, float, float]:
    """The worst miss of a mean, a deviation and a correlation, in standard errors."""
    model = StochasticModel(models.scenario(scenario), scenario)
    loss = model.scenario.los if los else model.scenario.nlos
    # So far apart, links are independent.
    rx = np.random.default_rng(0).uniform((1e4, 1e4, 1.5), (1e6, 1e6, 1.5), (DRAWS, 3))
    drops = list(model.drops(np.array([0, 0, loss.tx_height_m]), rx, FREQUENCY_HZ, np.full(DRAWS, los)))
    wanted = drops[0].parameters
    spreads = np.log10([[each.spreads.delay_s, *each.spreads.angles_deg] for each in drops])
    values = dict(zip(VARIABLES[2:], spreads.T, strict=True))
    normals = dict(zip(VARIABLES[2:], vars(wanted).values(), strict=False))
    values["SF"] = loss(np.hypot(*rx[:, :2].T), FREQUENCY_HZ, rx_height_m=1.5) - [
        each.loss_db for each in drops
    ]
    normals["SF"] = 0.0, loss.sigma_db
    if los:
        values["K"] = np.array([each.spreads.k_factor_db for each in drops])
        normals["K"] = wanted.k_factor_db
    means, deviations = [], []
    for name, (mean, sigma) in normals.items():
        low, middle = np.quantile(values[name], (0.1587, 0.5))
        means.append(abs(middle - mean) / (1.253 * sigma))
        deviations.append(abs(middle - low - sigma) / (1.49 * sigma))
    correlations = []
    for pair, value in wanted.correlations.items():
        if los or "K" not in pair:
            one, other = (np.sign(values[name] - np.median(values[name])) for name in pair.split("_"))
            agreement = 2 / np.pi * np.arcsin(value)  # Sheppard's formula.
            correlations.append(abs(np.mean(one * other) - agreement) / np.sqrt(1 - agreement**2))
    return tuple(np.sqrt(DRAWS) * max(each) for each in (means, deviations, correlations))


def capacities(channel: raymap.Channel) -> np.ndarray:
    """At each of `SNRS_DB`, with even power. This is `ergodic_capacity`, with one set of draws for all."""
    a = channel.coefficients()[0] * 10 ** (-channel.mean_gain_db / 20)
    matrices = np.moveaxis(
        a @ np.exp(2j * np.pi * np.random.default_rng(0).random((a.shape[2], FADING_DRAWS))), 2, 0
    )
    gains = np.linalg.svd(matrices, compute_uv=False) ** 2 / a.shape[1]
    return np.log2(1 + 10 ** (SNRS_DB[:, None, None] / 10) * gains).sum(axis=2).mean(axis=1)


def curves_for(
    site: raymap.Site, tx: np.ndarray, rx: np.ndarray, antennas: dict
) -> dict[str, dict[str, np.ndarray]]:
    """By state and source."""
    traced = [
        (each.los, capacities(each)) for each in raymap.channels(site, tx, FREQUENCY_HZ, rx=rx, **antennas)
    ]
    los = np.array([each[0] for each in traced])
    by_source = {}
    for label, scenario in TABLES.items():
        drawn = (
            raymap.stochastic_channels(
                scenario, tx, FREQUENCY_HZ, rx=point, los=los[seed], seed=seed, **antennas
            )
            for seed, point in enumerate(rx)
        )
        by_source[label] = np.array([capacities(channel) for (channel,) in drawn])
    by_source["open_office"] = np.array([each[1] for each in traced])
    return {
        state: {label: values[members] for label, values in by_source.items()}
        for state, members in (("LOS", los), ("NLOS", ~los))
    }


def gap_db(itu: np.ndarray, other: np.ndarray) -> str:
    """How much more SNR the other links need for the ITU model's capacity at 20 dB, and its bootstrap error."""
    picks = np.random.default_rng(0).integers(len(itu), size=(300, len(itu)))
    gaps_db = [
        np.interp(itu[own][:, SNRS_DB == 20].mean(), other[own].mean(axis=0), SNRS_DB) - 20
        for own in (slice(None), *picks)
    ]
    return f"{gaps_db[0]:.1f} ± {np.std(gaps_db[1:]):.1f}"


def draw(results: dict[tuple[str, str], dict[str, np.ndarray]]) -> None:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for axes, (case, sources) in zip(panels, results.items(), strict=True):
        shown = SNRS_DB <= 30
        draw_curves(
            axes, SNRS_DB[shown], {label: each.mean(axis=0)[shown] for label, each in sources.items()}
        )
        style_axes(axes, "SNR at one port (dB)", "Ergodic capacity (bit/s/Hz)", log_x=False)
        axes.set_title(", ".join(case), fontsize=10)
        axes.label_outer()
    panels[0].legend(frameon=False)
    figure.savefig(Path(__file__).with_name("stochastic_capacity.png"), dpi=90)


def main() -> None:
    site = raymap.load("open_office")
    tx, rx = choose_links(site)
    with beyond_range():
        errors = {
            f"{scenario}, {'LOS' if los else 'NLOS'}": table_errors(scenario, los)
            for scenario in ("3gpp-inh-office", "3gpp-umi", "3gpp-uma")
            for los in (True, False)
        }
        results = {
            (name, state): sources
            for name, antennas in ANTENNAS.items()
            for state, sources in curves_for(site, tx, rx, antennas).items()
        }
    draw(results)
    at_20 = {
        case: [each[:, SNRS_DB == 20].mean() for each in sources.values()]
        for case, sources in results.items()
    }
    rows = [
        (
            ", ".join(case),
            *(f"{value:.1f}" for value in at_20[case]),
            *(gap_db(sources["ITU"], sources[label]) for label in ("Measured", "open_office")),
        )
        for case, sources in results.items()
    ]
    gaps_db = [float(row[4].split()[0]) for row in rows]
    blocks = [
        "# The stochastic channel",
        "## Against its tables",
        f"{DRAWS:,} independent links at 28 GHz for each row. A cell is the worst miss among the shadowing, the\n"
        "K-factor and the five spreads, or among their pairs, in standard errors. The check is that none\n"
        f"exceeds {MOST_ERRORS:g}. The standard cuts wide angles off, so means and deviations are read from the\n"
        "50th and 16th percentiles,\n"
        "and correlations from how often two values lie on the same side of their medians.",
        table(
            ("", "Mean", "Deviation", "Correlation"),
            [(name, *(f"{each:.1f}" for each in values)) for name, values in errors.items()],
        ),
        "## Ergodic capacity of 256 x 4",
        "Fig. 8 of *Millimeter Wave Channel Measurements and Modelling in an Indoor Hotspot Scenario at 28 GHz*\n"
        "(2018) finds the ITU model 6.59 dB optimistic at 20 dB, against the same model with the measured\n"
        "values of its Table II. Its text does not give the arrays' shapes, their polarisations or the LOS\n"
        "state, so here are two pairs of arrays in both states. Nothing was tuned.",
        f"The links are the {len(rx)} of [the open office](open_office_28ghz.md), half of them in sight: as hybrid\n"
        "channels on the map, and drawn for the same ends.\n"
        "The cross-polarised arrays are that page's. The vertical ones are 16 x 16\n"
        "and 2 x 2 isotropic elements. Each link is scaled to its own mean gain, and the power is even.",
        "![Capacity against SNR](stochastic_capacity.png)",
        table(
            (
                "At 20 dB",
                "ITU (bit/s/Hz)",
                "Measured",
                "`open_office`",
                "ITU over measured (dB)",
                "ITU over `open_office` (dB)",
            ),
            rows,
        ),
        f"So the ITU model is {min(gaps_db):.1f} to {max(gaps_db):.1f} dB optimistic against the measured values,\n"
        "where the paper has 6.59 dB. The gap depends on the arrays: a second polarisation gives two modes\n"
        "whatever the clusters are.",
        "A gap is the further SNR that gives the ITU model's capacity, with its standard error. The check is\n"
        "that every capacity lies between those of one mode (8.6) and of four equal modes (26.6).",
    ]
    are_bounded = all(
        np.log2(401) < value < 4 * np.log2(101) for values in at_20.values() for value in values
    )
    finish(__file__, blocks, are_bounded and np.max(list(errors.values())) < MOST_ERRORS)


if __name__ == "__main__":
    main()
