"""A set of paths as a model of a recording: what it predicts, a joint step towards its best, and its errors."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from raymap.sounding.recording import Spectra
from raymap.sounding.sounder import Sounder, likeness, summed_gain

MOST_LIKENESS = 0.9
"""Two paths that are more alike could cancel each other, and both grow without bound."""

_WELL_SEEN_DB = 20.0
_FURTHEST_BEYOND_DB = 20.0
"""A path may leave the field by as many dB as it is better than well seen. Held at the edge, it breeds false ones."""
_SLOPE_STEP_DEG = 1e-3
_DAMPINGS = (1e-4, 1e-2, 0.3, 10.0)


class PathSet(NamedTuple):
    geometry: FloatArray
    """(path, 3): the delay in ns after the origin, and the azimuth and zenith in degrees."""
    amplitudes: ComplexArray
    turns: ComplexArray
    """(path, port): a phase for each pointing, if the sounder keeps none between them. Otherwise 1."""

    def taken(self, which: IntArray | BoolArray) -> "PathSet":
        return PathSet(self.geometry[which], self.amplitudes[which], self.turns[which])

    def joined(self, other: "PathSet") -> "PathSet":
        return PathSet(
            np.concatenate([self.geometry, other.geometry]),
            np.concatenate([self.amplitudes, other.amplitudes]),
            np.concatenate([self.turns, other.turns]),
        )


class Likelihood(NamedTuple):
    """A path gives the outer product of one vector over the ports and one over the tones, times its amplitude."""

    sounder: Sounder
    spectra: Spectra
    noise: float

    def factors(self, paths: PathSet) -> tuple[ComplexArray, ComplexArray]:
        over_ports = self.sounder.signatures(*paths.geometry[:, 1:].T) * paths.turns
        return over_ports, self.spectra.delayed(paths.geometry[:, 0])

    def predicted(self, paths: PathSet) -> ComplexArray:
        over_ports, over_tones = self.factors(paths)
        return np.asarray((over_ports.T * paths.amplitudes) @ over_tones)

    def overlaps(self, paths: PathSet, others: PathSet) -> FloatArray:
        ports, tones = map(likeness, self.factors(paths), self.factors(others))
        return ports * tones

    def snrs_db(self, paths: PathSet) -> FloatArray:
        """Each path's power at all the ports together, over the noise."""
        over_ports, over_tones = map(summed_gain, self.factors(paths))
        return 10 * np.log10(
            np.maximum(np.abs(paths.amplitudes) ** 2 * over_ports * over_tones / self.noise, 1e-30)
        )

    def worths(self, paths: PathSet) -> FloatArray:
        """By how many noise powers the misfit would grow without each path, though the others took its place."""
        inverse = np.linalg.pinv(_gram(*self.factors(paths)), hermitian=True)
        return np.asarray(np.abs(paths.amplitudes) ** 2 / inverse.diagonal().real / self.noise)

    def with_best_amplitudes(self, paths: PathSet, values: ComplexArray) -> tuple[PathSet, float]:
        """And the power that they explain, in noise powers."""
        over_ports, over_tones = self.factors(paths)
        shown = ((over_ports.conj() @ values) * over_tones.conj()).sum(axis=1)
        amplitudes = np.linalg.lstsq(_gram(over_ports, over_tones), shown, rcond=1e-10)[0].astype(complex)
        return paths._replace(amplitudes=amplitudes), float(np.vdot(shown, amplitudes).real / self.noise)

    def refined(self, paths: PathSet, values: ComplexArray, rounds: int) -> PathSet:
        """By damped Gauss-Newton steps on all at once. Paths that overlap would take SAGE hundreds of rounds."""
        paths, explained = self.with_best_amplitudes(paths, values)
        for _ in range(rounds):
            information, gradient = self._normal_equations(paths, values)
            for damping in _DAMPINGS:
                step = np.linalg.solve(information + damping * np.diag(information.diagonal()), gradient)
                moved = self.moved(paths, paths.geometry + step.reshape(5, -1)[:3].T)
                moved, better = self.with_best_amplitudes(moved, values)
                if better > explained:
                    break
            gained = better - explained
            if gained > 0:
                paths, explained = moved, better
            if gained < 0.01 + 1e-8 * explained:
                break
        return paths

    def moved(self, paths: PathSet, geometry: FloatArray) -> PathSet:
        """To a new geometry, but for those that would leave the sounder's field or run into each other."""
        moved = paths._replace(geometry=geometry.copy())
        beyond_db = np.clip(self.snrs_db(paths) - _WELL_SEEN_DB, 0, _FURTHEST_BEYOND_DB)
        outside = ~self.sounder.covers(
            geometry[:, 1:], self.sounder.signatures(*geometry[:, 1:].T), -beyond_db
        )
        moved.geometry[outside, 1:] = paths.geometry[outside, 1:]
        crowded = (self.overlaps(moved, moved) > MOST_LIKENESS).sum(axis=1) > 1
        moved.geometry[crowded] = paths.geometry[crowded]
        return moved

    def standard_errors(self, paths: PathSet) -> FloatArray:
        """(path, 4): the Cramér-Rao bounds of the geometry, and of the gain in dB."""
        information = self._normal_equations(paths, self.spectra.values)[0]
        scales = np.sqrt(information.diagonal())
        inverse = np.linalg.inv(information / np.outer(scales, scales) + 1e-12 * np.eye(len(scales)))
        errors = (np.sqrt(self.noise / 2 * np.abs(inverse.diagonal())) / scales).reshape(5, -1)[:4].T
        return np.asarray(errors * [1, 1, 1, 20 / np.log(10)])

    def _normal_equations(self, paths: PathSet, values: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """Over all the delays, then the azimuths, the zeniths, the logarithms of the sizes, and the phases."""
        count = len(paths.amplitudes)
        over_ports, over_tones = self.factors(paths)
        slopes = []
        for axis, is_free in ((1, self.sounder.finds_azimuth), (2, self.sounder.finds_zenith)):
            nudged = paths.geometry + _SLOPE_STEP_DEG * np.eye(3)[axis]
            beside = self.sounder.signatures(*nudged[:, 1:].T) * paths.turns
            slopes.append((beside - over_ports) * (is_free / _SLOPE_STEP_DEG))
        ports = np.concatenate([over_ports, *slopes, over_ports, 1j * over_ports])
        ports *= np.tile(paths.amplitudes, 5)[:, None]
        tones = np.concatenate([over_tones * (-2j * np.pi * self.spectra.tones_ghz), over_tones])
        own = np.concatenate([np.arange(count), np.tile(np.arange(count, 2 * count), 4)])

        information = ((ports.conj() @ ports.T) * (tones.conj() @ tones.T)[np.ix_(own, own)]).real.copy()
        # What the sounder cannot find has no slope, and so stays where it is.
        information[np.diag_indices(5 * count)] += 1e-12 * self.noise
        misfit = values - (over_ports.T * paths.amplitudes) @ over_tones
        return information, (ports.conj() * (tones.conj() @ misfit.T)[own]).sum(axis=1).real


def _gram(over_ports: ComplexArray, over_tones: ComplexArray) -> ComplexArray:
    return np.asarray((over_ports.conj() @ over_ports.T) * (over_tones.conj() @ over_tones.T))
