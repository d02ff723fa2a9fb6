"""Paths of reflections and transmissions, from a transmitter's beam tree to a tile of receivers."""

import math
from typing import Any

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import inlined, kernel, record
from raymap.compiled.vectors import Vec, add, norm, scale, sub, vec
from raymap.scene.geometry import Geometry
from raymap.scene.paths import Paths
from raymap.tracing.beams import BeamTree
from raymap.tracing.budget import Allowance, Budget, crossings_allowed
from raymap.tracing.legs import PathBuffer, PathWriter, reflections_bound, set_end, unfold, write_path
from raymap.tracing.packet_occlusion import KnownLegs, write_packet
from raymap.tracing.packets import (
    FEWEST_LANES,
    LANES,
    Corner,
    Lanes,
    box_around,
    point_in,
    put_point,
    unfold_lanes,
)
from raymap.tracing.windows import frustum_of, in_frustum, meets_frustum
from raymap.units import NEPERS_PER_DB

_RECEIVER_BLOCK = record(
    point=("f8", (3, LANES)), budget_amplitude=("f8", LANES), is_lit=("i8", LANES), count="i8"
)
"""As many receivers as a packet holds."""
ReceiverBlock = Any  # One _RECEIVER_BLOCK record.


def specular_paths(
    geometry: Geometry,
    budget: Budget,
    tree: BeamTree,
    receivers: FloatArray,
    budget_db: FloatArray,
    buffer: PathBuffer,
) -> Paths:
    """All such paths to local points (n, 3). Each receiver's paths come in the order of the beams.

    For the reflected ones, `budget_db` stands in for the budget's, by receiver.
    """
    ends = receivers, np.exp(budget_db * NEPERS_PER_DB)
    return buffer.fill(
        lambda writer: _search(geometry, budget, tree, ends, np.zeros(1, _RECEIVER_BLOCK), writer)
    )


@inlined
def _light(
    block: ReceiverBlock, box: tuple[Vec, Vec], source: Vec, windows: Records, padding_m: float
) -> float:
    """Mark the receivers in a beam's windows. Gives the least that those windows have lost, or infinity."""
    least_loss_db, centre = math.inf, sub(box[0], source)
    for window in windows:
        frustum, depth = frustum_of(window, padding_m), window.depth - padding_m
        if meets_frustum(centre, box[1], frustum, depth):
            inside = 0
            for lane in range(block.count):
                is_inside = in_frustum(sub(point_in(block, lane), source), frustum, depth)
                block.is_lit[lane] |= is_inside
                inside += is_inside
            least_loss_db = min(least_loss_db, window.loss_db if inside else math.inf)
    return least_loss_db


@inlined
def _fill_lanes(
    block: ReceiverBlock, first: int, source: Vec, least_amplitude: float, last_corner: Corner, lanes: Lanes
) -> None:
    """Give a lane to each marked receiver, and unmark it. The block's are numbered from `first`."""
    count = 0
    for member in range(block.count):
        lanes.receiver[count] = first + member
        count, block.is_lit[member] = count + block.is_lit[member], 0
    lanes.count = count
    for lane in range(count):
        member = lanes.receiver[lane] - first
        point = point_in(block, member)
        put_point(last_corner, lane, point)
        lanes.margin[lane] = max(block.budget_amplitude[member], least_amplitude) / max(
            norm(sub(point, source)), 1e-3
        )


@inlined
def _follow_singly(
    geometry: Geometry, budget: Budget, beams: Records, index: int, least_margin: float, writer: PathWriter
) -> None:
    """Write the paths of one beam to the receivers in the writer's packet, one by one."""
    packet, turns, legs = writer.packet, writer.turns, beams[index].order + 1
    lanes, crossings = packet.lanes[0], crossings_allowed(budget, legs - 1)
    for lane in range(lanes.count):
        set_end(turns[legs], point_in(packet.corners[legs], lane))
        if unfold(geometry, beams, index, turns, legs, -1):
            margin = lanes.margin[lane] * reflections_bound(geometry, budget, turns, legs)
            if margin >= least_margin:
                allowance = Allowance(math.log(margin) / NEPERS_PER_DB, crossings)
                write_path(geometry, budget, writer, legs, lanes.receiver[lane], allowance, False)


@kernel
def _search(
    geometry: Geometry,
    budget: Budget,
    tree: BeamTree,
    ends: tuple[FloatArray, FloatArray],
    blocks: Records,
    writer: PathWriter,
) -> None:
    block, packet, lanes = blocks[0], writer.packet, writer.packet.lanes[0]
    receivers, budget_amplitude = ends
    straight_amplitude = math.exp(budget.loss_db * NEPERS_PER_DB)
    for first in range(0, len(receivers), LANES):
        block.count = min(len(receivers) - first, LANES)
        for lane in range(block.count):
            put_point(block, lane, vec(receivers[first + lane]))
            block.budget_amplitude[lane] = budget_amplitude[first + lane]
        low, high = box_around(block, block.count)
        box = scale(add(low, high), 0.5), scale(sub(high, low), 0.5)
        for index in range(len(tree.beams)):
            beam = tree.beams[index]
            source, windows = vec(beam.source), tree.windows[beam.first_window : beam.end_window]
            least_loss_db = _light(block, box, source, windows, 2 * geometry.detail_m)
            if least_loss_db == math.inf:
                continue
            legs, least_margin = beam.order + 1, math.exp(least_loss_db * NEPERS_PER_DB)
            _fill_lanes(block, first, source, straight_amplitude * (legs == 1), packet.corners[legs], lanes)
            for lane in range(lanes.count):
                lanes.beam[lane] = index
            set_end(writer.turns[legs], source)
            if lanes.count < FEWEST_LANES:
                _follow_singly(geometry, budget, tree.beams, index, least_margin, writer)
            elif unfold_lanes(
                geometry, budget, tree.beams, writer.turns[: legs + 1], packet, legs, -1, least_margin
            ):
                write_packet(
                    geometry, budget, writer, legs, crossings_allowed(budget, legs - 1), KnownLegs(legs, 0.0)
                )
            if writer.tally[0].is_full:
                return
