"""Handing channels to other simulators."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.channel.courses import STEP_LETTERS, identities
from raymap.channel.link_rays import LinkRays
from raymap.engine.beamforming import Antennas
from raymap.engine.tracer import Tracer
from raymap.errors import InputError, did_you_mean, warn
from raymap.formats.simulators.deepmimo import DeepMimoWriter
from raymap.formats.simulators.multipath import Multipath, Network
from raymap.formats.simulators.ns3 import Ns3Writer
from raymap.inputs.values import path_limit
from raymap.physics.antennas import PLAIN
from raymap.physics.fields import REMAINDER
from raymap.physics.layouts import angles_of
from raymap.scene.interiors import Interiors
from raymap.site.points import Points
from raymap.studies.channels.fewer_rays import fewer_rays, has_remainder
from raymap.studies.channels.request import ChannelRequest, ChannelSource, Devices
from raymap.studies.channels.stream import traced_source
from raymap.units import SPEED_OF_LIGHT_M_S

EXPORTS = ("ns3", "deepmimo", "sionna")
ARCHIVE_VERSION = 1

_MOST_COEFFICIENTS = 1 << 27
_SAME_DELAY_S = 1e-9


def as_exports(given: str | Sequence[str] | None) -> list[str]:
    texts = [given] if isinstance(given, str) else given or []
    names = [name.strip().lower().replace("-", "") for text in texts for name in str(text).split(",")]
    for name in names:
        if name not in EXPORTS:
            raise InputError(
                f'unknown export "{name}".{did_you_mean(name, EXPORTS)} Use {", ".join(EXPORTS)}.'
            )
    return list(dict.fromkeys(names))


def port_counts(request: ChannelRequest, purpose: str) -> tuple[int, int]:
    """Of the receivers and of the transmitters."""
    counts = [
        {antenna.ports for antenna in devices.antennas}
        for devices in (request.receivers, request.transmitters)
    ]
    if max(map(len, counts)) > 1:
        raise InputError(
            f"{purpose} need as many ports on each transmitter, and on each receiver. Run them apart."
        )
    return counts[0].pop(), counts[1].pop()


class _Slots:
    """One link's. The remainder's rays come and go, so one takes over a free slot of nearly its delay."""

    def __init__(self) -> None:
        self.count = 0
        self._slots: dict[tuple[int, int], int] = {}
        self._taps: dict[tuple[int, int], int] = {}
        """Of the remainder's rays that hold a slot: the slot's delay, in steps of `_SAME_DELAY_S`."""
        self._free: dict[int, list[int]] = defaultdict(list)

    def of(self, names: IntArray, delays_s: FloatArray, is_passing: BoolArray) -> list[int]:
        """For the rays of the next time."""
        # Where edges in one line overlap, two paths can share a name.
        order = np.argsort(names, kind="stable")
        repeats = np.empty(len(names), int)
        repeats[order] = np.arange(len(names)) - np.searchsorted(names[order], names[order])
        keys = list(zip(names.tolist(), repeats.tolist(), strict=True))
        for key in sorted(self._taps.keys() - keys):
            self._free[self._taps.pop(key)].append(self._slots.pop(key))
        taps = (delays_s // _SAME_DELAY_S).astype(int).tolist()
        for key, tap, passes in zip(keys, taps, is_passing.tolist(), strict=True):
            if key in self._slots:
                continue
            if passes:
                self._taps[key] = tap
            if passes and self._free[tap]:
                self._slots[key] = self._free[tap].pop()
            else:
                self._slots[key] = self.count
                self.count += 1
        return [self._slots[key] for key in keys]


class SionnaArrays:
    """Gathers one band's channels. A path keeps its slot over time, and is 0 while it does not exist."""

    def __init__(self, request: ChannelRequest) -> None:
        self._times_s = request.times_s
        rx_ports, tx_ports = port_counts(request, "Sionna's arrays")
        self._shape = len(request.receivers.antennas), rx_ports, len(request.transmitters.antennas), tx_ports
        self._slots: dict[tuple[int, int], _Slots] = defaultdict(_Slots)
        self._parts: list[tuple[Any, ...]] = []
        self._width = 1

    def add(self, link: LinkRays) -> None:
        rx = link.taker.number
        tx = link.sender.number
        is_random = link.is_random
        # Random rays of one delay share a slot, as a cluster's do in TR 38.901.
        opens_slot = np.ones(len(is_random), bool)
        opens_slot[1:] = ~(is_random[1:] & is_random[:-1]) | (np.diff(link.rays["length_m"]) > 0)
        firsts = np.flatnonzero(opens_slot)
        delays_s = link.rays["length_m"][firsts] / SPEED_OF_LIGHT_M_S
        is_passing = link.rays["kind"][firsts] == REMAINDER
        slots = self._slots[rx, tx].of(identities(link.courses)[firsts], delays_s, is_passing)
        self._width = max(self._width, self._slots[rx, tx].count)
        if np.prod(self._shape, dtype=float) * self._width * len(self._times_s) > _MOST_COEFFICIENTS:
            raise InputError(
                "Sionna's arrays would take more than 1 GB. Lower --max-paths, or take fewer links."
            )
        step = np.searchsorted(self._times_s, link.time_s)
        coefficients = np.add.reduceat(link.coefficients()[0], firsts, axis=2).astype(np.complex64)
        self._parts.append((rx, tx, step, slots, coefficients, delays_s, is_random[firsts]))

    def arrays(self) -> dict[str, Any]:
        a = np.zeros((1, *self._shape, self._width, len(self._times_s)), np.complex64)
        tau = np.zeros((1, self._shape[0], self._shape[2], self._width), np.float32)
        is_random = np.zeros(tau.shape, bool)
        # Backwards, so that the first delay stays.
        for rx, tx, step, slots, coefficients, delays_s, marks in reversed(self._parts):
            a[0, rx, :, tx, :, :, step][..., slots] = coefficients
            tau[0, rx, tx, slots] = delays_s
            is_random[0, rx, tx, slots] = marks
        return {"a": a, "tau": tau, "is_random": is_random}


class Exports:
    """Writes the links that it is given, each export into a folder of its own name."""

    def __init__(self, folder: Path, names: Sequence[str], source: ChannelSource) -> None:
        self._folder = folder
        self._names = names
        self._request = request = source.request
        self._writers: dict[float, list[Ns3Writer | DeepMimoWriter]] = defaultdict(list)
        self._arrays: dict[float, SionnaArrays] = {}
        ends = request.transmitters.points.positions, request.receivers.points.positions
        scenario = re.sub(r"[^a-z0-9]+", "_", request.name.lower()).strip("_")[:60] or "site"
        for frequency_hz in request.frequencies_hz:
            network = Network(frequency_hz, request.times_s, *ends, source.limits)
            band = _band_name(frequency_hz)
            if "ns3" in names:
                own = folder / "ns3" / (band if len(request.frequencies_hz) > 1 else "")
                self._writers[frequency_hz].append(Ns3Writer(own, network))
            if "deepmimo" in names:
                self._writers[frequency_hz].append(
                    DeepMimoWriter(folder / "deepmimo" / f"{scenario}_{band}", network)
                )
            if "sionna" in names:
                self._arrays[frequency_hz] = SionnaArrays(request)

    def add(self, link: LinkRays) -> None:
        if self._arrays:
            self._arrays[link.frequency_hz].add(link)
        if self._writers:
            step = int(np.searchsorted(self._request.times_s, link.time_s))
            for writer in self._writers[link.frequency_hz]:
                # A writer keeps the strongest, which would lose the remainder.
                fitted = fewer_rays(link, writer.most_paths) if has_remainder(link) else link
                writer.add(_multipath(fitted, step))

    def close(self, destination: Path) -> None:
        """`destination` is where the folder's files are about to go."""
        for writers in self._writers.values():
            for writer in writers:
                writer.close()
        for frequency_hz, gathered in self._arrays.items():
            (self._folder / "sionna").mkdir(exist_ok=True)
            np.savez(
                self._folder / "sionna" / f"cir_{_band_name(frequency_hz)}.npz",
                version=ARCHIVE_VERSION,
                times_s=self._request.times_s,
                frequency_hz=frequency_hz,
                **gathered.arrays(),
            )
        for name in self._names:
            files = (file for file in (destination / name).rglob("*") if file.is_file())
            if stale := next(
                (f for f in files if not (self._folder / f.relative_to(destination)).exists()), None
            ):
                warn(
                    f"{stale} is from an earlier run, and may be read with this one. Export into an empty folder."
                )


def export_links(
    tracer: Tracer,
    interiors: Interiors,
    ends: tuple[Points, Points],
    antennas: Antennas | None,
    names: Sequence[str],
    max_paths: int | None,
    folders: tuple[Path, Path],
) -> None:
    """Trace a prediction's links again, and write them into a scratch folder that is bound for the other."""
    own = (antennas.sending, antennas.taking) if antennas else [[PLAIN] * len(end.positions) for end in ends]
    transmitters, receivers = (Devices(end, each, {}) for end, each in zip(ends, own, strict=True))
    request = ChannelRequest(
        tracer.site.name,
        transmitters,
        receivers,
        np.zeros(1),
        tracer.frequencies_hz,
        max_paths=path_limit(max_paths),
    )
    source = traced_source(request, tracer, interiors)
    exports = Exports(folders[0], names, source)
    for link in source.links():
        exports.add(link)
    exports.close(folders[1])


def _band_name(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e9:.10g}ghz".replace(".", "p")


def _multipath(link: LinkRays, step: int) -> Multipath:
    rays, steps = link.rays, link.courses.steps
    ray, place = link.courses.owners()
    shape = len(rays), place.max(initial=-1) + 1
    letters, points = np.full(shape, ""), np.full((*shape, 3), np.nan)
    letters[ray, place], points[ray, place] = np.array(list(STEP_LETTERS))[steps["kind"]], steps["point"]
    kept = np.abs(rays["amplitude"]) > 1e-150
    rays = rays[kept]
    return Multipath(
        link.sender.number,
        link.taker.number,
        step,
        np.array([link.sender.position, link.taker.position]),
        rays["amplitude"],
        rays["length_m"] / SPEED_OF_LIGHT_M_S,
        np.array([*angles_of(rays["departure"]), *angles_of(-rays["arrival"])]),
        letters[kept],
        points[kept],
        link.is_random[kept],
    )
