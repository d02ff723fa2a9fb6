"""Rays as two antennas see them, each link through its best beam and polarisation at both ends."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, IntArray, Records
from raymap.physics.antennas import Antenna, beam_directions, beam_weights, element_fields
from raymap.physics.layouts import angles_of
from raymap.units import SPEED_OF_LIGHT_M_S

_DECIDING_RAYS = 24
"""A link's beams are chosen on its strongest rays, and then applied to all."""
_VALUES_PER_LOT = 1 << 18


class Codebook:
    """An antenna's beams in one band."""

    def __init__(self, antenna: Antenna, frequency_hz: float) -> None:
        self.antenna, self.directions = antenna, beam_directions(antenna, frequency_hz)
        self._frequency_hz = frequency_hz
        self._places_rad = antenna.positions_m(frequency_hz) * (2 * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S)
        self.has_choice = antenna.ports // len(self._places_rad) * len(self.directions) > 1

    @cached_property
    def _weights(self) -> ComplexArray:
        return beam_weights(self.antenna, self.directions, self._frequency_hz)

    def _phases(self, directions: FloatArray) -> ComplexArray:
        # Single precision is ten times as fast, and good to 1e-4 dB.
        angles = (self._places_rad @ directions.T).astype(np.float32)
        return np.asarray(np.cos(angles) + 1j * np.sin(angles))

    def _lots(self, count: int, width: int) -> list[slice]:
        size = max(_VALUES_PER_LOT // width, 1)
        return [slice(first, first + size) for first in range(0, count, size)]

    def reach(self, directions: FloatArray) -> FloatArray:
        """The gain of the best element towards each direction."""
        gain = np.empty(len(directions))
        for lot in self._lots(len(directions), self.antenna.ports):
            gain[lot] = (
                (np.abs(element_fields(self.antenna, directions[lot])[0]) ** 2).sum(axis=-1).max(axis=0)
            )
        return gain

    def best(self, directions: FloatArray, arriving: ComplexArray, link: IntArray, count: int) -> IntArray:
        """By link, the polarisation and beam (as one index) that take the most from fields (n, port, 2)."""
        power = np.zeros((count, len(self._weights) * len(self.directions)))
        for lot in self._lots(len(link) * self.has_choice, max(power.shape[1], self.antenna.ports)):
            taken = np.einsum("pens,nqs->pqne", element_fields(self.antenna, directions[lot]), arriving[lot])
            phases, weights = self._phases(directions[lot]).T, self._weights[:, None]
            if taken.shape[-1] == 1:  # Elements that face alike share one array factor.
                own = (np.abs(taken) ** 2).sum(axis=1) * np.abs(phases @ weights[0, 0]) ** 2
            else:
                own = (np.abs((taken * phases) @ weights) ** 2).sum(axis=1)
            links, starts = np.unique(link[lot], return_index=True)
            power[links] += np.add.reduceat(np.hstack(list(own)), starts)
        return np.asarray(power.argmax(axis=1))

    def fields(self, directions: FloatArray, choices: IntArray) -> ComplexArray:
        """(n, 2): the field towards each direction, with its own choice."""
        polarisation, beam = np.divmod(choices, len(self.directions))
        found = np.empty((len(directions), 2), complex)
        for lot in self._lots(len(directions), len(self._places_rad)):
            fed = self._weights[polarisation[lot], :, beam[lot]] * self._phases(directions[lot]).T
            own = element_fields(self.antenna, directions[lot])[polarisation[lot], :, np.arange(len(fed))]
            found[lot] = (
                own * (fed.sum(axis=1, keepdims=True) if own.shape[1] == 1 else fed)[..., None]
            ).sum(axis=1)
        return found

    def columns(self, role: str, choices: IntArray) -> dict[str, FloatArray]:
        """What the table of links says of the choices."""
        if len(self._places_rad) == 1:
            return {}
        beam = choices % len(self.directions)
        azimuth_deg, zenith_deg = np.round(angles_of(self.directions[beam]), 3)
        names = f"{role}_beam", f"{role}_beam_azimuth_deg", f"{role}_beam_zenith_deg"
        return dict(zip(names, (beam.astype(float), azimuth_deg, zenith_deg), strict=True))


class Beamed(NamedTuple):
    amplitudes: ComplexArray
    """By ray."""
    columns: dict[str, FloatArray]
    """By link."""


def through_beams(rays: Records, link_count: int, sender: Codebook, taker: Codebook) -> Beamed:
    """The sender chooses first, for the taker's elements. Then the taker chooses."""
    sent: IntArray = np.zeros(link_count, np.int64)
    taken = sent
    if sender.has_choice or taker.has_choice:
        few = _deciding(rays, link_count, sender, taker)
        link, matrix, out, back = few["receiver"], few["matrix"], few["departure"], -few["arrival"]
        ports = element_fields(taker.antenna, back)
        wanted = np.einsum("pens,nst->npet", ports, matrix).reshape(len(few), len(ports) * ports.shape[1], 2)
        sent = sender.best(
            out, np.asarray(np.linalg.qr(wanted, mode="r")), link, link_count
        )  # At most two rows carry it all.
        taken = taker.best(back, (matrix @ sender.fields(out, sent[link])[..., None]).mT, link, link_count)
    leaving = sender.fields(rays["departure"], sent[rays["receiver"]])
    coming = taker.fields(-rays["arrival"], taken[rays["receiver"]])
    amplitudes = np.einsum("ns,nst,nt->n", coming, rays["matrix"], leaving)
    return Beamed(amplitudes, sender.columns("tx", sent) | taker.columns("rx", taken))


def _deciding(rays: Records, link_count: int, sender: Codebook, taker: Codebook) -> Records:
    """Each link's strongest rays, in order of link."""
    power = (np.abs(rays["matrix"]) ** 2).sum(axis=(1, 2))
    order = np.lexsort(
        (-power * sender.reach(rays["departure"]) * taker.reach(-rays["arrival"]), rays["receiver"])
    )
    link = rays["receiver"][order]
    return rays[
        order[np.arange(len(order)) - np.searchsorted(link, np.arange(link_count))[link] < _DECIDING_RAYS]
    ]
