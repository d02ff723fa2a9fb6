"""Does the standard model hold on this site?"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap import checks
from raymap.arrays import FloatArray
from raymap.engine.settings import LEAST_QUALITY, Settings
from raymap.errors import InputError, warn
from raymap.fitting import PathLossFit
from raymap.formats.files.atomic import staged_directory
from raymap.formats.results.saved_fit import write_fit
from raymap.formats.results.site_table import write_site_table
from raymap.formats.results.versioned_json import write_document
from raymap.formats.tables.csv_writer import write_csv
from raymap.inputs.antennas import as_antennas
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.points import as_points, as_transmitters
from raymap.inputs.values import as_frequencies
from raymap.jobs.dask_client import check_scheduler, connected
from raymap.models.los_catalogue import LOS_MODELS
from raymap.models.scenarios import Scenario
from raymap.positions.random_positions import FreeFloor, Links
from raymap.positions.scenario_links import MOST_TRACED, SamplingOptions, ScenarioLinks, as_scenario, peers_of
from raymap.report import comparison_report
from raymap.report.comparison_report import Findings
from raymap.report.distributions import WholeChannels
from raymap.report.plan import plan_of
from raymap.report.verdict import verdict_of
from raymap.site import Site
from raymap.stochastic.model import StochasticModel
from raymap.studies.channels.stochastic import published_model
from raymap.studies.compare import tables, whole_channels
from raymap.studies.compare.site_table import fit_site_table
from raymap.studies.compare.whole_channels import CLUSTER_COLUMNS, LABELS, Mimo
from raymap.studies.los.ranking import fitted_forms, published, ranked
from raymap.studies.predict.jobs import Request, SiteJobs
from raymap.studies.predict.keywords import check_passed_on
from raymap.studies.predict.run import links_of_each

_QUALITY_SHARE = 0.25
"""Of the remainder. Its noise averages out over the transmitters."""
_EXAMPLE_CELLS = 2500
_OPTIONAL_FILES = (
    "fit-los.json",
    "fit-nlos.json",
    "fit-plos.json",
    "fit-channel.json",
    "comparison_channels.csv",
)


@dataclass(frozen=True, repr=False)
class Comparison:
    links: pd.DataFrame
    """As `predict` gives them, with the places of the transmitters and the scenario's `model_db`."""
    fits: dict[str, dict[str, PathLossFit]]
    """`fits[state][form]`, for the states "los" and "nlos"."""
    bands: pd.DataFrame
    """By state and band, the map beside the scenario."""
    models: pd.DataFrame
    """Each body's model against the map."""
    verdict: list[str]
    _findings: Findings
    _places: FreeFloor
    _site_model: StochasticModel

    @property
    def channels(self) -> pd.DataFrame | None:
        """If they were asked for: a row for each link, band and `source`, which is "map", "model" or "site"."""
        whole = self._findings.whole_channels
        return None if whole is None else whole.links

    def summary(self) -> str:
        facts = self._findings.facts
        return "\n".join(
            [
                f"{self._places.site.name} against {self._findings.scenario.name}: {facts['Links']}",
                *self.verdict,
            ]
        )

    def plot(self) -> Figure:
        """Path loss against distance in each band, with the scenario's mean and the site's own fit."""
        return comparison_report.path_loss_figure(self._findings)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write comparison.json, report.html, the tables of links and channels, and the site's own models."""
        findings, places = self._findings, self._places
        cut_m = places.floor_m + 1.2 if places.site.is_outdoor else float(self.links["z"].median())
        plan = plan_of(places.site, places.scene, cut_m, findings.example_tx)
        page = comparison_report.page(findings, self.verdict, plan)
        models = self._own_models()
        with staged_directory(directory) as folder:
            write_document("raymap comparison", self._record(), folder / "comparison.json")
            write_csv(self.links, folder / "comparison_links.csv")
            for name, content in models.items():
                write_fit(content, folder / f"fit-{name}.json")
            if self._site_model.own:
                source = next(iter(models.values()))["source"]
                write_site_table(source, self._site_model, models, folder / "fit-channel.json")
            if self.channels is not None:
                write_csv(self.channels, folder / "comparison_channels.csv")
            page.write(folder / "report.html")
            unwritten = [name for name in _OPTIONAL_FILES if not (folder / name).exists()]
        for name in unwritten:
            if (stale := Path(directory) / name).exists():
                warn(f"{stale} is from an earlier run.")

    def __repr__(self) -> str:
        return self.summary()

    def _record(self) -> dict[str, Any]:
        findings = self._findings
        return {
            "map": self._places.site.name,
            "scenario": findings.scenario.name,
            "frequencies_ghz": self.links["frequency_ghz"].unique(),
            "max_loss_db": findings.max_loss_db,
            "verdict": self.verdict,
            "fits": {
                state: {form: fit.as_dict() for form, fit in fits.items()}
                for state, fits in self.fits.items()
            },
            "bands": self.bands.to_dict("records"),
            "models": {row.pop("model"): row for row in self.models.to_dict("records")},
            "los_probability": {
                each.name: {**each.parameters, "mse": each.mse} for each in findings.los_ranking
            },
            "statistics": findings.statistics.drop(columns="label", errors="ignore").to_dict("records"),
            "channels": findings.whole_channels.quantiles.to_dict("records")
            if findings.whole_channels
            else [],
        }

    def _own_models(self) -> dict[str, dict[str, Any]]:
        source, models = f"Fitted to links traced on {self._places.site.name}", {}
        for state, links in tables.by_state(self.links):
            fit, parameters = tables.simplest_good_fit(self.fits[state], links)
            models[state] = {
                "source": source,
                "form": fit.form,
                "parameters": parameters,
                "sigma_db": fit["sigma_db"],
                **{name: (links[name].min(), links[name].max()) for name in ("distance_m", "frequency_ghz")},
                **{name: round(links[name].median(), 3) for name in ("tx_height_m", "rx_height_m")},
            }
        for best in [each for each in self._findings.los_ranking if each.is_fitted][:1]:
            span_m = 0.0, self._findings.los_curve["distance_m"].max()
            models["plos"] = {
                "source": source,
                "form": best.name,
                "parameters": best.parameters,
                "distance_m": span_m,
            }
        return models


def compare(
    site: Site | FilePath,
    frequency_hz: float | Sequence[float] | str,
    scenario: str,
    *,
    los_probability: str | None = None,
    tx: Any = None,
    tx_height: float | None = None,
    rx_height: float | None = None,
    storey: str | int | None = None,
    transmitters: int | None = None,
    samples: int = 6000,
    max_distance: float | None = None,
    seed: int = 0,
    channels: int = 0,
    mimo_tx: Any = "array=4x4,polarisation=cross",
    mimo_rx: Any = "array=2,polarisation=VH",
    snr_db: float = 20.0,
    scheduler: Any = None,
    **tracing: Any,
) -> Comparison:
    """Trace random links, fit the path-loss forms, and set the map against the published models.

    Args:
        scenario: Such as "3gpp-inh-office", or one of its path-loss models by name.
        los_probability: A published curve in place of the scenario's.
        tx: Transmitters as for `predict`. By default they are random: 40 indoors and 24 outdoors, or `transmitters`.
        tx_height, rx_height: By default the scenario's, or lower under a low ceiling.
        samples: The number of links, spread evenly over the free floor. Each is traced in every band.
        max_distance: The longest link in 2D. By default 150 m indoors, 200 m for UMi and 500 m for UMa.
        channels: For how many of the links the whole channel is traced, and drawn from the stochastic model. That
            adds the distributions of the spreads, the clusters and the capacity.
        mimo_tx, mimo_rx, snr_db: The antennas and the SNR at one port that the capacity is for.
        scheduler: A Dask cluster to trace on, as for `predict`. Whole channels are traced on this machine.
        tracing: Further keywords of `predict`. A link that reaches `max_loss_db` counts as "weaker than that".
    """
    check_passed_on(tracing, "compare")
    check_scheduler(scheduler)
    bands_hz, chosen = sorted(as_frequencies(frequency_hz)), as_scenario(scenario, los_probability)
    channels = checks.counted(channels, "the number of whole channels (--channels)", 0, MOST_TRACED)
    arrays = as_antennas(mimo_tx, 1, "tx")[0], as_antennas(mimo_rx, 1, "rx")[0]
    mimo = Mimo(*arrays, checks.number(snr_db, "the SNR in dB"))
    # The tables of TR 38.901 are for isotropic antennas.
    is_bare = tracing.get("tx_antenna") is None and tracing.get("rx_antenna") is None
    if channels and not is_bare:
        raise InputError(
            "whole channels are compared without antennas. Give mimo_tx and mimo_rx for the capacity."
        )
    places = FreeFloor(as_site(site), storey)
    count = (24 if places.site.is_outdoor else 40) if transmitters is None else transmitters
    draws = ScenarioLinks(
        places, chosen, SamplingOptions(tx, tx_height, rx_height, count, samples, max_distance), seed
    )
    for model in (chosen.los, chosen.nlos):
        model.validity._check(model.name, frequency_ghz=np.divide(bands_hz, 1e9))

    drawn = draws.links()
    quality = max(
        _QUALITY_SHARE * Settings(quality=tracing.get("quality", Settings.quality)).quality, LEAST_QUALITY
    )
    tracing = tracing | {"storey": storey, "quality": quality}
    example = _example(draws, drawn)
    site_jobs = SiteJobs(Request(tracing), places.site, bands_hz)
    with connected(scheduler) as client:
        links, example_links = (_trace(draws, each, chosen, site_jobs, client) for each in (drawn, example))
    max_loss_db = float(tracing.get("max_loss_db", Settings.max_loss_db))
    links["path_loss_db"] = links["path_loss_db"].where(links["path_loss_db"] < max_loss_db)
    if not (fits := tables.site_fits(links, max_loss_db)):
        raise InputError(f"too few links on {places.site.name} have a path. Raise --samples or --max-loss.")

    curve = pd.DataFrame(draws.curve(*draws.sightings()))
    starts = tuple(f"{peer}-plos" for peer in peers_of(chosen.name))
    curves = {
        chosen.los_probability,
        *(model for name, model in LOS_MODELS.items() if name.startswith(starts)),
    }
    ranking = [
        published(curve, model, draws.rx_height_m) for model in sorted(curves, key=lambda each: each.name)
    ]
    saved = {state: tables.simplest_good_fit(fits[state], own)[0] for state, own in tables.by_state(links)}
    standard = published_model(chosen)
    some = whole_channels.some_links(links, channels)
    traced = whole_channels.on_map(some, places, mimo, tracing, seed) if channels else None
    known = links if traced is None else links.assign(**{name: traced[name] for name in CLUSTER_COLUMNS})
    site_model = replace(standard, own=fit_site_table(known, saved, standard, max_loss_db) if is_bare else {})
    findings = Findings(
        chosen,
        _facts(links, drawn, tx is None, seed) | places.left_out(),
        max_loss_db,
        links,
        fits,
        saved,
        tables.band_table(links, chosen, max_loss_db, places.site.is_outdoor),
        tables.model_table(links, chosen, max_loss_db),
        tables.statistics_table(links, chosen),
        curve,
        ranked([*fitted_forms(curve), *ranking]),
        example.transmitters,
        example_links,
        None if traced is None else _beside_models(some, traced, site_model, mimo, seed),
    )
    verdict = verdict_of(findings, places.site.is_outdoor) + _capacity_lines(findings.whole_channels)
    return Comparison(links, fits, findings.bands, findings.models, verdict, findings, places, site_model)


def _beside_models(
    links: pd.DataFrame, traced: pd.DataFrame, site_model: StochasticModel, mimo: Mimo, seed: int
) -> WholeChannels:
    if traced.empty:
        raise InputError("none of the links whose channels were traced has a path. Raise --channels.")
    models = {"model": replace(site_model, own={}), "site": site_model}
    parts = {"map": traced} | {
        source: whole_channels.from_model(links, model, mimo, seed) for source, model in models.items()
    }
    table = pd.concat(parts, names=["source"]).reset_index("source").reset_index(drop=True)
    caption = (
        f"{links['rx'].nunique():,} of the links. The model is the stochastic channel of TR 38.901 with the table of "
        f"{site_model.table}, drawn for the same ends and LOS states; the site's table is fit-channel.json. One "
        f"estimator measures all three. The capacity is for {mimo.tx_antenna.ports} x {mimo.rx_antenna.ports} ports "
        f"with even power, at {mimo.snr_db:g} dB."
    )
    return WholeChannels(table, whole_channels.distribution_table(table), LABELS, caption)


def _capacity_lines(whole: WholeChannels | None) -> list[str]:
    if whole is None:
        return []
    medians = whole.links.groupby(["los", "source"])[whole_channels.CAPACITY].median()
    return [
        f"The median capacity in {'LOS' if los else 'NLOS'} is {own['map']:.1f} bit/s/Hz on the map, "
        f"{own['model']:.1f} in the model and {own['site']:.1f} with the site's table."
        for los, own in medians.unstack().iloc[::-1].iterrows()
    ]


def _trace(
    draws: ScenarioLinks, drawn: Links, chosen: Scenario, site_jobs: SiteJobs, client: Any
) -> pd.DataFrame:
    tx_m, rx_m = draws.heights_m(drawn)
    members = {index: np.flatnonzero(drawn.owner == index) for index in np.unique(drawn.owner)}
    jobs = [
        site_jobs.job(as_transmitters(drawn.transmitters[index]), as_points(drawn.rx[own], "rx"))
        for index, own in members.items()
    ]
    parts = []
    for (index, own), links in zip(members.items(), links_of_each(jobs, client, "Tracing"), strict=True):
        position = drawn.transmitters[index]
        places = {f"tx_{axis}": value for axis, value in zip("xyz", position, strict=True)}
        heights = {"tx_height_m": tx_m[own[0]], "rx_height_m": rx_m[own[0]]}
        parts.append(links.assign(tx=index, rx=own[links["rx"]], **places, **heights))
    links = pd.concat(parts, ignore_index=True).drop(columns=["is_best_server", "sinr_db"])
    links["distance_2d_m"] = np.hypot(links["x"] - links["tx_x"], links["y"] - links["tx_y"])
    return links.assign(model_db=tables.scenario_loss_db(chosen, links))


def _example(draws: ScenarioLinks, drawn: Links) -> Links:
    """A grid round the most central transmitter, to show where the model is wrong."""
    senders = drawn.transmitters
    central: FloatArray = senders[np.linalg.norm(senders - drawn.rx.mean(axis=0), axis=1).argmin()]
    reach_m, bounds = drawn.ground_m.max(), np.reshape(draws.places.outline.bounds, (2, 2))
    low, high = np.clip([central[:2] - reach_m, central[:2] + reach_m], *bounds)
    step_m = np.sqrt((high - low).prod() / _EXAMPLE_CELLS)
    axes = (np.arange(start + step_m / 2, end, step_m) for start, end in zip(low, high, strict=True))
    rx = draws.places.stand(
        np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)]), draws.rx_height_m
    )[1]
    rx = rx if len(rx) else drawn.rx[:1]
    return Links(central[None], np.zeros(len(rx), np.int64), rx)


def _facts(links: pd.DataFrame, drawn: Links, is_random: bool, seed: int) -> dict[str, str]:
    origin = "random" if is_random else "given"
    return {
        "Links": f"{len(drawn.rx):,} links, {links['los'].mean():.0%} in sight",
        "Bands": f"{', '.join(f'{ghz:g}' for ghz in links['frequency_ghz'].unique())} GHz",
        "Transmitters": f"{len(drawn.transmitters)} {origin}, at {links['tx_height_m'].median():.3g} m",
        "Receivers": f"at {links['rx_height_m'].median():g} m, up to {drawn.ground_m.max():.0f} m away",
        "Seed": str(seed),
    }
