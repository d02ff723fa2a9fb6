"""The description of one building material."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from raymap.errors import InputError


@dataclass(frozen=True)
class Material:
    """A building material. With f in GHz, as in ITU-R P.2040:

    - the relative permittivity is `permittivity * f ** permittivity_exponent`;
    - the conductivity is `conductivity_s_m * f ** conductivity_exponent`;
    - each pair (step, GHz) of `relaxations` adds Debye's `step / (1 + j f / GHz)` to the permittivity, as in water.

    One wall of `thickness_m`, met head on, loses `loss_db + loss_db_per_ghz * f`, or what
    `measured_loss_db` gives (GHz to dB, linear in between). With neither, the loss follows from the
    permittivity. A `hollow` wall loses the same at any thickness.

    Calibration sets `extra_loss_db`, which is added to each crossing, and `reflection_loss_db`, which is
    added to each reflection. Either may be negative, as far as that creates no energy.
    """

    name: str
    permittivity: float
    conductivity_s_m: float
    _: KW_ONLY
    permittivity_exponent: float = 0.0
    conductivity_exponent: float = 0.0
    thickness_m: float = 0.1
    loss_db: float | None = None
    loss_db_per_ghz: float = 0.0
    measured_loss_db: Mapping[float, float] | Sequence[Sequence[float]] = ()
    hollow: bool = False
    range_ghz: tuple[float, float] = (0.5, 100.0)
    extrapolate: bool = True
    """Whether the power laws go on outside `range_ghz`. If not, they hold their end values."""
    source: str = ""
    extra_loss_db: float | None = None
    reflection_loss_db: float | None = None
    relaxations: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        pairs = self.measured_loss_db
        measured = sorted(
            (float(f), float(db)) for f, db in (pairs.items() if isinstance(pairs, Mapping) else pairs)
        )
        object.__setattr__(self, "measured_loss_db", tuple(measured))
        object.__setattr__(self, "range_ghz", tuple(self.range_ghz))
        object.__setattr__(self, "relaxations", tuple((float(a), float(b)) for a, b in self.relaxations))
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError("a material needs a name.")
        if self.loss_db is None and self.loss_db_per_ghz:
            object.__setattr__(self, "loss_db", 0.0)
        if measured and self.loss_db is not None:
            raise InputError(f'material "{self.name}": give loss_db or measured_loss_db, not both.')
        self._require("permittivity", self.permittivity, 1.0)
        self._require("conductivity_s_m", self.conductivity_s_m, 0.0)
        self._require("permittivity_exponent", self.permittivity_exponent, -10.0)
        self._require("conductivity_exponent", self.conductivity_exponent, -10.0)
        self._require("thickness_m", self.thickness_m, 1e-9)
        self._require("loss_db", self.loss_db or 0.0, 0.0)
        self._require("loss_db_per_ghz", self.loss_db_per_ghz, 0.0)
        self._require("extra_loss_db", self.extra_loss_db or 0.0, -1000.0)
        self._require("reflection_loss_db", self.reflection_loss_db or 0.0, -40.0)
        for step, at_ghz in self.relaxations:
            self._require("a relaxation's step", step, 0.0)
            self._require("a relaxation's frequency", at_ghz, 1e-9)
        for pair in measured:
            for value in pair:
                self._require("measured_loss_db", value, 0.0)

    def _require(self, field: str, value: float, least: float) -> None:
        if not (math.isfinite(value) and value >= least):
            raise InputError(f'material "{self.name}": {field} is {value}, but must be at least {least:g}.')
