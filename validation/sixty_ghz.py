"""Reproduces Tables 4, 5 and 6 of Carneiro de Souza et al. (2022) from their 20 measured links."""

from pathlib import Path

import pandas as pd
from pages import finish, table

from raymap.models import path_loss_model

MSE_TOLERANCE = 0.015
LOSS_TOLERANCE_DB = 0.5  # Many of the printed losses are rounded to whole decibels.

# The mean squared errors in dB^2 that the paper prints, for cubicles (Table 5) and corridors (Table 6).
PRINTED_MSE = {
    "free-space": (70.18, 69.77),
    "3gpp-inh-office-los": (106.52, 81.34),
    "5gcm-inh-office-los": (106.52, 81.34),
    "mmmagic-inh-office-los": (129.6, 101.43),
    "ieee-inh-office-los": (70.09, 70.36),
    "3gpp-inh-office-nlos-ci": (45.75, 248.03),
    "5gcm-inh-office-nlos-cif": (70.02, 345.5),
    "5gcm-inh-office-nlos-abg": (45.06, 277.96),
    "5gcm-inh-office-nlos-cif-dual": (46.8, 296.75),
    "5gcm-inh-office-nlos-abg-dual": (46.61, 252.94),
    "mmmagic-inh-office-nlos": (43.88, 266.65),
    "ieee-inh-office-nlos-cubicle": (46.57, 160.36),
}


def is_slip(links: pd.DataFrame) -> pd.DataFrame:
    """The one cell of Table 4 that disagrees with the paper's own formula."""
    return pd.DataFrame(
        {name: (links.distance_m == 9.2) & (name == "5gcm-inh-office-nlos-abg-dual") for name in PRINTED_MSE}
    )


def main() -> None:
    links = pd.read_csv(Path(__file__).with_name("sixty_ghz_links.csv"), comment="#")
    # Equal heights, since the paper puts the link distance straight into each formula.
    ours = pd.DataFrame(
        {name: path_loss_model(name)(links.distance_m, 60e9, 1.5, 1.5) for name in PRINTED_MSE}
    )
    gaps_db = (ours - links[list(ours)].mask(is_slip(links))).abs().max()
    mse = (ours.sub(links.measured_db, axis=0) ** 2).groupby(links.place, sort=False).mean()
    printed = pd.DataFrame(PRINTED_MSE, index=mse.index)
    errors = mse / printed - 1

    def mse_table(place: str) -> str:
        rows = [
            (
                f"`{name}`",
                printed.at[place, name],
                f"{mse.at[place, name]:.2f}",
                f"{errors.at[place, name]:+.2%}",
            )
            for name in ours
        ]
        return table(("Model", "Paper", "raymap", "Difference"), rows)

    worst = errors.abs().to_numpy().max()
    blocks = [
        "# Indoor models against 20 links measured at 60 GHz",
        "Carneiro de Souza et al., Front. Commun. Netw. 2:757842 (2022), rank indoor models by their mean squared\n"
        "error (MSE) on links measured by Anderson and Rappaport (2004). This page repeats that with raymap's\n"
        f"catalogue. The largest difference in MSE is {worst:.2%}; {MSE_TOLERANCE:.1%} is allowed, since the paper "
        "rounds its inputs.",
        "## Table 4: path loss in dB",
        f"The last column is the largest gap to the paper over the 20 links; {LOSS_TOLERANCE_DB} dB is allowed.\n"
        "One cell is left out of it. For the dual-slope ABG at 9.2 m the paper prints 96, where its own formula gives\n"
        "17 log 6.9 + 33 + 24.9 log 60 + 41.7 log(9.2 / 6.9) = 96.75. That is also why its Table 5 is high there.",
        table(
            ("Distance (m)", *links.distance_m, "Gap"),
            [
                ("Measured", *links.measured_db, ""),
                *((f"`{name}`", *ours[name].round(1), f"{gaps_db[name]:.2f}") for name in ours),
            ],
        ),
        "## Table 5: MSE in cubicles, dB²",
        mse_table("cubicle"),
        "## Table 6: MSE in corridors, dB²",
        mse_table("corridor"),
    ]
    finish(__file__, blocks, passed=worst <= MSE_TOLERANCE and gaps_db.max() <= LOSS_TOLERANCE_DB)


if __name__ == "__main__":
    main()
