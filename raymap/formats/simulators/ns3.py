"""Q-D traces, as the qd-channel module of ns-3 reads them."""

from pathlib import Path

import numpy as np

from raymap.errors import InputError, warn
from raymap.formats.simulators.multipath import Multipath, Network

_STATIC_DURATION_S = 86_400.0
"""ns-3 stops at the end of a trace, so one without motion lasts a day."""
_MOST_PATHS = 255
"""The reader counts paths in eight bits, and with more it never ends."""
_TRACES = "Output/Ns3/QdFiles"


class Ns3Writer:
    """Each transmitter gets a scenario, in which it is node 0 and the receivers follow.

    The reader knows a link by its higher node alone, so it cannot tell two transmitters in one scenario apart.
    """

    most_paths = _MOST_PATHS

    def __init__(self, folder: Path, network: Network) -> None:
        steps_s = np.diff(network.times_s)
        if len(steps_s) and np.ptp(steps_s) > 1e-6 * steps_s.mean():
            raise InputError("ns-3 takes even time steps only. Give an interval in place of the times.")
        self._frequency_hz = network.frequency_hz
        self._dropped_share = 0.0
        count = len(network.transmitters)
        # In lower case, since the reader takes the first "Tx" in a file's whole path for that in its name.
        self._folders = [folder / f"tx{index}" for index in range(count)] if count > 1 else [folder]
        duration_s = steps_s.mean() * len(network.times_s) if len(steps_s) else _STATIC_DURATION_S
        parameters = {
            "ParameterName": "ParameterValue",
            "numberOfNodes": 1 + len(network.receivers),
            "numberOfTimeDivisions": len(network.times_s),
            "totalTimeDuration": f"{duration_s:.12g}",
            "carrierFrequency": f"{network.frequency_hz:.0f}",
        }
        lines = "".join(f"{name}\t{value}\n" for name, value in parameters.items())
        for own, position in zip(self._folders, network.transmitters, strict=True):
            for inner in (_TRACES, "Output/Ns3/NodesPosition", "Input"):
                (own / inner).mkdir(parents=True)
            nodes = np.vstack([position, network.receivers])
            np.savetxt(own / "Output/Ns3/NodesPosition/NodesPosition.csv", nodes, "%.15g", ",")
            _append(own / "Input/paraCfgCurrent.txt", lines)

    def add(self, link: Multipath) -> None:
        power = np.abs(link.amplitudes) ** 2
        order = np.argsort(-power, kind="stable")
        if len(order) > _MOST_PATHS:
            self._dropped_share = max(self._dropped_share, power[order[_MOST_PATHS:]].sum() / power.sum())
        kept = np.sort(order[:_MOST_PATHS])
        delays_s = link.delays_s[kept]
        # The reader adds the carrier's phase over the delay, which is why the delays keep all their digits.
        phases_rad = np.angle(link.amplitudes[kept] * np.exp(2j * np.pi * self._frequency_hz * delays_s))
        common = f"{len(kept)}\n" + _line(delays_s, "%.16g") + _line(10 * np.log10(power[kept]))
        common += _line(phases_rad)
        leaving, coming = (
            _line(zenith) + _line(azimuth % 360) for azimuth, zenith in np.split(link.angles_deg[:, kept], 2)
        )
        folder = self._folders[link.tx]
        node = link.rx + 1
        _append(folder / _TRACES / f"Tx0Rx{node}.txt", common + leaving + coming)
        _append(folder / _TRACES / f"Tx{node}Rx0.txt", common + coming + leaving)
        if link.is_random[kept].any():
            marks = _line(link.is_random[kept], "%d")
            _append(folder / "Output/RandomRays.txt", f"{node},{link.step},{marks}")

    def close(self) -> None:
        if self._dropped_share:
            warn(
                f"the ns-3 export keeps each link's {_MOST_PATHS} strongest paths, since qd-channel can count no "
                f"more. The others hold at most {100 * self._dropped_share:.2g}% of a link's power."
            )


def _append(path: Path, text: str) -> None:
    with path.open("a", encoding="ascii", newline="") as file:
        file.write(text)


def _line(values: np.ndarray, pattern: str = "%.6f") -> str:
    """Nothing at all, if there is no path."""
    return ",".join([pattern] * len(values)) % tuple(values.tolist()) + "\n" if len(values) else ""
