"""raymap fit"""

from pathlib import Path
from typing import Annotated

import typer

from raymap.cli.terminal import shown_progress
from raymap.errors import InputError
from raymap.units import parse_frequencies


def fit(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A CSV or xlsx table of distance and path loss.")
    ],
    freq: Annotated[
        str | None, typer.Option(metavar="F", help="Such as 3.5GHz, if the table has none.")
    ] = None,
    max_loss: Annotated[
        float | None,
        typer.Option(
            metavar="DB", help='The noise floor. A loss that is empty or reaches it is "weaker than that".'
        ),
    ] = None,
    tx_power: Annotated[
        float | None,
        typer.Option(metavar="DBM", help="With antenna gains, if the table holds received power."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("raymap-out"),
) -> None:
    """Fit path-loss models to a table.

    Try: raymap fit survey.csv --freq 3.5GHz
    """
    from raymap.studies import fit as study

    frequencies_hz = [] if freq is None else parse_frequencies(freq)
    if len(frequencies_hz) > 1:
        raise InputError(
            f'--freq takes one frequency here, not "{freq}". Write a decimal point as in 3.5GHz; for several '
            "bands, add a column frequency_ghz."
        )
    with shown_progress():
        result = study.fit(
            file, next(iter(frequencies_hz), None), max_loss_db=max_loss, tx_power_dbm=tx_power
        )
        result.save(out)
    print(f"{result.summary()}\nReport: {out / 'report.html'}")
