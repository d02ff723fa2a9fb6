"""Walking a drawing's nested blocks, to collect its lines by layer and its door and window symbols."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.maps import limits
from raymap.formats.maps.dxf.entities import DRAWN, Line, lines_of
from raymap.formats.maps.layer_names import listed, role_of

OPENINGS = ("door", "window", "opening")
_LEAST_PLAN_ENTITIES = 20
_INHERITED = "0"
"""In a block, what is on this layer takes the layer of the block's insertion."""


class Placed(NamedTuple):
    """One insertion of a door or window block."""

    kind: str
    names: tuple[str, str]
    """The block's and the layer's."""
    lines: list[FloatArray]


@dataclass
class Contents:
    """In the plan coordinates of the drawing."""

    lines: dict[str, list[Line]] = field(default_factory=lambda: defaultdict(list))
    symbols: list[Placed] = field(default_factory=list)
    broken: int = 0


class Blocks:
    def __init__(self, drawing: Any) -> None:
        self._drawing = drawing
        self._counts: dict[str, Counter[str]] = {}
        self._depths: dict[str, int] = {}
        self._lines: dict[int, list[Line]] = {}
        self._has_symbols: dict[str, bool] = {}
        self._spellings = {layer.dxf.name.casefold(): layer.dxf.name for layer in drawing.layers}
        self.missing: set[str] = set()
        """Blocks that are inserted but not defined, such as attached drawings."""
        self.unread: Counter[str] = Counter()
        self.layout = drawing.modelspace()
        if len(self.layout) == 0:
            self.layout = max(drawing.layouts, key=len)
        self.layers = self._count(self.layout, ())
        """The number of drawn entities on each layer, with all blocks unfolded."""
        limits.check_count(self.layers.total(), limits.MOST_ENTITIES, "entities once its blocks are unfolded")
        self.layers.pop("", None)

    def collect(self, roles: Mapping[str, str]) -> Contents:
        """What is on the layers that have a role, and the blocks that are named as doors or windows."""
        contents = Contents()
        self._walk(self.layout, np.eye(4), _INHERITED, roles, contents)
        return contents

    def _layer(self, entity: Any, inherited: str = _INHERITED) -> str:
        name = str(entity.dxf.layer) or _INHERITED
        return inherited if name == _INHERITED else self._spellings.setdefault(name.casefold(), name)

    def _block(self, insert: Any) -> Any:
        return self._drawing.blocks.get(insert.dxf.name) if insert.dxf.name else None

    def _count(self, entities: Any, within: tuple[str, ...]) -> Counter[str]:
        """Each block is counted once, so that one which unfolds to billions is refused at once."""
        counts: Counter[str] = Counter()
        depth = 0
        for entity in entities:
            kind = entity.dxftype()
            if kind in DRAWN:
                counts[self._layer(entity)] += 1
            elif kind == "INSERT":
                block = self._block(entity)
                if block is None or len(block) == 0:
                    self.missing.add(str(entity.dxf.name))
                    continue
                if block.name in within:
                    raise InputError(
                        f"the block {listed([block.name])} contains itself. Audit the drawing in CAD."
                    )
                if block.name not in self._counts and len(within) <= limits.DEEPEST_BLOCKS:
                    self._counts[block.name] = self._count(block, (*within, block.name))
                depth = max(depth, self._depths.get(block.name, 0) + 1)
                if depth + len(within) > limits.DEEPEST_BLOCKS:
                    raise InputError(
                        f"blocks are nested more than {limits.DEEPEST_BLOCKS} deep. Explode some in CAD."
                    )
                copies = max(entity.mcount, 1)
                counts[""] += copies
                for layer, count in self._counts[block.name].items():
                    counts[self._layer(entity) if layer == _INHERITED else layer] += count * copies
            elif kind in ("3DSOLID", "REGION", "BODY", "ACAD_PROXY_ENTITY") or kind.startswith("AEC_"):
                self.unread[kind] += 1
        if within:
            self._depths[within[-1]] = depth
        return counts

    def _walk(
        self, entities: Any, matrix: FloatArray, inherited: str, roles: Mapping[str, str], contents: Contents
    ) -> None:
        for entity in entities:
            kind = entity.dxftype()
            if (kind != "INSERT" and kind not in DRAWN) or entity.dxf.get("invisible"):
                continue
            layer = self._layer(entity, inherited)
            if kind == "INSERT":
                self._insert(entity, matrix, layer, roles, contents)
            elif roles.get(layer, "other") != "other":
                contents.lines[layer] += self._placed(entity, matrix, contents)

    def _insert(
        self, insert: Any, matrix: FloatArray, layer: str, roles: Mapping[str, str], contents: Contents
    ) -> None:
        block = self._block(insert)
        if block is None or block.name not in self._counts:
            return
        counts = self._counts[block.name].items()
        wanted = sum(
            n for each, n in counts if roles.get(layer if each == _INHERITED else each, "other") != "other"
        )
        kind = self._symbol_kind(block, layer, roles)
        # A sofa may have a line on the walls' layer, but a whole plan may also be inserted on any layer.
        if roles.get(layer) == "other" and wanted < _LEAST_PLAN_ENTITIES:
            return
        if kind is None and wanted == 0 and not self._holds_symbols(block):
            return
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            placed = np.array(list(copy.matrix44().rows())) @ matrix
            if kind is None:
                self._walk(block, placed, layer, roles, contents)
            elif lines := [line.points for line in self._unfolded(block, placed, contents)]:
                contents.symbols.append(Placed(kind, (block.name, layer), lines))

    def _symbol_kind(self, block: Any, layer: str, roles: Mapping[str, str]) -> str | None:
        """A block's name says more than its layer: windows are often kept on the layer of the doors."""
        own = {roles.get(each) for each in self._counts[block.name] if each not in ("", _INHERITED)}
        if roles.get(layer) == "other" or "wall" in own or self._holds_symbols(block):
            return None
        return next((kind for kind in (role_of(block.name), roles.get(layer)) if kind in OPENINGS), None)

    def _holds_symbols(self, block: Any) -> bool:
        """Whether a block is a group of doors or windows, and not itself one that is made of parts."""
        if block.name not in self._has_symbols:
            inner = [self._block(each) for each in block if each.dxftype() == "INSERT"]
            self._has_symbols[block.name] = role_of(block.name) not in OPENINGS and any(
                each is not None and (role_of(each.name) in OPENINGS or self._holds_symbols(each))
                for each in inner
            )
        return self._has_symbols[block.name]

    def _unfolded(self, block: Any, matrix: FloatArray, contents: Contents) -> Iterator[Line]:
        for entity in block:
            if entity.dxftype() == "INSERT" and (inner := self._block(entity)) is not None:
                yield from self._unfolded(inner, np.array(list(entity.matrix44().rows())) @ matrix, contents)
            elif (
                entity.dxftype() in DRAWN
                and not entity.dxf.get("invisible")
                and role_of(entity.dxf.layer) != "other"
            ):
                yield from self._placed(entity, matrix, contents)

    def _placed(self, entity: Any, matrix: FloatArray, contents: Contents) -> list[Line]:
        if id(entity) not in self._lines:
            try:
                lines = list(lines_of(entity))
                if not all((np.abs(line.points) < 1e13).all() for line in lines):
                    raise ValueError("not finite")
            except Exception:  # ezdxf raises whatever a degenerate curve runs into.
                lines = []
                contents.broken += 1
            self._lines[id(entity)] = lines
        scale = float(np.hypot(*matrix[0, :2]))
        return [
            Line(line.points @ matrix[:3, :2] + matrix[3, :2], line.width * scale, line.is_hatch)
            for line in self._lines[id(entity)]
        ]
