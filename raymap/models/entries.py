"""A published model: its formula together with its source, deviation and range of validity."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.errors import InputError, warn
from raymap.models.link import Link, Validity, frequencies, make_link, positive


class Setting(NamedTuple):
    """A property of the surroundings that a model takes: its usual value and its published range."""

    default: float
    low: float
    high: float


@dataclass(frozen=True)
class PathLossModel:
    """Call it for the mean path loss in dB. Outside `validity` it warns, and still answers."""

    name: str
    form: str
    _formula: Callable[..., FloatArray] = field(repr=False)
    sigma_db: float
    """The deviation of shadow fading; 0 if the source has none. `link_sigma_db` gives it link by link."""
    source: str
    validity: Validity
    tx_height_m: float
    rx_height_m: float
    note: str = ""
    _settings: Mapping[str, Setting] = field(default_factory=dict, hash=False, repr=False)
    _sigma_formula: Callable[[Link], FloatArray] | None = field(default=None, repr=False)
    _is_indoor: bool = field(default=False, repr=False)

    def __call__(
        self,
        distance_m: ArrayLike,
        frequency_hz: ArrayLike,
        tx_height_m: ArrayLike | None = None,
        rx_height_m: ArrayLike | None = None,
        **settings: float,
    ) -> FloatArray:
        """Distance is along the ground. Heights default to the scenario's. All four broadcast."""
        link = self._link(distance_m, frequency_hz, tx_height_m, rx_height_m)
        self.validity._check(self.name, frequency_ghz=link.frequency_ghz, **link._asdict())
        return self._formula(link, **self._checked(settings)) + _zeros(link)

    def link_sigma_db(
        self,
        distance_m: ArrayLike,
        frequency_hz: ArrayLike,
        tx_height_m: ArrayLike | None = None,
        rx_height_m: ArrayLike | None = None,
    ) -> FloatArray:
        """The deviation of shadow fading in dB, for each link."""
        link = self._link(distance_m, frequency_hz, tx_height_m, rx_height_m)
        return (self._sigma_formula(link) if self._sigma_formula else self.sigma_db) + _zeros(link)

    def _link(
        self, distance_m: ArrayLike, frequency_hz: ArrayLike, tx_m: ArrayLike | None, rx_m: ArrayLike | None
    ) -> Link:
        tx_m, rx_m = self.tx_height_m if tx_m is None else tx_m, self.rx_height_m if rx_m is None else rx_m
        return make_link(distance_m, frequency_hz, tx_m, rx_m)

    def _checked(self, settings: Mapping[str, float]) -> dict[str, float]:
        for name, value in settings.items():
            if name not in self._settings:
                raise InputError(f"{self.name} does not depend on {name}. Leave it out.")
            _, low, high = self._settings[name]
            if not low <= positive(value, name) <= high:
                span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
                warn(f"{self.name} is published for {name} {span}, not {value:g}. This is extrapolation.")
        return {name: settings.get(name, setting.default) for name, setting in self._settings.items()}


@dataclass(frozen=True)
class LosModel:
    """Call it for the probability of a line of sight."""

    name: str
    form: str
    _formula: Callable[[FloatArray, FloatArray], FloatArray] = field(repr=False)
    source: str
    validity: Validity = field(default_factory=Validity)
    note: str = ""
    _is_indoor: bool = field(default=False, repr=False)

    def __call__(self, distance_m: ArrayLike, rx_height_m: ArrayLike = 1.5) -> FloatArray:
        """Distance is along the ground, and for a receiver indoors it ends at the facade."""
        ground_m, rx_m = np.broadcast_arrays(
            positive(distance_m, "a distance", or_zero=True), positive(rx_height_m, "a receiver's height")
        )
        self.validity._check(self.name, distance_2d_m=ground_m, rx_height_m=rx_m)
        return self._formula(ground_m, rx_m)


@dataclass(frozen=True)
class PenetrationModel:
    """Call it for the mean loss in dB that being in a building or a car adds to the path loss outside."""

    name: str
    form: str
    _formula: Callable[[FloatArray], FloatArray] = field(repr=False)
    sigma_db: float
    """0 if the source has none; NaN if it changes with frequency, as `link_sigma_db` then shows."""
    source: str
    validity: Validity
    indoor_db_per_m: float = 0.0
    note: str = ""
    _sigma_formula: Callable[[FloatArray], FloatArray] | None = field(default=None, repr=False)

    def __call__(self, frequency_hz: ArrayLike, depth_m: ArrayLike = 0.0) -> FloatArray:
        """`depth_m` is the distance behind the facade."""
        checked_hz = frequencies(frequency_hz)
        self.validity._check(self.name, frequency_ghz=checked_hz / 1e9)
        return self._formula(checked_hz) + self.indoor_db_per_m * positive(
            depth_m, "a distance", or_zero=True
        )

    def link_sigma_db(self, frequency_hz: ArrayLike) -> FloatArray:
        """The deviation in dB, for each frequency."""
        checked_hz = frequencies(frequency_hz)
        return (
            self._sigma_formula(checked_hz)
            if self._sigma_formula
            else np.full(checked_hz.shape, self.sigma_db)
        )


def _zeros(link: Link) -> FloatArray:
    """Gives a result the shape of all the arguments, also of those that the formula ignores."""
    return np.zeros(np.broadcast_shapes(*(array.shape for array in link)))
