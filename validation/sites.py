"""Studies of whole sites: LOS probability, path-loss fits and calibration, against the papers.

The real maps and measurements are read from the folder that RAYMAP_DATA names.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pages import finish, table
from sections.calibration import planted_losses, scenario_on_fresh_links

import raymap
from raymap.formats.files.atomic import staged_file
from raymap.models import los_model
from raymap.report.charts import colour, style_axes
from raymap.report.los_report import draw_observed, parameters_text
from raymap.report.page import png_bytes

BANDS_HZ = [3.5e9, 28e9, 60e9, 73e9]
OFFICES = {"open": "open_office", "closed": "corridor_office", "mixed": "office"}

# Haneda et al. (2016), indoor, Table I: the published refit of each form, and its MSE on the paper's offices.
INDOOR_TABLE = {
    "two_exponentials": ("5gcm-inh-office-plos", 0.0449),
    "winner_a1": ("winner2-a1-plos-refit", 0.0473),
    "exponential_floor": ("itu-inh-plos-refit", 0.0499),
    "exponential": ("winner2-b3-plos-refit", 0.0572),
}
# Haneda et al. (2016), outdoor, Tables I and II: the model, its form, d1, d2 and MSE.
OUTDOOR_TABLES = {
    "UMa": [
        ("3gpp-uma-plos", None, 18, 63, 0.020),
        ("5gcm-uma-plos", "d1_d2", 20, 66, 0.017),
        ("5gcm-uma-plos-squared", "nyu_squared", 20, 160, 0.015),
    ],
    "UMi": [
        ("3gpp-umi-plos", None, 18, 36, 0.023),
        ("5gcm-umi-plos", "d1_d2", 20, 39, 0.001),
        ("5gcm-umi-plos-squared", "nyu_squared", 22, 100, 0.026),
    ],
}
# The same two papers, Tables II and III: n and sigma in LOS and NLOS, then the NLOS alpha, beta, gamma and sigma.
PATH_LOSS = [
    ("office", "5gcm-inh-office", (1.73, 3.02), (3.19, 8.29), (3.83, 17.30, 2.49, 8.03)),
    ("mall", "5gcm-inh-mall", (1.73, 2.01), (2.59, 7.40), (3.21, 18.09, 2.24, 6.97)),
    ("street_grid", "5gcm-umi-2016", (1.98, 3.1), (3.19, 8.2), (3.48, 21.02, 2.34, 7.8)),
    ("macro_district", "5gcm-uma", (2.0, 4.1), (3.0, 6.8), (3.4, 19.2, 2.3, 6.5)),
]
SOUNDER_LIMIT_DB = 160.0

INDOOR_NOTE = """\
The paper's curve suits the mixed office and the pool. The open office is far above it and the closed one far below,
which is the spread between offices that the paper warns of. Its own MSEs are much larger than those of the fits here,
probably because it scores one curve against the points of all its offices; only their order can be compared."""
URBAN_NOTE = """\
Manhattan's street canyons follow the published curves up to about 100 m, and fall below them beyond: the extract is
only 500 m wide, and its towers keep a 25 m mast in the street. Helsinki is far above the UMi curve. Its likely cause
is that parks, squares and the railway yard count as open ground, without trees. Its masts stand on the rims of roofs,
whose own roof hides much of what is near. Most of its buildings have no height in the data and get the default."""
PATH_LOSS_NOTE = """\
- LOS shadowing is well below the measured one everywhere: the maps have no people, furniture or traffic, and the loss
  is a local mean. Street LOS is also too strong, since smooth facades and an empty street guide the wave.
- Indoors the NLOS exponents are within about 0.4 of the papers', and the ABG slope is flatter. The calibration below
  steepens it.
- Outdoors NLOS is weaker and more scattered than published. Facades scatter into side streets, but the maps have no
  lamp posts or cars. Also, a campaign keeps only the links that it can hear, which the last column shows to be part of
  the gap.
- The measured open office has a lower LOS exponent. The real room probably reflects more than this bare map does."""


def picture(figure: Figure, name: str, words: str) -> str:
    with staged_file(Path(__file__).with_name(f"sites_{name}.png")) as scratch:
        scratch.write_bytes(png_bytes(figure, dpi=90))
    return f"![{words}](sites_{name}.png)"


def curves_picture(panels: dict[str, tuple[dict, list[str]]], name: str) -> str:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (title, (results, models)) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for index, (label, result) in enumerate(results.items()):
            draw_observed(axes, result.probability, label, colour(index))
        distance_m = np.linspace(0, axes.get_xlim()[1], 400)
        for model, dashes in zip(models, ("-", "--"), strict=False):
            axes.plot(distance_m, los_model(model)(distance_m), dashes, color="black", lw=1, label=model)
        style_axes(axes, "2D distance (m)", "LOS probability", log_x=False)
        axes.set_title(title)
        axes.legend(frameon=False, fontsize="small")
    return picture(figure, name, "LOS probability against distance")


def thrown_walls() -> tuple[list[str], bool]:
    density, length_m, side_m, held = 0.04, 3.0, 200.0, []
    for seed in range(10):
        generator, count = np.random.default_rng(seed), round(density * side_m**2)
        middles, bearings = generator.uniform(0, side_m, (count, 2)), generator.uniform(0, np.pi, count)
        halves = length_m / 2 * np.column_stack([np.cos(bearings), np.sin(bearings)])
        walls = (
            raymap.Wall(tuple(at - half), tuple(at + half)) for at, half in zip(middles, halves, strict=True)
        )
        curve = raymap.los(
            raymap.Site().add(*walls), tx_height=1.5, samples=20_000, max_distance=40
        ).probability
        expected = np.exp(-2 * density * length_m * curve["distance_m"] / np.pi)
        held += list((curve["ci_low"] <= expected) & (expected <= curve["ci_high"]))
    return [
        "## Walls thrown at random",
        f"Ten maps of {side_m:g} m square with {density} walls per m², each {length_m:g} m long; 20,000 links\n"
        "on each. The 95% intervals hold exp(-2 density length d / pi) at\n"
        f"**{np.mean(held):.1%}** of {len(held)} points (check: 90%).",
    ], np.mean(held) >= 0.9


def indoor_los() -> list[str]:
    results = {kind: raymap.los(name) for kind, name in OFFICES.items()}
    results["pooled"] = raymap.los(list(OFFICES.values()))
    ranks = {kind: result.ranking.set_index("name") for kind, result in results.items()}
    rows = [
        (
            form,
            paper,
            *(f"{rank['mse'][model]:.4f} / {rank['mse'][form]:.4f}" for rank in ranks.values()),
            parameters_text(ranks["pooled"]["parameters"][form]),
        )
        for form, (model, paper) in INDOOR_TABLE.items()
    ]
    models = ["3gpp-inh-office-plos-mixed", "3gpp-inh-office-plos-open"]
    return [
        "## Indoor LOS probability",
        "`raymap los` on the three example offices, against Table I of Haneda et al. (2016, indoor). Each cell is the\n"
        "MSE of the paper's parameters, then that of the form fitted here.",
        curves_picture({"Offices": (results, models)}, "indoor"),
        table(("Form", "Paper's MSE", *results, "Pooled fit"), rows),
        INDOOR_NOTE,
    ]


def urban_los(data: Path) -> list[str]:
    cities = {"Helsinki": "Helsinki.osm.pbf", "Manhattan": "manhattan_01.osm"}
    sites, panels, rows = {city: raymap.load(data / "maps" / file) for city, file in cities.items()}, {}, []
    for kind, height_m in (("UMi", 10), ("UMa", 25)):
        results = {
            city: raymap.los(site, tx_height=height_m, max_distance=400) for city, site in sites.items()
        }
        panels[f"{kind}, transmitters at {height_m} m"] = results, [OUTDOOR_TABLES[kind][0][0]]
        for model, form, *paper in OUTDOOR_TABLES[kind]:
            row = [model, "{}, {} ({})".format(*paper)]
            for result in results.values():
                rank = result.ranking.set_index("name")
                fit = "{d1_m:.0f}, {d2_m:.0f}".format(**rank["parameters"][form]) if form else ""
                row += [f"{rank['mse'][model]:.4f}", form and f"{fit} ({rank['mse'][form]:.4f})"]
            rows.append([cell or "" for cell in row])
    headers = [f"{city}: {what}" for city in cities for what in ("its MSE", "fitted d1, d2 (MSE)")]
    return [
        "## Urban LOS probability",
        "Outdoor receivers at 1.5 m, to 400 m, against Tables I and II of Haneda et al. (2016, outdoor). Maps ©\n"
        "OpenStreetMap contributors, ODbL.",
        curves_picture(panels, "urban"),
        table(("Model", "Paper: d1, d2 (MSE)", *headers), rows),
        URBAN_NOTE,
    ]


def shown(fit, *names: str) -> str:
    return ", ".join(f"{fit[name]:.{1 if name in ('beta', 'sigma_db') else 2}f}" for name in names)


def path_loss() -> list[str]:
    rows, by_band, figure = [], [], Figure(figsize=(10, 7), layout="constrained")
    for axes, (name, scenario, *papers) in zip(figure.subplots(2, 2).flat, PATH_LOSS, strict=True):
        result = raymap.compare(name, BANDS_HZ, scenario, samples=3000, transmitters=24)
        fits, nlos = result.fits, result.links.query("los == 0")
        heard = nlos[nlos["path_loss_db"] < SOUNDER_LIMIT_DB]
        sounded = raymap.fitting.fit_path_loss(
            heard["distance_m"], heard["path_loss_db"], heard["frequency_ghz"] * 1e9
        )
        own = [shown(fits[state]["ci"], "n", "sigma_db") for state in ("los", "nlos")]
        own.append(shown(fits["nlos"]["abg"], "alpha", "beta", "gamma", "sigma_db"))
        lost = f"{nlos['path_loss_db'].isna().mean():.0%}"
        rows.append(
            (f"`{name}`", *own, lost, f"{shown(sounded, 'n', 'sigma_db')} ({len(heard) / len(nlos):.0%})")
        )
        rows.append((f"paper ({scenario})", *(", ".join(map(str, each)) for each in papers), "", ""))
        exponents = result.bands.groupby("frequency_ghz")["n"]
        by_band.append((f"`{name}`", *(" / ".join(f"{n:.2f}" for n in pair) for _, pair in exponents)))
        for index, (_, links) in enumerate(result.links.query("frequency_ghz == 28").groupby("los")):
            links = links.sort_values("distance_m")
            axes.scatter(links["distance_m"], links["path_loss_db"], 3, colour(1 - index), alpha=0.4, lw=0)
            axes.plot(links["distance_m"], links["model_db"], color="black", lw=1)
        axes.set_title(f"{name} and {scenario}, 28 GHz")
        style_axes(axes, "Distance (m)", "Path loss (dB)")

    office = raymap.compare("open_office", 28e9, "measured28-inh-office", samples=3000, transmitters=24).fits
    headers = "LOS CI: n, sigma", "NLOS CI: n, sigma", "NLOS ABG: alpha, beta, gamma, sigma", "NLOS lost"
    return [
        "## Path-loss fits",
        "`raymap compare` on uncalibrated example maps: 3,000 links from 24 transmitters, at 3.5, 28, 60 and 73 GHz\n"
        "together. The papers' rows are from Haneda et al. (2016), indoor Table II and outdoor Table III; their\n"
        "indoor NLOS n is that of the CIF form. The last column keeps only the NLOS links below\n"
        f"{SOUNDER_LIMIT_DB:g} dB, as a sounder with that range would.",
        picture(figure, "path_loss", "Traced links and the published means"),
        table(("Map", *headers, "NLOS CI if the weak are dropped (kept)"), rows),
        table(("n, LOS / NLOS", *(f"{hz / 1e9:g} GHz" for hz in BANDS_HZ)), by_band),
        "The open office at 28 GHz, with both antennas at 1.75 m, against the measured one (2018, Table II):",
        table(
            ("", "LOS: n, sigma", "NLOS: n, sigma"),
            [
                (
                    "`open_office`",
                    *(shown(office[state]["ci"], "n", "sigma_db") for state in ("los", "nlos")),
                ),
                ("Measured", "1.45, 1.7", "2.18, 3.4"),
            ],
        ),
        PATH_LOSS_NOTE,
    ]


def main() -> None:
    if not os.environ.get("RAYMAP_DATA"):
        print("sites.md: skipped, since RAYMAP_DATA is not set")
        sys.exit(0)
    data = Path(os.environ["RAYMAP_DATA"])
    warnings.simplefilter("ignore", raymap.RaymapWarning)
    walls, walls_hold = thrown_walls()
    checks = [planted_losses(), scenario_on_fresh_links()]
    blocks = [
        "# Sites against the papers and a survey",
        "The sections that name a check must pass. The others are comparisons: the papers' own maps are not\n"
        "public, and no map or default here was shaped to meet them.",
        *walls,
        *indoor_los(),
        *urban_los(data),
        *path_loss(),
        *(block for section, _ in checks for block in section),
    ]
    finish(__file__, blocks, walls_hold and all(holds for _, holds in checks))


if __name__ == "__main__":
    main()
