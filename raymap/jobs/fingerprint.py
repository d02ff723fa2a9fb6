"""A digest of a job's content, the same in every process."""

import hashlib
import pickle
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import FunctionType
from typing import Any

import numpy as np
import shapely

import raymap


def fingerprint(*things: Any) -> str:
    """Of the things and of raymap's version."""
    return _digest((raymap.__version__, things), {}).hex()[:32]


def _digest(thing: Any, known: dict[int, tuple[Any, bytes]]) -> bytes:
    """A pickle would not do: it tells equal things apart by what they share, and refuses an antenna's pattern."""
    if thing is None or isinstance(thing, str | int | float | np.generic):
        return repr(thing.item() if isinstance(thing, np.generic) else thing).encode() + b"\0"
    if id(thing) in known:  # A million receivers can share one antenna.
        return known[id(thing)][1]
    digest, members = hashlib.sha256(type(thing).__name__.encode()), []
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        digest.update(np.ascontiguousarray(thing).data)
        members = [thing.dtype.str, thing.shape]
    elif isinstance(thing, shapely.Geometry):
        digest.update(thing.wkb)
    elif is_dataclass(thing):
        members = [getattr(thing, field.name) for field in fields(thing) if field.compare]
    elif isinstance(thing, Mapping):
        members = sorted(thing.items(), key=lambda item: str(item[0]))
    elif isinstance(thing, list | tuple):
        members = list(thing)
    elif isinstance(thing, FunctionType):
        members = [thing.__qualname__, *(cell.cell_contents for cell in thing.__closure__ or ())]
    else:
        digest.update(pickle.dumps(thing))
    for member in members:
        digest.update(_digest(member, known))
    known[id(thing)] = thing, digest.digest()  # Holding the thing keeps its id from being used again.
    return digest.digest()
