"""What every fit reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from raymap.errors import InputError


class Estimate(NamedTuple):
    """A value and its confidence interval. A reference value that was set, not fitted, has low == high."""

    value: float
    low: float
    high: float

    @property
    def identified(self) -> bool:
        return not math.isnan(self.value)


UNIDENTIFIED = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Fit:
    form: str
    parameters: Mapping[str, Estimate]
    links: int
    log_likelihood: float
    free_parameters: int
    notes: tuple[str, ...]
    """What a reader must know, such as what the data cannot identify."""

    def __getitem__(self, name: str) -> float:
        """A parameter's value; NaN if the data cannot identify it."""
        return self.parameters[name].value

    @property
    def aic(self) -> float:
        return 2 * self.free_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.links) * self.free_parameters - 2 * self.log_likelihood

    def as_dict(self) -> dict[str, Any]:
        """Flat and fit for JSON: what is unidentified or unbounded is None."""
        numbers = {name: estimate.value for name, estimate in self.parameters.items()}
        for name, estimate in self.parameters.items():
            numbers |= {f"{name}_low": estimate.low, f"{name}_high": estimate.high}
        numbers |= {"log_likelihood": self.log_likelihood, "aic": self.aic, "bic": self.bic}
        record: dict[str, Any] = {
            name: value if math.isfinite(value) else None for name, value in numbers.items()
        }
        return record | {"links": self.links} | ({"note": " ".join(self.notes)} if self.notes else {})


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(f"a confidence of {confidence:g} is not possible. Give a share, such as 0.95.")
