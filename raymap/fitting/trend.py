"""What a survey adds to the traced loss on every link: a model that holds log-distance and multi-wall too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray

_MARGIN_DB, _MARGIN_RATIO, _MARGIN_WALLS = 5.0, 1.5, 2
_SECTOR_WIDTH_DEG, _SECTOR_BACK_DB = 65.0, 25.0
_SECTOR_HEIGHT_DEG, _SECTOR_BELOW_DB = 15.0, 20.0


class StraightLines(NamedTuple):
    """What is on the straight line of each link."""

    distance_m: FloatArray
    open_db: FloatArray
    """The loss with no shadow: free space, and for a receiver inside a block the usual way in."""
    is_indoor: BoolArray
    """Whether the receiver is inside a building without a plan."""
    walls: FloatArray
    """(link, material): how many sheets it passes."""
    materials: Sequence[str]


@dataclass(frozen=True)
class Reach:
    """What the survey has seen. Beyond it the trend stays as it is, so a deeper shadow counts in full."""

    nearest_m: float
    furthest_m: float
    shadow_db: float
    walls: Mapping[str, float]

    @classmethod
    def of(cls, lines: StraightLines, traced_db: FloatArray, seen: BoolArray) -> "Reach":
        most_walls = lines.walls[seen].max(axis=0) + _MARGIN_WALLS
        return cls(
            nearest_m=float(lines.distance_m[seen].min()) / _MARGIN_RATIO,
            furthest_m=float(lines.distance_m[seen].max()) * _MARGIN_RATIO,
            shadow_db=float((traced_db - lines.open_db)[seen].max()) + _MARGIN_DB,
            walls=dict(zip(lines.materials, most_walls.tolist(), strict=True)),
        )

    def terms(self, lines: StraightLines) -> FloatArray:
        """(link, term): the decades of distance, whether it is out of sight, or indoors, and each material's walls."""
        decades = np.log10(np.clip(lines.distance_m, self.nearest_m, self.furthest_m) / self.nearest_m)
        walls = np.minimum(lines.walls, [self.walls.get(name, 0.0) for name in lines.materials])
        return np.column_stack([decades, lines.walls.any(axis=1), lines.is_indoor, walls])

    def shadows_db(self, lines: StraightLines, traced_db: FloatArray) -> FloatArray:
        return np.minimum(traced_db - lines.open_db, self.shadow_db)


@dataclass(frozen=True)
class Trend:
    trust: float
    """The share of the traced loss beyond free space that counts. With 0, what is left is a multi-wall model."""
    level_db: float
    slope_db_per_decade: float
    out_of_sight_db: float
    indoor_db: float
    wall_db: Mapping[str, float]
    reach: Reach

    def added_db(self, lines: StraightLines, traced_db: FloatArray) -> FloatArray:
        walls_db = [self.wall_db.get(name, 0.0) for name in lines.materials]
        factors = [self.slope_db_per_decade, self.out_of_sight_db, self.indoor_db, *walls_db]
        doubted_db = (self.trust - 1) * self.reach.shadows_db(lines, traced_db)
        return np.asarray(self.level_db + doubted_db + self.reach.terms(lines) @ factors)


def sector_losses_db(
    steps: FloatArray, bearing_deg: FloatArray | float, downtilt_deg: FloatArray | float
) -> FloatArray:
    """(link, 2): what a sector loses across and upright, along steps (link, 3). It is 0 where the bearing is NaN.

    The parabolas of 3GPP TR 36.814, Table A.2.1.1-2. A bearing runs clockwise from y, as on a compass.
    """
    east, north, up = steps.T
    aside_deg = (np.degrees(np.arctan2(east, north)) - bearing_deg + 180) % 360 - 180
    below_deg = np.degrees(np.arctan2(-up, np.hypot(east, north))) - downtilt_deg
    across_db = np.minimum(12 * (aside_deg / _SECTOR_WIDTH_DEG) ** 2, _SECTOR_BACK_DB)
    upright_db = np.minimum(12 * (below_deg / _SECTOR_HEIGHT_DEG) ** 2, _SECTOR_BELOW_DB)
    return np.where(np.isnan(aside_deg)[:, None], 0.0, np.column_stack([across_db, upright_db]))
