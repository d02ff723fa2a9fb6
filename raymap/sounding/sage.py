"""SAGE: each path's delay, direction and amplitude, by maximum likelihood.

As in section III-E of the 28 GHz open-office paper, a path is estimated from what the others leave of the recording
(the E step), one parameter after another (the M step). Paths are added, strongest first, until only noise is left.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from scipy.fft import ifft

from raymap import progress
from raymap.arrays import ComplexArray, FloatArray, IntArray
from raymap.sounding.likelihood import MOST_LIKENESS, Likelihood, PathSet
from raymap.sounding.sounder import likeness, summed_gain

_SHORTLIST = 8
_LEAST_OVERLAP = 0.1
"""A new path moves only those that overlap it by this much. The others follow at the end."""
_MERGING_OVERLAP = 0.6
_OFFSETS = np.array([0.0, -0.5, 0.5, -1.0, 1.0])
_ZOOMS = (1.0, 1 / 3, 1 / 9)
_LAST_ROUNDS = 2
_PROBES = 6
_LEAST_COHERENCE = 0.95


class Limits(NamedTuple):
    threshold: float
    """The least power of a path over the noise, as a ratio."""
    least_share: float
    """Of the strongest path's power at the ports."""
    most_paths: int


class Sage:
    """Unless `is_coherent`, the phases of different pointings have nothing to do with each other."""

    def __init__(self, likelihood: Likelihood, is_coherent: bool) -> None:
        self._likelihood = likelihood
        self._sounder = likelihood.sounder
        self._spectra = likelihood.spectra
        self._is_coherent = is_coherent
        self._scale = 1 / np.sqrt(likelihood.noise * summed_gain(self._spectra.pulse))

    def estimate(self, limits: Limits) -> PathSet:
        likelihood = self._likelihood
        rest = self._spectra.values.copy()
        paths = PathSet(np.zeros((0, 3)), np.zeros(0, complex), np.zeros((0, len(rest)), complex))
        least = limits.threshold
        for _ in range(limits.most_paths):
            progress.report("Finding paths", len(paths.amplitudes), limits.most_paths)
            new, power = self._strongest(rest, least)
            if power < least:
                break
            least = max(least, limits.least_share * power)
            overlaps = likelihood.overlaps(new, paths)[0]
            if overlaps.max(initial=0.0) > MOST_LIKENESS:  # It is one path that the model fits badly.
                rest -= likelihood.predicted(new)
                continue
            near = paths.taken(overlaps >= _LEAST_OVERLAP)
            rest += likelihood.predicted(near)
            near = self._improved(near.joined(new), rest, rounds=6)
            rest -= likelihood.predicted(near)
            paths = paths.taken(overlaps < _LEAST_OVERLAP).joined(near)
        for _ in range(_LAST_ROUNDS):
            paths = self._improved(paths, self._spectra.values, rounds=10)
            paths = self._pruned(self._merged(paths, least), least)
        return paths

    def keeps_phase(self, threshold: float) -> bool:
        """Whether most of the strongest paths add up over the pointings as well with their phases as without."""
        coherent = Sage(self._likelihood, is_coherent=True)
        rest = self._spectra.values.copy()
        shares: list[float] = []
        for _ in range(_PROBES):
            path, power = self._strongest(rest, threshold)
            if power < threshold or (shares and power < 10 * threshold):
                break
            shares.append(coherent._maximised(path.geometry[0], rest)[1] / power)
            rest -= self._likelihood.predicted(path)
        return not shares or bool(np.median(shares) >= _LEAST_COHERENCE)

    def _improved(self, paths: PathSet, values: ComplexArray, rounds: int) -> PathSet:
        """One round of SAGE, and then joint steps."""
        likelihood = self._likelihood
        if len(paths.amplitudes) == 0:
            return paths
        rest = values - likelihood.predicted(paths)
        paths = deepcopy(paths)
        over_ports, over_tones = likelihood.factors(paths)
        for index in range(len(paths.amplitudes)):
            own = rest + np.outer(paths.amplitudes[index] * over_ports[index], over_tones[index])
            path = self._maximised(paths.geometry[index], own, _ZOOMS[1:])[0]
            new_ports, new_tones = likelihood.factors(path)
            overlaps = likeness(new_ports, over_ports) * likeness(new_tones, over_tones)
            if np.delete(overlaps, index).max(initial=0.0) <= MOST_LIKENESS:
                for whole, part in zip(
                    (*paths, over_ports, over_tones), (*path, new_ports, new_tones), strict=True
                ):
                    whole[index] = part[0]
                rest = own - np.outer(path.amplitudes * new_ports[0], new_tones[0])
        return likelihood.refined(paths, values, rounds)

    def _merged(self, paths: PathSet, least: float) -> PathSet:
        """One path can end up as two that share it. So each that overlaps a stronger one is tried without."""
        likelihood = self._likelihood
        paths = paths.taken(np.argsort(-np.abs(paths.amplitudes)))
        for index in reversed(range(len(paths.amplitudes))):
            overlaps = likelihood.overlaps(paths.taken(np.array([index])), paths)[0]
            if overlaps[:index].max(initial=0.0) < _MERGING_OVERLAP:
                continue
            is_near = overlaps >= _LEAST_OVERLAP
            own = self._spectra.values - likelihood.predicted(paths.taken(~is_near))
            with_it = likelihood.with_best_amplitudes(paths.taken(is_near), own)[1]
            is_near[index] = False
            fewer = likelihood.refined(paths.taken(is_near), own, rounds=6)
            if likelihood.with_best_amplitudes(fewer, own)[1] > with_it - least:
                for whole, part in zip(paths, fewer, strict=True):
                    whole[is_near] = part
                paths = paths.taken(np.arange(len(overlaps)) != index)
        return paths

    def _pruned(self, paths: PathSet, least: float) -> PathSet:
        """Without those that later ones have made needless."""
        while len(paths.amplitudes) and (worths := self._likelihood.worths(paths)).min() < least:
            paths = paths.taken(np.arange(len(worths)) != worths.argmin())
            if len(paths.amplitudes):
                paths = self._likelihood.with_best_amplitudes(paths, self._spectra.values)[0]
        return paths

    def _strongest(self, values: ComplexArray, least: float) -> tuple[PathSet, float]:
        """With its power over the noise. The delays that stand out are tried first, and all only if they fail."""
        matched = (values * (self._spectra.pulse.conj() * self._scale)).astype(np.complex64)
        taps = ifft(matched, 2 * values.shape[1], norm="forward")
        power = taps.real**2 + taps.imag**2
        shortlist = np.union1d(
            *(np.argsort(each)[-_SHORTLIST:] for each in (power.sum(axis=0), power.max(axis=0)))
        )
        found = self._maximised(self._best_on_grid(taps, shortlist), values)
        if found[1] >= least or not self._is_coherent:
            return found
        return self._maximised(self._best_on_grid(taps, np.arange(taps.shape[1])), values)

    def _best_on_grid(self, taps: ComplexArray, tried: IntArray) -> FloatArray:
        directions_deg, signatures = self._sounder.grid
        best = []
        for lot in np.array_split(tried, -(-len(tried) // (8 * _SHORTLIST))):
            sizes = self._sizes(signatures, taps[:, lot])
            direction, tap = np.unravel_index(sizes.argmax(), sizes.shape)
            best.append((sizes.max(), lot[tap] * self._spectra.resolution_ns / 2, *directions_deg[direction]))
        return np.array(max(best)[1:])

    def _sizes(self, signatures: ComplexArray, shown: ComplexArray) -> FloatArray:
        """(signature, column): the root of the paper's z, for signatures of length 1 and what the ports show."""
        if self._is_coherent:
            return np.asarray(np.abs(signatures @ shown.conj()))
        count = self._sounder.pointings
        if count == len(shown):
            return np.asarray(np.abs(signatures) @ np.abs(shown))
        by_pointing = signatures.reshape(len(signatures), count, -1).swapaxes(0, 1)
        return np.asarray(np.abs(by_pointing @ shown.conj().reshape(count, -1, shown.shape[1])).sum(axis=0))

    def _maximised(
        self, start: FloatArray, values: ComplexArray, zooms: tuple[float, ...] = _ZOOMS
    ) -> tuple[PathSet, float]:
        """The M step: the delay, the azimuth and the zenith in turn, ever more finely, and then the amplitude."""
        sounder = self._sounder
        geometry = start.copy()
        signature = sounder.signatures(*geometry[1:])
        axes = [axis for axis, is_free in enumerate((sounder.finds_azimuth, sounder.finds_zenith)) if is_free]
        for zoom in zooms:
            delays_ns = geometry[0] + _OFFSETS * zoom * self._spectra.resolution_ns / 2
            shown = values @ self._spectra.delayed(delays_ns).conj().T
            best = self._sizes(signature, shown).argmax()
            geometry[0] = delays_ns[best]
            shown = shown[:, [best]]
            for axis in axes:
                tried_deg = geometry[1:] + np.outer(_OFFSETS * zoom * sounder.step_deg, np.eye(2)[axis])
                signatures = sounder.signatures(*tried_deg.T)
                sizes = self._sizes(signatures, shown)[:, 0] / np.sqrt(summed_gain(signatures))
                best = (sizes * sounder.covers(tried_deg, signatures)).argmax()
                geometry[1:] = tried_deg[best]
                signature = signatures[[best]]
        return self._path_at(geometry, signature[0], shown[:, 0])

    def _path_at(
        self, geometry: FloatArray, signature: ComplexArray, shown: ComplexArray
    ) -> tuple[PathSet, float]:
        count = self._sounder.pointings
        parts = (signature.conj() * shown).reshape(count, -1).sum(axis=1)
        turns = np.ones(count, complex) if self._is_coherent else np.exp(1j * np.angle(parts))
        total = np.vdot(turns, parts)
        gain = summed_gain(signature)
        amplitude = total / (gain * summed_gain(self._spectra.pulse))
        size = abs(total) * self._scale / np.sqrt(gain)
        if not self._is_coherent:  # Noise adds up too, when every pointing may have the phase that suits it.
            lengths = np.sort(np.sqrt(summed_gain(signature.reshape(count, -1)) / gain))
            size = max(size - np.sqrt(np.pi) / 2 * lengths[:-1].sum(), 0.0)
        path = PathSet(geometry[None], np.array([amplitude]), np.repeat(turns, len(shown) // count)[None])
        return path, float(size**2)
