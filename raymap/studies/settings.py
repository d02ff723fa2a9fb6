"""The choices that shape a trace, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from raymap.errors import InputError, did_you_mean
from raymap.site import checks
from raymap.units import check_frequency, parse_frequencies

PENETRATION_MODELS = ("table", "table-r19", "slab")
DEFAULT_MAX_LOSS_DB = 200.0
DEFAULT_DIFFRACTION_RANGE_DB = 35.0

Facade = str | Mapping[str, float] | None


@dataclass(frozen=True)
class Settings:
    """See `raymap.predict` for what each means."""

    reflections: int = 3
    transmissions: int | None = None
    interactions: int | None = None
    diffraction: bool = True
    diffraction_reflections: int = 1
    diffraction_range_db: float = DEFAULT_DIFFRACTION_RANGE_DB
    rooftops: bool = True
    penetration: str = "table"
    facade: Facade = "low"
    max_loss_db: float = DEFAULT_MAX_LOSS_DB
    atmosphere: bool = True
    rain_mm_h: float = 0.0

    def __post_init__(self) -> None:
        for name in ("reflections", "transmissions", "interactions", "diffraction_reflections"):
            value = getattr(self, name)
            if value is not None or name.endswith("reflections"):
                object.__setattr__(self, name, whole_number(value, name))
        for name, check in (
            ("max_loss_db", checks.positive),
            ("diffraction_range_db", checks.positive),
            ("rain_mm_h", checks.not_negative),
        ):
            object.__setattr__(self, name, check(getattr(self, name), name))
        if self.penetration not in PENETRATION_MODELS:
            hint = did_you_mean(str(self.penetration), PENETRATION_MODELS)
            raise InputError(
                f'unknown penetration model "{self.penetration}".{hint} Use {", ".join(PENETRATION_MODELS)}.'
            )

    @property
    def opens_shells(self) -> bool:
        """A city's meshes let paths through only in a search that is bounded: otherwise it would not end."""
        return self.transmissions != 0 and (self.transmissions is not None or self.interactions is not None)


def whole_number(value: Any, what: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1e5 or value % 1:
        raise InputError(f"{what} is {value!r}, but must be a whole number from 0 up.")
    return int(float(value))


def as_frequencies(given: Any) -> list[float]:
    if isinstance(given, str):
        return list(dict.fromkeys(parse_frequencies(given)))
    try:
        values = [] if given is None else np.ravel(np.asarray(given, dtype=float)).tolist()
    except (TypeError, ValueError):
        values = []
    if not values:
        raise InputError("give the frequency in Hz, such as frequency_hz=28e9, or a list of them.")
    return list(dict.fromkeys(map(check_frequency, values)))
