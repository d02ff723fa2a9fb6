"""People and vehicles, strewn at random over a site's free floor."""

import numpy as np
import shapely

from raymap import checks
from raymap.errors import InputError
from raymap.positions.heights import at_height
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.site import Blocker, Site
from raymap.site.envelope import floor_outline

_MOST_BLOCKERS = 100_000


def scatter_blockers(
    site: Site, interiors: Interiors, floor_m: float, people_per_m2: float, vehicles_per_m2: float, seed: int
) -> list[Blocker]:
    """A Poisson draw over the inside of a plan, or over the open ground between buildings."""
    crowds = [(Blocker.person, people_per_m2, "people"), (Blocker.vehicle, vehicles_per_m2, "vehicles")]
    blockers = []
    for (make, density, what), generator in zip(crowds, np.random.default_rng(seed).spawn(2), strict=True):
        if checks.not_negative(density, f"the density of {what}") == 0:
            continue
        bounds = site.bounds()
        if bounds is None:
            raise InputError(
                f"an empty site has no floor to put {what} on. Add them one by one, as Blockers."
            )
        expected = density * np.prod(bounds[1, :2] - bounds[0, :2])
        if expected > _MOST_BLOCKERS:
            raise InputError(
                f"{density:g} {what} per square metre makes {expected:,.0f}, and the limit is "
                f"{_MOST_BLOCKERS:,}. Lower it."
            )
        plan = generator.uniform(bounds[0, :2], bounds[1, :2], (generator.poisson(expected), 2))
        if not site.is_outdoor and (inside := floor_outline(site, floor_m)) is not None:
            plan = plan[shapely.contains_xy(inside, *plan.T)]
        free = interiors.solid_at(at_height(site, plan, floor_m, 1.0)) == OUTSIDE
        blockers += [make(*foot) for foot in at_height(site, plan[free], floor_m, 0.0)]
    return blockers
