"""Paths that bounce once off a rough surface. Both legs may pass through walls."""

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.compiled import kernel
from raymap.compiled.vectors import dot, store, vec
from raymap.scene.geometry import Geometry
from raymap.scene.paths import SCATTERING, Paths
from raymap.tracing.budget import Allowance, Budget, crossings_allowed
from raymap.tracing.legs import TURN, PathBuffer, PathWriter, is_affordable, set_end, write_path
from raymap.tracing.windows import NONE


def lit_scatterers(geometry: Geometry, budget: Budget, scatterers: Records, start: FloatArray) -> IntArray:
    """The indices of those that a local point may reach."""
    is_lit = np.zeros(len(scatterers), bool)
    if len(scatterers) and budget.interactions > 0:
        _light(geometry, budget, scatterers, start, np.empty(2, TURN), is_lit)
    return np.flatnonzero(is_lit)


def scattered_paths(
    geometry: Geometry,
    budget: Budget,
    scatterers: Records,
    lit: IntArray,
    ends: tuple[FloatArray, FloatArray],
    buffer: PathBuffer,
) -> Paths:
    """`ends` holds the local start and the local receivers (n, 3)."""
    return buffer.fill(lambda writer: _bounce(geometry, budget, scatterers, lit, *ends, writer))


@kernel
def _light(
    geometry: Geometry,
    budget: Budget,
    scatterers: Records,
    start: FloatArray,
    turns: Records,
    is_lit: BoolArray,
) -> None:
    set_end(turns[0], vec(start))
    for index in range(len(scatterers)):
        set_end(turns[1], vec(scatterers[index].point))
        turns[1].surface = geometry.facets[scatterers[index].facet].surface
        is_lit[index] = is_affordable(
            geometry, budget, turns[0], turns[1], budget.loss_db, crossings_allowed(budget, 1)
        )


@kernel
def _bounce(
    geometry: Geometry,
    budget: Budget,
    scatterers: Records,
    lit: IntArray,
    start: FloatArray,
    receivers: FloatArray,
    writer: PathWriter,
) -> None:
    turn = writer.turns[1]
    set_end(writer.turns[0], vec(start))
    for index in lit:
        facet = geometry.facets[scatterers[index].facet]
        store(turn.point, vec(scatterers[index].point))
        turn.part = index
        turn.kind = SCATTERING
        turn.surface = facet.surface
        turn.other_surface = NONE
        side = dot(vec(facet.normal), vec(start)) - facet.offset
        for receiver in range(len(receivers)):
            if side * (dot(vec(facet.normal), vec(receivers[receiver])) - facet.offset) > 0.0:
                set_end(writer.turns[2], vec(receivers[receiver]))
                write_path(
                    geometry,
                    budget,
                    writer,
                    2,
                    receiver,
                    Allowance(budget.loss_db, crossings_allowed(budget, 1)),
                    False,
                )
        if writer.tally[0].is_full:
            return
