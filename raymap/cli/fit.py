"""raymap fit"""

from typing import Annotated

import typer

import raymap
from raymap.cli.options import DEFAULT_OUT, OutDirectory
from raymap.cli.terminal import shown_progress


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
    out: OutDirectory = DEFAULT_OUT,
) -> None:
    """Fit path-loss models to a table.

    Try: raymap fit survey.csv --freq 3.5GHz
    """
    with shown_progress():
        result = raymap.fit(file, freq, max_loss_db=max_loss, tx_power_dbm=tx_power)
        result.save(out)
    print(f"{result.summary()}\nReport: {out / 'report.html'}")
