"""Penetration losses that grow linearly with frequency, shared by walls and facades."""

from typing import NamedTuple


class LinearLaw(NamedTuple):
    """A loss at normal incidence of `constant_db + db_per_ghz * f`, and the thickness it holds for."""

    constant_db: float
    db_per_ghz: float
    thickness_m: float | None
    source: str


_TABLE = "3GPP TR 38.901, Table 7.4.3-1"
_RELEASE_19 = f"{_TABLE}, Release 19"

LINEAR_LAWS: dict[str, LinearLaw] = {
    "glass": LinearLaw(2.0, 0.2, 0.03, _TABLE),
    "irr_glass": LinearLaw(23.0, 0.3, None, _TABLE),
    "irr_glass_r19": LinearLaw(25.4, 0.11, None, _RELEASE_19),
    "concrete": LinearLaw(5.0, 4.0, 0.23, _TABLE),
    "wood": LinearLaw(4.85, 0.12, 0.033, _TABLE),
    "plywood": LinearLaw(1.03, 0.17, 0.0175, _RELEASE_19),
}
