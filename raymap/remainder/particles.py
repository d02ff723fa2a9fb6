"""Particles in flight, and the tracks and trail that they leave."""

from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import Records
from raymap.compiled import inlined, record
from raymap.compiled.vectors import VEC, Vec, store
from raymap.remainder.draws import Key
from raymap.remainder.polarisation import JONES, Jones, normalised, store_jones
from raymap.remainder.wide_tree import Walk, new_walk

NONE = -1
IN_ZONE = -2
"""In place of a facet, for a particle that was stopped by furniture or foliage."""

SHARP, SPREAD = range(2)
"""A sharp particle has only been reflected and passed, so its field has hard edges. A spread one's is smooth."""

REFLECTED, PASSED, SCATTERED_BACK, SCATTERED_ON = range(4)

_SHORT_VEC = ("f4", 3)

PARTICLE = record(
    point=VEC,
    direction=VEC,
    power="f8",
    travelled_m="f8",
    key="u8",
    jones=JONES,
    departure=_SHORT_VEC,
    leaving=("f4", 4),
    detail_m="f4",
    flight_m="f8",
    kept="f4",
    level="f4",
    lateness="f4",
    surface="i4",
    part="i4",
    front_cell="i4",
    back_cell="i4",
    trail="i4",
    reflections="i4",
    crossings="i4",
    diffractions="i4",
    is_scattered="?",
    has_left_mirrors="?",
    has_left_storey="?",
    is_bent_far="?",
)
"""`power` is a share of the transmitter's. `surface` is the one that it left, and `part` what it met next.

`leaving` holds the shares of its power that go on, REFLECTED and so on, and `detail_m` is the `scale_m` there.
Its last flight was `flight_m` long, `kept` that share of its power, and began in a cell of that `level`,
for one of its `lateness`. The three flags at the end are for `is_remainder`.
"""
Particle = Any

TRACK = record(
    start=_SHORT_VEC,
    direction=_SHORT_VEC,
    length_m="f4",
    power="f4",
    jones=JONES,
    departure=_SHORT_VEC,
    travelled_m="f4",
    trail="i4",
)
"""One straight flight whose power no exact path carries."""
Track = Any

TURN = record(point=_SHORT_VEC, part="i4", kind="i4", before="i4")
"""A step of the trail, as a hit of an exact path is. `before` is the one before it, or NONE."""

TALLY = record(hits="f8", way_m="f8", flights="i8", tracks=("i8", 2), turns="i8", waiting="i8")
"""`hits` is how often, on average, the transmitter's power has landed, and `way_m` how far it flew until then."""


class Swarm(NamedTuple):
    """Room for one batch of particles."""

    flying: Records
    waiting: Records
    tracks: Records
    """Sharp ones fill it from the start, and spread ones from the end."""
    trail: Records
    """Empty if it is not wanted."""
    tally: Records
    walk: Walk


def new_swarm(most_flights: int, with_trail: bool) -> Swarm:
    return Swarm(
        flying=np.empty(most_flights, PARTICLE),
        waiting=np.empty(most_flights, PARTICLE),
        tracks=np.empty(most_flights, TRACK),
        trail=np.empty(most_flights * with_trail, TURN),
        tally=np.zeros(1, TALLY),
        walk=new_walk(),
    )


@inlined
def sharpness_of(particle: Particle) -> int:
    return SPREAD if particle.is_scattered or particle.diffractions > 0 else SHARP


@inlined
def has_room(swarm: Swarm) -> bool:
    return bool(swarm.tally[0].flights < len(swarm.tracks))


@inlined
def new_child(
    swarm: Swarm, parent: Particle, kind: int, direction: Vec, power: float, jones: Jones, key: Key
) -> Particle:
    """A copy of the parent that leaves from where it was stopped. There must be room for it."""
    tally = swarm.tally[0]
    swarm.waiting[tally.waiting] = parent
    child = swarm.waiting[tally.waiting]
    tally.waiting += 1
    tally.flights += 1
    store(child.direction, direction)
    store_jones(child.jones, normalised(jones))
    child.power = power
    child.key = key
    if len(swarm.trail):
        turn = swarm.trail[tally.turns]
        store(turn.point, (parent.point[0], parent.point[1], parent.point[2]))
        turn.part = parent.part
        turn.kind = kind
        turn.before = parent.trail
        child.trail = tally.turns
        tally.turns += 1
    return child
