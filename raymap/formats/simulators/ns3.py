"""Q-D traces, as the qd-channel module of ns-3 reads them."""

from pathlib import Path

import numpy as np

from raymap.errors import InputError
from raymap.formats.simulators.multipath import Multipath, Network

_STATIC_DURATION_S = 86_400.0
"""ns-3 stops at the end of a trace, so one without motion lasts a day."""


class Ns3Writer:
    """The transmitters are the first nodes, and the receivers follow."""

    def __init__(self, folder: Path, network: Network) -> None:
        self._network, self._traces = network, folder / "Output/Ns3/QdFiles"
        steps_s = np.diff(network.times_s)
        if len(steps_s) and np.ptp(steps_s) > 1e-6 * steps_s.mean():
            raise InputError("ns-3 takes even time steps only. Give an interval in place of the times.")
        nodes = np.concatenate([network.transmitters, network.receivers])
        duration_s = steps_s.mean() * len(network.times_s) if len(steps_s) else _STATIC_DURATION_S
        parameters = {
            "ParameterName": "ParameterValue",
            "numberOfNodes": len(nodes),
            "numberOfTimeDivisions": len(network.times_s),
            "totalTimeDuration": f"{duration_s:.12g}",
            "carrierFrequency": f"{network.frequency_hz:.0f}",
        }
        for inner in (self._traces, folder / "Output/Ns3/NodesPosition", folder / "Input"):
            inner.mkdir(parents=True)
        np.savetxt(folder / "Output/Ns3/NodesPosition/NodesPosition.csv", nodes, "%.15g", ",")
        lines = "".join(f"{name}\t{value}\n" for name, value in parameters.items())
        (folder / "Input/paraCfgCurrent.txt").write_text(lines, encoding="ascii", newline="")

    def add(self, link: Multipath) -> None:
        # The reader adds the carrier's phase over the delay, which is why the delays keep all their digits.
        phases_rad = np.angle(
            link.amplitudes * np.exp(2j * np.pi * self._network.frequency_hz * link.delays_s)
        )
        common = (
            _line(link.delays_s, "%.16g") + _line(20 * np.log10(np.abs(link.amplitudes))) + _line(phases_rad)
        )
        leaving, coming = (
            _line(zenith) + _line(azimuth % 360) for azimuth, zenith in np.split(link.angles_deg, 2)
        )
        nodes = link.tx, len(self._network.transmitters) + link.rx
        for (first, second), angles in ((nodes, leaving + coming), (nodes[::-1], coming + leaving)):
            with (self._traces / f"Tx{first}Rx{second}.txt").open("a", encoding="ascii", newline="") as file:
                file.write(f"{len(phases_rad)}\n{common}{angles}")

    def close(self) -> None:
        """Each link was written as it came."""


def _line(values: np.ndarray, pattern: str = "%.6f") -> str:
    """Nothing at all, if there is no path."""
    return ",".join([pattern] * len(values)) % tuple(values.tolist()) + "\n" if len(values) else ""
