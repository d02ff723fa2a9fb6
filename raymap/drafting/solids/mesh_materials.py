"""What the walls of a mesh are made of, where it does not say, or says what cannot be."""

from dataclasses import replace

import numpy as np

from raymap.drafting.segments import thicknesses_of
from raymap.drafting.solids.furniture import TALLEST_FURNITURE_M
from raymap.drafting.solids.thin_meshes import UNNAMED
from raymap.site.elements import Wall

THICKEST_PARTITION_M = 0.16
_LONGEST_FITTING_M = 3.0
_THICKEST_METAL_M = 0.06
_LEAST_WALL_M2 = 4.0


def with_likely_materials(walls: list[Wall]) -> list[Wall]:
    """Thin unnamed walls are drywall. Short, stout ones among those have a cupboard or a frame on them."""
    unnamed = [wall for wall in walls if wall.name == UNNAMED]
    if not unnamed:
        return walls
    areas_m2 = [wall.length_m * wall.height_m for wall in unnamed]
    usual_m = float(np.quantile(thicknesses_of(unnamed), 0.5, weights=areas_m2, method="inverted_cdf"))
    height_m = np.quantile([wall.height_m for wall in unnamed], 0.5, weights=areas_m2, method="inverted_cdf")

    def likely(wall: Wall) -> Wall:
        if wall.name != UNNAMED:
            return wall
        if (wall.thickness_m or 1.0) <= THICKEST_PARTITION_M:
            return replace(wall, material="drywall")
        if usual_m > THICKEST_PARTITION_M or wall.length_m > _LONGEST_FITTING_M:
            return wall
        if wall.height_m < min(TALLEST_FURNITURE_M, 0.8 * height_m):
            return replace(wall, material="wood", thickness_m=None)
        return replace(wall, material="drywall", thickness_m=usual_m)

    return [likely(wall) for wall in walls]


def solid_metal_m(walls: list[Wall]) -> float:
    """The length of walls that are metal through and through. More often the name is that of a frame or a colour."""
    return sum(
        wall.length_m
        for wall in walls
        if wall.material == "metal"
        and (wall.thickness_m or 0.0) > _THICKEST_METAL_M
        and wall.length_m * wall.height_m > _LEAST_WALL_M2
    )
