"""Coverage put together from transmitters that were traced one by one, so that moving one spares the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray
from raymap.models import scenario
from raymap.studies.predict.best_server import Servers

_LEAST_HEIGHT_M = 0.1


def best_server_layers(alone: Sequence[pd.DataFrame], powers_dbm: Sequence[float]) -> dict[str, FloatArray]:
    """By receiver, what one `predict` of all would give for the best server. `los` is to any transmitter.

    Each table holds the links of one transmitter at 0 dBm in one band, so its SINR is against noise alone.
    """

    def stacked(column: str) -> FloatArray:
        return np.array([links[column].to_numpy(float) for links in alone])

    power_dbm, snr_db = (stacked(column) + np.c_[list(powers_dbm)] for column in ("rx_power_dbm", "sinr_db"))
    servers = Servers(power_dbm.shape[1], 1, noise_dbm=0.0)  # Powers count from the noise.
    everywhere = slice(None)
    for tx, own_db in enumerate(snr_db):
        servers.add(tx, everywhere, own_db[:, None])
    columns = [servers.columns(tx, everywhere, own_db[:, None]) for tx, own_db in enumerate(snr_db)]
    server = np.hstack([each["is_best_server"] for each in columns]).argmax(axis=1)
    best = server, np.arange(len(server))
    return {
        "power": power_dbm[best],
        "path_loss": stacked("path_loss_db")[best],
        "los": stacked("los").max(axis=0),
        "best_server": np.where(np.isnan(power_dbm[best]), np.nan, server),
        "sinr": np.hstack([each["sinr_db"] for each in columns]).T[best],
        "delay_spread": stacked("delay_spread_ns")[best],
        "remainder_share": stacked("remainder_share")[best],
    }


def excess_loss_db(links: pd.DataFrame, tx: Sequence[float], rx_height_m: float, name: str) -> FloatArray:
    """One transmitter's traced path loss less a scenario's, whose LOS or NLOS model is taken as the map says."""
    models, excess_db = scenario(name), links["path_loss_db"].to_numpy(copy=True)
    ground_m = np.hypot(links["x"] - tx[0], links["y"] - tx[1]).to_numpy()
    rise_m = tx[2] - links["z"].to_numpy()
    # A transmitter on a lower storey would be under the ground, so heights then count from it.
    rx_m = np.maximum(max(rx_height_m, _LEAST_HEIGHT_M), _LEAST_HEIGHT_M - rise_m)
    for los, model in ((1, models.los), (0, models.nlos)):
        if (own := links["los"].to_numpy() == los).any():
            frequency_hz = 1e9 * links["frequency_ghz"].iloc[0]
            excess_db[own] -= model(ground_m[own], frequency_hz, (rx_m + rise_m)[own], rx_m[own])
    return np.asarray(excess_db)
