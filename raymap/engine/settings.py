"""The choices that shape a trace, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from raymap import checks
from raymap.checks import split_options, whole_number
from raymap.errors import InputError, did_you_mean
from raymap.physics.roughness import Scattering
from raymap.tracing.budget import UNLIMITED
from raymap.tracing_options import FLAGS, TracingOptions

PENETRATION_MODELS = ("table", "table-r19", "slab")
USUAL_ORDER = 3
"""Of a search without the remainder."""

_ORDER_WITH_REMAINDER = 2
LEAST_QUALITY, MOST_QUALITY = 0.05, 16.0


@dataclass(frozen=True)
class Settings(TracingOptions):
    """The tracing options, as clean values."""

    def __post_init__(self) -> None:
        if self.remainder not in (None, True, False):
            raise InputError(f"remainder is {self.remainder!r}, but must be True, False or None.")
        is_unbounded = self.reflections is None and self.interactions is None
        object.__setattr__(
            self, "remainder", is_unbounded if self.remainder is None else bool(self.remainder)
        )
        if self.reflections is None and not (self.remainder and is_unbounded):
            object.__setattr__(self, "reflections", USUAL_ORDER)
        if self.diffractions is not None and whole_number(self.diffractions, "diffractions") not in (1, 2):
            raise InputError(
                f"diffractions is {self.diffractions}, but must be 1 or 2. For none, give --no-diffraction."
            )
        for name in ("reflections", "transmissions", "interactions", "diffraction_reflections"):
            value = getattr(self, name)
            if value is not None or name == "diffraction_reflections":
                object.__setattr__(self, name, whole_number(value, name))
        object.__setattr__(self, "quality", checks.number(self.quality, "the quality"))
        if not LEAST_QUALITY <= self.quality <= MOST_QUALITY:
            raise InputError(
                f"the quality is {self.quality:g}, but must be from {LEAST_QUALITY:g} to {MOST_QUALITY:g}."
            )
        for name, check in (
            ("max_loss_db", checks.positive),
            ("diffraction_range_db", checks.positive),
            ("rain_mm_h", checks.not_negative),
        ):
            object.__setattr__(self, name, check(getattr(self, name), name))
        object.__setattr__(self, "scattering", as_scattering(self.scattering))
        if isinstance(self.facade, str) and self.facade.strip().lower() == "none":
            object.__setattr__(self, "facade", None)
        if self.penetration not in PENETRATION_MODELS:
            hint = did_you_mean(str(self.penetration), PENETRATION_MODELS)
            raise InputError(
                f'unknown penetration model "{self.penetration}".{hint} Use {", ".join(PENETRATION_MODELS)}.'
            )

    @property
    def order(self) -> int:
        """The most reflections that an exact path can have."""
        if self.reflections is None:
            return _ORDER_WITH_REMAINDER
        return self.reflections if self.interactions is None else min(self.reflections, self.interactions)

    @property
    def is_chosen(self) -> bool:
        """Whether raymap chooses where the exact paths end and the remainder begins."""
        return self.reflections is None

    @property
    def most_crossings(self) -> int:
        return UNLIMITED if self.transmissions is None else self.transmissions

    @property
    def lists_scattered_paths(self) -> bool:
        return self.scattering is not None and not self.remainder

    def material_name(self, name: str) -> str:
        """The table's row for a material, in the edition that was asked for."""
        return "irr_glass_r19" if self.penetration == "table-r19" and name == "irr_glass" else name

    @property
    def opens_shells(self) -> bool:
        """A city's meshes let paths through only in a search that is bounded: otherwise it would not end."""
        return self.transmissions != 0 and (self.transmissions is not None or self.interactions is not None)


def check_keywords(keywords: Mapping[str, Any], function: str, *others: str) -> None:
    """Refuse a keyword that is neither a tracing option nor one of the `others`."""
    known = (*FLAGS, *others)
    if unknown := sorted(keywords.keys() - known):
        raise InputError(f'{function} has no option "{unknown[0]}".{did_you_mean(unknown[0], known)}')


def settings_from(keywords: Mapping[str, Any], function: str) -> Settings:
    """From the keywords that a public function passes on."""
    check_keywords(keywords, function)
    return Settings(**keywords)


def as_scattering(given: Any) -> Scattering | None:
    """From a `Scattering`, its coefficient, or a text such as "0.3,lobe=4" or "concrete=0.4,brick=0.5,tile=2"."""
    if given is None or isinstance(given, Scattering):
        return given
    if not isinstance(given, str):
        return Scattering(given)
    first, named = split_options(given, "the scattering")
    names = {
        "roughness": "roughness_m",
        "lobe": "lobe",
        "cross": "cross_share",
        "walls": "wall_share",
        "tile": "tile_m",
    }
    options: dict[str, Any] = {names[key]: named.pop(key) for key in names if key in named}
    if first and named:
        key = next(iter(named))
        raise InputError(
            f'the scattering "{given}" has the unknown option "{key}".{did_you_mean(key, names)} Give one coefficient '
            f"or one for each material, and then any of {', '.join(names)}."
        )
    coefficient: Any = first or named or 0.0
    return Scattering(coefficient, **options)
