"""Each ray's coefficient and delay between every two ports."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, Records
from raymap.channel.courses import Fronts
from raymap.physics.antennas import Antenna, element_fields
from raymap.units import SPEED_OF_LIGHT_M_S

_SHORTEST_M = 1e-9


class _Spans(NamedTuple):
    longer_m: FloatArray
    """(rx element, tx element, ray): than between the arrays' middles."""
    spreading: FloatArray
    seen: tuple[FloatArray | None, FloatArray | None]
    """The direction in which each tx element, and each rx element, sees each ray."""


def plane_coefficients(
    rays: Records, sender: Antenna, taker: Antenna, frequency_hz: float
) -> tuple[ComplexArray, FloatArray]:
    """The coefficients and the delays in seconds, both (rx port, tx port, ray), of waves that are plane."""
    leaving, sending_s = _port_fields(sender, np.ascontiguousarray(rays["departure"]), frequency_hz)
    coming, taking_s = _port_fields(taker, -rays["arrival"], frequency_hz)
    wanted = np.einsum("srn,nst->trn", coming, rays["matrix"], order="C")[:, :, None]
    coefficients = wanted[0] * leaving[0]
    coefficients += wanted[1] * leaving[1]
    return coefficients, (rays["length_m"] / SPEED_OF_LIGHT_M_S + taking_s)[:, None] + sending_s


def _port_fields(antenna: Antenna, looks: FloatArray, frequency_hz: float) -> tuple[ComplexArray, FloatArray]:
    """Each port's field (2, port, ray) with the phase of its place, and its delay (port, ray) after the middle."""
    delays_s = antenna.positions_m(frequency_hz) @ looks.T / -SPEED_OF_LIGHT_M_S
    fields = np.ascontiguousarray(np.moveaxis(element_fields(antenna, looks), -1, 0))
    fields = fields * np.exp(delays_s * (-2j * np.pi * frequency_hz))
    return fields.reshape(2, antenna.ports, len(looks)), np.tile(delays_s, (fields.shape[1], 1))


def spherical_coefficients(
    rays: Records, fronts: Fronts, sender: Antenna, taker: Antenna, frequency_hz: float
) -> tuple[ComplexArray, FloatArray]:
    """As `plane_coefficients`, with each pair of elements at its own distance and angles."""
    sending_m, taking_m = sender.positions_m(frequency_hz), taker.positions_m(frequency_hz)
    out, back = np.ascontiguousarray(rays["departure"]), -rays["arrival"]
    spans = _curved(rays["length_m"], (out, back), fronts, (sending_m, taking_m))
    # Both are (polarisation, rx element or 1, tx element or 1, ray, 2).
    leaving = element_fields(sender, out, spans.seen[0])[:, None]
    coming = element_fields(taker, back, spans.seen[1])[:, :, None]
    if taking_m.any():
        shifts_m = np.einsum("ri,nij->rnj", taking_m, fronts.mirror)
        leaving = leaving + _change(sender, out, shifts_m, rays["length_m"], fronts)
    if sending_m.any():
        shifts_m = np.einsum("nij,tj->tni", fronts.mirror, sending_m)
        coming = coming + _change(taker, back, shifts_m, rays["length_m"], fronts).swapaxes(1, 2)
    wanted = [
        coming[..., 0] * rays["matrix"][:, 0, column] + coming[..., 1] * rays["matrix"][:, 1, column]
        for column in (0, 1)
    ]
    travel = spans.spreading * np.exp(spans.longer_m * (-2j * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S))
    sent = np.moveaxis(leaving, 0, 1)
    coefficients = (wanted[0] * travel)[:, :, None] * sent[..., 0] + (wanted[1] * travel)[:, :, None] * sent[
        ..., 1
    ]
    delays_s = np.broadcast_to(
        ((rays["length_m"] + spans.longer_m) / SPEED_OF_LIGHT_M_S)[:, None], coefficients.shape
    )
    shape = taker.ports, sender.ports, len(rays)
    return coefficients.reshape(shape), delays_s.reshape(shape)


def _change(
    antenna: Antenna, looks: FloatArray, shifts_m: FloatArray, length_m: FloatArray, fronts: Fronts
) -> ComplexArray:
    """What looking at the image of each far element, in place of the far array's middle, adds to the fields."""
    towards = looks + shifts_m * (~fronts.is_bent / np.maximum(length_m, _SHORTEST_M))[:, None]
    towards /= np.maximum(np.linalg.norm(towards, axis=-1, keepdims=True), 1e-30)
    return element_fields(antenna, looks, towards[:, None]) - element_fields(antenna, looks)[:, None]


def _curved(
    length_m: FloatArray,
    looks: tuple[FloatArray, FloatArray],
    fronts: Fronts,
    places_m: tuple[FloatArray, FloatArray],
) -> _Spans:
    # From each element to the bend, or to the image of the other array's middle.
    towards = [
        reach_m[:, None] * look - own_m[:, None]
        for reach_m, look, own_m in zip(fronts.reach_m, looks, places_m, strict=True)
    ]
    squares = [np.einsum("eni,eni->en", each, each) for each in towards]
    both = np.einsum("ri,nij->rjn", places_m[1], fronts.mirror)
    lengths_m = np.sqrt(
        np.maximum(squares[0] + squares[1][:, None] - length_m**2 - 2 * places_m[0] @ both, _SHORTEST_M**2)
    )
    spreading = length_m / lengths_m

    if len(bent := np.flatnonzero(fronts.is_bent)):
        # The shortest way by an edge unrolls into a straight line about it. A scatterer is an edge of no length.
        edge, reach_m = fronts.edge[:, bent], fronts.reach_m[:, bent]
        along = [np.einsum("eni,ni->en", towards[end][:, bent], edge[end]) for end in (0, 1)]
        radii = [
            np.sqrt(np.maximum(squares[end][:, bent] - along[end] ** 2, _SHORTEST_M**2)) for end in (0, 1)
        ]
        between_m = length_m[bent] - reach_m.sum(axis=0)
        lengths_m[..., bent] = np.sqrt(
            (radii[0] + (radii[1] + between_m)[:, None]) ** 2 + (along[0] - along[1][:, None]) ** 2
        )
        legs = [reach_m[end] / np.sqrt(np.maximum(squares[end][:, bent], _SHORTEST_M**2)) for end in (0, 1)]
        falls = legs[0] * legs[1][:, None]
        spreading[..., bent] = np.where(
            edge[0].any(axis=1), np.sqrt(falls * length_m[bent] / lengths_m[..., bent]), falls
        )

    seen = [
        each / np.sqrt(np.maximum(square, _SHORTEST_M**2))[..., None] if own_m.any() else None
        for each, square, own_m in zip(towards, squares, places_m, strict=True)
    ]
    # With both ends in one place there is no ray to scale from.
    return _Spans(lengths_m - length_m, np.where(length_m > _SHORTEST_M, spreading, 1.0), (seen[0], seen[1]))
