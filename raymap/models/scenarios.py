"""A body's models for one kind of place, and random coverage drawn from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import BoolArray, FloatArray
from raymap.errors import InputError, did_you_mean
from raymap.models.catalogue import los_model, path_loss_model, tidy_name
from raymap.models.entries import LosModel, PathLossModel
from raymap.models.random_field import gaussian_field


class Correlation(NamedTuple):
    """The distances over which each random quantity loses all but 1/e of its correlation."""

    los_state_m: float
    los_shadow_m: float
    nlos_shadow_m: float


class Draw(NamedTuple):
    """One value for each receiver. `path_loss_db` includes `shadow_db`."""

    los: BoolArray
    path_loss_db: FloatArray
    shadow_db: FloatArray


@dataclass(frozen=True)
class Scenario:
    """Swap any part with `dataclasses.replace`."""

    name: str
    los: PathLossModel
    nlos: PathLossModel
    los_probability: LosModel
    correlation: Correlation

    def draw(
        self,
        tx: ArrayLike,
        rx: ArrayLike,
        frequency_hz: float,
        *,
        seed: int = 0,
        los: ArrayLike | None = None,
    ) -> Draw:
        """Spatially consistent LOS states and shadowed path loss, from a point to points of shape (..., 3).

        z is the height above the ground. One seed is one world: a receiver's result depends on no other
        receiver, and all frequencies share the pattern. Give `los` to take the states from a map.
        """
        from scipy.special import ndtr

        tx_m, rx_m = np.asarray(tx, dtype=float), np.asarray(rx, dtype=float)
        if tx_m.shape != (3,) or rx_m.shape[-1:] != (3,):
            raise InputError("a draw takes one transmitter as x, y, z, and receivers as rows of x, y, z.")
        if seed < 0:
            raise InputError(f"the seed is {seed}. Give a whole number, 0 or more.")
        shape, rx_m = rx_m.shape[:-1], rx_m.reshape(-1, 3)
        offsets_m, heights_m = rx_m[:, :2] - tx_m[:2], rx_m[:, 2]
        distances_m = np.hypot(*offsets_m.T)
        state_seed, los_seed, nlos_seed = np.random.SeedSequence(seed).spawn(3)

        if los is None:
            probability = self.los_probability(distances_m, heights_m)
            seen = ndtr(gaussian_field(offsets_m, self.correlation.los_state_m, state_seed)) <= probability
        else:
            seen = np.broadcast_to(np.asarray(los, dtype=bool), shape).flatten()
        mean_db, shadow_db = np.empty(len(rx_m)), np.empty(len(rx_m))
        for chosen, model, correlation_m, stream in (
            (seen, self.los, self.correlation.los_shadow_m, los_seed),
            (~seen, self.nlos, self.correlation.nlos_shadow_m, nlos_seed),
        ):
            if chosen.any():
                link = distances_m[chosen], frequency_hz, tx_m[2], heights_m[chosen]
                mean_db[chosen] = model(*link)
                shadow_db[chosen] = model.link_sigma_db(*link) * gaussian_field(
                    offsets_m[chosen], correlation_m, stream
                )
        return Draw(seen.reshape(shape), (mean_db + shadow_db).reshape(shape), shadow_db.reshape(shape))


# TR 38.901, Tables 7.6.3.1-2 and 7.5-6. The papers give none for the other bodies, so these serve for all.
_UMI, _UMA = Correlation(50, 10, 13), Correlation(50, 37, 50)
_RMA, _INDOORS = Correlation(60, 37, 120), Correlation(10, 10, 6)

# Each scenario's correlation, and whose LOS probability it borrows where its source has none.
_PARTS: dict[str, tuple[Correlation, str | None]] = {
    "3gpp-umi": (_UMI, None),
    "3gpp-uma": (_UMA, None),
    "3gpp-rma": (_RMA, None),
    "3gpp-inh-office": (_INDOORS, None),
    "5gcm-umi": (_UMI, None),
    "5gcm-umi-2016": (_UMI, "5gcm-umi-plos"),
    "5gcm-umi-square": (_UMI, "5gcm-umi-plos"),
    "5gcm-uma": (_UMA, None),
    "5gcm-inh-office": (_INDOORS, None),
    "5gcm-inh-mall": (_INDOORS, "3gpp-inh-office-plos-open"),
    "metis-umi": (_UMI, None),
    "metis-uma": (_UMA, None),
    "metis-inh-mall": (_INDOORS, "3gpp-inh-office-plos-open"),
    "mmmagic-umi": (_UMI, None),
    "mmmagic-inh-office": (_INDOORS, None),
    "ieee-inh-office": (_INDOORS, "3gpp-inh-office-plos-mixed"),
    "itu-umi": (_UMI, "3gpp-umi-plos"),
    "itu-uma": (_UMA, "3gpp-uma-plos"),
    "itu-inh-office": (_INDOORS, "3gpp-inh-office-plos-mixed"),
    "nyu-rma": (_RMA, "3gpp-rma-plos"),
    "measured28-inh-office": (_INDOORS, "3gpp-inh-office-plos-open"),
}
SCENARIO_NAMES = tuple(_PARTS)


def scenario(name: str) -> Scenario:
    """The default models of a scenario such as "3gpp-umi"."""
    key = tidy_name(name)
    if key not in _PARTS:
        raise InputError(
            f'unknown scenario "{name}".{did_you_mean(key, _PARTS)} There are {", ".join(_PARTS)}.'
        )
    correlation, borrowed = _PARTS[key]
    los, nlos = path_loss_model(f"{key}-los"), path_loss_model(f"{key}-nlos")
    return Scenario(key, los, nlos, los_model(borrowed or f"{key}-plos"), correlation)
