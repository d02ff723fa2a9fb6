"""raymap model"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from raymap.errors import InputError
from raymap.units import parse_frequencies

if TYPE_CHECKING:
    import pandas as pd


def model(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="Models such as 3gpp-uma-nlos, scenarios such as 3gpp-uma, or fits that compare saved.",
        ),
    ] = None,
    freq: Annotated[str | None, typer.Option(metavar="F", help="28GHz, 2400MHz, or a comma list.")] = None,
    distance: Annotated[
        str | None,
        typer.Option(metavar="D[,D...]", help="2D distances in metres; for penetration, the depth."),
    ] = None,
    tx_height: Annotated[float | None, typer.Option(metavar="H", help="Default: the scenario's.")] = None,
    rx_height: Annotated[float | None, typer.Option(metavar="H", help="Default: the scenario's.")] = None,
    building_height: Annotated[
        float | None, typer.Option(metavar="H", help="For 3GPP RMa and METIS UMa.")
    ] = None,
    street_width: Annotated[
        float | None, typer.Option(metavar="W", help="For 3GPP RMa and METIS UMa.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    plot: Annotated[
        bool, typer.Option("--plot", help="Write models.png, models.csv and report.html.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where --plot writes; implies it. Default: raymap-out.")
    ] = None,
) -> None:
    """Evaluate published models side by side. With no name, list them.

    Try: raymap model 3gpp-umi 5gcm-umi --freq 28GHz --plot
    """
    from raymap.studies.model import evaluate_models, list_models

    if not names:
        if plot or out:
            raise InputError("there is nothing to plot. Name a model; `raymap model` lists them.")
        catalogue = list_models()
        print(catalogue.to_json(orient="records", indent=2) if as_json else _listing(catalogue))
        return
    settings = {"building_height_m": building_height, "street_width_m": street_width}
    result = evaluate_models(
        names,
        None if freq is None else parse_frequencies(freq),
        None if distance is None else _parse_distances(distance),
        tx_height_m=tx_height,
        rx_height_m=rx_height,
        **{name: value for name, value in settings.items() if value is not None},
    )
    folder = out or (Path("raymap-out") if plot else None)
    if folder:
        result.save(folder)
    if as_json:
        records = result.as_dict()
        print(json.dumps(records if len(records) > 1 else next(iter(records.values())), indent=2))
    else:
        print(result.summary() + (f"\nReport: {folder / 'report.html'}" if folder else ""))


def _parse_distances(text: str) -> list[float]:
    distances_m = []
    for item in text.split(","):
        number = item.strip().lower()
        try:
            distances_m.append(
                float(number[:-2]) * 1000 if number.endswith("km") else float(number.removesuffix("m"))
            )
        except ValueError:
            raise InputError(
                f'cannot read the distance "{item.strip()}". Write metres, such as 10,50,200.'
            ) from None
    return distances_m


def _listing(catalogue: "pd.DataFrame") -> str:
    lines = []
    for kind, models in catalogue.groupby("kind", sort=False):
        lines += [f"{kind[0].upper()}{kind[1:]}"]
        for entry in models.itertuples():
            sigma = f"sigma {entry.sigma_db:.2f} dB" if entry.sigma_db > 0 else ""
            reach = "; ".join(part for part in entry.validity.split("; ") if "height" not in part)
            lines.append(
                f"  {entry.name:<31}{sigma or (entry.form if 'LOS' in kind else ''):<19}{reach}".rstrip()
            )
        lines.append("")
    return "\n".join(
        [*lines, "Try: raymap model 3gpp-uma-nlos --freq 28GHz --distance 50,200. --json adds sources."]
    )
