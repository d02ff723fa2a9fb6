"""The result of `channels`: a stream of channels, and its tables and files."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raymap import checks
from raymap.arrays import ComplexArray, FloatArray
from raymap.channel.channel import Channel, check_band
from raymap.channel.link_rays import LinkRays
from raymap.channel.wideband import subcarrier_offsets_hz
from raymap.engine.beamforming import Antennas
from raymap.engine.columns import noise_dbm
from raymap.errors import InputError, warn
from raymap.formats.files.array_archive import streamed_array
from raymap.formats.files.atomic import staged_directory
from raymap.formats.tables.csv_writer import csv_writer, write_csv
from raymap.studies.channels.exports import ARCHIVE_VERSION, Exports, SionnaArrays, as_exports, port_counts
from raymap.studies.channels.request import ChannelSource

_PATHS_PER_WRITE = 50_000
_PATHS_PER_CHANNEL = 200
"""An empty table takes as much memory as this many rows."""


class _Radio(NamedTuple):
    bandwidth_hz: float
    subcarriers: int
    noise_dbm: float


class Channels:
    """Loop over it for each `Channel`: by transmitter, then time, then receiver, then frequency.

    Nothing is kept: each loop, and each method, traces or draws afresh.
    """

    def __init__(self, source: ChannelSource) -> None:
        self._source = source
        self._request = source.request

    def __iter__(self) -> Iterator[Channel]:
        return map(Channel, self._source.links())

    def __len__(self) -> int:
        return self._request.size()

    def __repr__(self) -> str:
        request = self._request
        return (
            f"Channels({request.name}: {len(request.transmitters.antennas)} tx x {len(request.times_s)} times x "
            f"{len(request.receivers.antennas)} rx x {len(request.frequencies_hz)} bands)"
        )

    def links(
        self, *, bandwidth_hz: float = 100e6, subcarriers: int = 64, noise_figure_db: float = 7.0
    ) -> pd.DataFrame:
        """A row for each channel: its statistics, its SNR, and its capacity at that SNR."""
        radio = self._radio(bandwidth_hz, subcarriers, noise_figure_db)
        return pd.DataFrame([self._row(link, Channel(link), radio) for link in self._source.links()])

    def sionna(self) -> tuple[ComplexArray, FloatArray]:
        """The coefficients `a` and delays `tau` in the shapes that Sionna PHY takes, for one frequency.

        `a` is (1, rx, rx port, tx, tx port, path, time), and `tau` is (1, rx, tx, path).
        """
        if len(self._request.frequencies_hz) > 1:
            raise InputError('Sionna\'s arrays hold one frequency. Trace one, or save with export="sionna".')
        gathered = SionnaArrays(self._request)
        for link in self._source.links():
            gathered.add(link)
        arrays = gathered.arrays()
        return arrays["a"], arrays["tau"]

    def save(
        self,
        directory: str | os.PathLike[str],
        *,
        bandwidth_hz: float = 100e6,
        subcarriers: int = 64,
        noise_figure_db: float = 7.0,
        paths: bool = False,
        responses: bool = False,
        export: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Write links.csv and report.html and, if asked, paths.csv, responses.npz and exports. Gives the links."""
        from raymap.report.channel import channel_page

        radio, names = self._radio(bandwidth_hz, subcarriers, noise_figure_db), as_exports(export)
        rows, example = [], None
        with staged_directory(directory) as scratch:
            exports = Exports(scratch, names, self._source)
            with ExitStack() as stack:
                archive = stack.enter_context(self._archive(scratch, radio)) if responses else None
                add_paths = stack.enter_context(_path_writer(scratch / "paths.csv")) if paths else None
                for link in self._source.links():
                    channel = Channel(link)
                    rows.append(self._row(link, channel, radio))
                    exports.add(link)
                    if add_paths:
                        add_paths(channel)
                    if archive:
                        archive.write(channel.frequency_response(*radio[:2]).astype(np.complex64).tobytes())
                    if example is None and rows[-1]["n_paths"]:
                        example = channel
            exports.close(Path(directory))
            links = pd.DataFrame(rows)
            write_csv(links, scratch / "links.csv")
            page = channel_page(self._request.name, links, example, radio.bandwidth_hz, self._facts(radio))
            page.write(scratch / "report.html")
        for name, is_new in (("paths.csv", paths), ("responses.npz", responses)):
            if not is_new and (Path(directory) / name).exists():
                warn(f"{Path(directory) / name} is from an earlier run.")
        return links

    def _radio(self, bandwidth_hz: float, subcarriers: int, noise_figure_db: float) -> _Radio:
        band = check_band(min(self._request.frequencies_hz), bandwidth_hz, subcarriers)
        return _Radio(*band, noise_dbm(band[0], checks.not_negative(noise_figure_db, "the noise figure")))

    def _archive(self, folder: Path, radio: _Radio) -> Any:
        shape = len(self), *port_counts(self._request, "the responses"), radio.subcarriers
        if (size := 8 * np.prod(shape, dtype=float)) > shutil.disk_usage(folder).free:
            raise InputError(f"the responses would take {size / 1e9:,.1f} GB, more than is free. Take fewer.")
        facts = {"version": ARCHIVE_VERSION, "offsets_hz": subcarrier_offsets_hz(*radio[:2])}
        return streamed_array(
            folder / "responses.npz", "response", shape, np.complex64, compress=False, **facts
        )

    def _row(self, link: LinkRays, channel: Channel, radio: _Radio) -> dict[str, Any]:
        sender = link.sender
        taker = link.taker
        statistics = channel.statistics(radio.bandwidth_hz)
        power_dbm = np.asarray(self._request.transmitters.points.powers_dbm)[sender.number]
        snr_db = power_dbm + channel.mean_gain_db - radio.noise_dbm
        return {
            **_names(channel),
            **dict(
                zip(("x", "y", "z", "tx_x", "tx_y", "tx_z"), (*taker.position, *sender.position), strict=True)
            ),
            "distance_m": np.linalg.norm(taker.position - sender.position),
            "los": int(channel.los),
            "rx_power_dbm": power_dbm - statistics["path_loss_db"],
            **statistics,
            "port_snr_db": snr_db,
            "capacity_bps_hz": channel.capacity(
                snr_db, bandwidth_hz=radio.bandwidth_hz, subcarriers=radio.subcarriers
            ),
            "ergodic_capacity_bps_hz": channel.ergodic_capacity(snr_db),
        }

    def _facts(self, radio: _Radio) -> dict[str, str]:
        request = self._request
        return {
            **self._source.facts,
            "Antennas": Antennas(request.transmitters.antennas, request.receivers.antennas).description(),
            "Wavefront": "spherical" if request.is_spherical else "plane",
            "Band": f"{radio.bandwidth_hz / 1e6:g} MHz, {radio.subcarriers} subcarriers",
            "Noise": f"{radio.noise_dbm:.1f} dBm",
        }


def link_rays(channels: Channels) -> Iterator[LinkRays]:
    """For studies that need more of each link than a `Channel` shows."""
    return channels._source.links()


def _names(channel: Channel) -> dict[str, Any]:
    return {
        "tx": channel.tx,
        "rx": channel.rx,
        "time_s": channel.time_s,
        "frequency_ghz": channel.frequency_hz / 1e9,
    }


@contextmanager
def _path_writer(path: Path) -> Iterator[Callable[[Channel], None]]:
    """Channels wait until they fill a large table, since each write has a cost of its own."""
    waiting: list[pd.DataFrame] = []
    with csv_writer(path) as write:

        def add(channel: Channel) -> None:
            waiting.append(pd.DataFrame(_names(channel) | dict(channel.paths.items())))
            if sum(len(each) + _PATHS_PER_CHANNEL for each in waiting) > _PATHS_PER_WRITE:
                write(pd.concat(waiting))
                waiting.clear()

        yield add
        if waiting:
            write(pd.concat(waiting))
