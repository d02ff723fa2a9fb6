"""Each receiver's best server and its SINR, from transmitters that come one by one."""

import numpy as np

from raymap.arrays import FloatArray


class Servers:
    """First `add` every transmitter in order, and then ask for each one's `columns`.

    Powers are (receiver, band), for a span of the receivers, and NaN where there is no path.
    """

    def __init__(self, receiver_count: int, band_count: int, noise_dbm: float) -> None:
        shape = receiver_count, band_count
        self._noise_mw = 10 ** (noise_dbm / 10)
        self._best = np.full(shape, -1, np.int32)
        # The best server is kept out of the sum, which it could swamp.
        self._best_mw, self._rest_mw = np.zeros(shape), np.zeros(shape)

    def add(self, tx: int, span: slice, power_dbm: FloatArray) -> None:
        power_mw, best_mw = _milliwatts(power_dbm), self._best_mw[span]
        self._best[span][power_mw > best_mw] = tx
        self._rest_mw[span] += np.minimum(power_mw, best_mw)
        np.maximum(power_mw, best_mw, out=best_mw)

    def columns(self, tx: int, span: slice, power_dbm: FloatArray) -> dict[str, np.ndarray]:
        is_best = self._best[span] == tx
        others_mw = self._rest_mw[span] + np.where(is_best, 0.0, self._best_mw[span] - _milliwatts(power_dbm))
        return {
            "is_best_server": is_best.astype(np.int64),
            "sinr_db": power_dbm - 10 * np.log10(others_mw + self._noise_mw),
        }


def _milliwatts(power_dbm: FloatArray) -> FloatArray:
    return np.where(np.isnan(power_dbm), 0.0, 10 ** (power_dbm / 10))
