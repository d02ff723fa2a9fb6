"""How many particles a map gets."""

import math
from typing import NamedTuple

from raymap.remainder.branches import Quota

_SHARP_ALONE = 4
_SMALL_FLIGHTS, _MOST_FOR_SIZE = 300_000, 3.0
_USUAL_DEPTH_DB, _DOUBLING_DB, _MOST_FOR_DEPTH = 27.0, 5.0, 3.0
_LEAST_FLIGHTS, _FLIGHTS_PER_HIT, _MOST_BOOST = 100_000, 25_000, 32.0


class Effort(NamedTuple):
    particles: float
    """So many leave the transmitter."""
    quota: Quota
    most_flights: int
    radii: tuple[float, float]
    """By sharpness, of a receiver's neighbourhood, in units of `scale_m`."""
    smooth_radius: float
    """The sharp one where nothing scatters. Beams then stand out far more from what is beside them."""
    box_m: float
    box_growth: float
    """Of the grid of tracks, for each unit of such a radius: at the transmitter, and more for each metre from it."""

    def times(self, factor: float) -> "Effort":
        return self._replace(
            particles=factor * self.particles, quota=Quota(*(factor * each for each in self.quota))
        )

    def without_scattering(self) -> "Effort":
        """Sharp particles must then reach the deep shadows alone."""
        quota = self.quota._replace(
            sharp=_SHARP_ALONE**2 * self.quota.sharp, sharp_tracks=_SHARP_ALONE * self.quota.sharp_tracks
        )
        return self._replace(
            particles=_SHARP_ALONE * self.particles,
            quota=quota,
            most_flights=2 * self.most_flights,
            radii=(self.smooth_radius, self.radii[1]),
        )

    def for_depth(self, depth_db: float) -> tuple["Effort", float]:
        """For a plan whose middling places are so far below its strong ones; and how many times the flights it takes.

        Each heavy wall on the way adds its own noise.
        """
        factor = _in_steps(
            min(max(2.0 ** ((depth_db - _USUAL_DEPTH_DB) / _DOUBLING_DB), 1.0), _MOST_FOR_DEPTH)
        )
        more = self.times(factor)
        quota = more.quota._replace(
            sharp_tracks=factor**0.7 * self.quota.sharp_tracks,
            spread_tracks=self.quota.spread_tracks,
        )
        return more._replace(quota=quota), factor

    def for_size(self, flights: float) -> "Effort":
        """For a plan that takes so many flights. In small rooms a receiver sees few tracks, so more are kept."""
        factor = _in_steps(min(max(_SMALL_FLIGHTS / flights, 1.0), _MOST_FOR_SIZE))
        return self._replace(quota=self.quota._replace(spread_tracks=factor * self.quota.spread_tracks))

    def fitted(self, flights: float, hits: float, quality: float) -> tuple["Effort", float]:
        """For a map on which this effort takes so many flights; and the flights that the new one will take.

        `hits` is how often the transmitter's power lands before it is gone.
        """
        density = quality * min(_in_steps(self.most_flights / flights), 1.0)
        # A small map is cheap to fill. With few particles its whole energy would be in doubt, the more with each hit.
        wanted = min(max(_LEAST_FLIGHTS, _FLIGHTS_PER_HIT * hits), self.most_flights)
        boost = min(max(_in_steps(wanted / max(flights - self.particles, 1.0)), 1.0), _MOST_BOOST)
        # Tracks cost memory and each receiver's time, so they grow more slowly than the flights.
        kept = max(density, 1.0) ** -0.25
        quota = Quota(
            sharp=boost * self.quota.sharp,
            spread=boost * self.quota.spread,
            first_scattered=boost * self.quota.first_scattered,
            sharp_tracks=kept * boost**0.4 * self.quota.sharp_tracks,
            spread_tracks=kept * boost**0.8 * self.quota.spread_tracks,
        )
        finer = density**-0.2  # So both the noise and the blur fall as the density rises.
        effort = self._replace(quota=quota, radii=(finer * self.radii[0], finer * self.radii[1]))
        return effort.times(density), density * boost * flights


INDOORS = Effort(
    particles=40_000,
    quota=Quota(sharp=16.0, spread=1.8, first_scattered=5.0, sharp_tracks=6.0, spread_tracks=0.14),
    most_flights=2_400_000,
    radii=(1.2, 1.9),
    smooth_radius=1.3,
    box_m=1.4,
    box_growth=0.03,
)
OUTDOORS = Effort(
    particles=100_000,
    quota=Quota(sharp=300.0, spread=1.5, first_scattered=6.0, sharp_tracks=20.0, spread_tracks=0.3),
    most_flights=3_000_000,
    radii=(1.0, 3.0),
    smooth_radius=0.5,
    box_m=3.5,
    box_growth=0.015,
)


def _in_steps(factor: float) -> float:
    """Rounded down, so that a small change to the map does not change every particle."""
    return float(2.0 ** (math.floor(2 * math.log2(factor)) / 2))
