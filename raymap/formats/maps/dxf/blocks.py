"""Walking a drawing's nested blocks, to collect its lines by layer and its door and window symbols."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode
from ezdxf.xclip import XClip

from raymap.arrays import FloatArray
from raymap.drafting.drawing import Block, Caption, Drawing, Line
from raymap.errors import InputError
from raymap.formats.maps import limits
from raymap.formats.maps.drawings.layers import OPENINGS, WALLS
from raymap.formats.maps.dxf.entities import DRAWN, FILLS, TEXTS, caption_of, lines_of, width_of
from raymap.formats.maps.layer_names import listed, role_of

_LEAST_PLAN_ENTITIES = 20
_MOST_CAPTIONS = 20_000
_INHERITED = "0"
"""In a block, what is on this layer takes the layer of the block's insertion."""


class _Place(NamedTuple):
    """Where a block is inserted."""

    matrix: FloatArray
    layer: str = _INHERITED
    is_furniture: bool = False
    """If so, all of it counts as on that layer."""


class Blocks:
    def __init__(self, drawing: Any) -> None:
        self._drawing = drawing
        self._counts: dict[str, Counter[str]] = {}
        self._depths: dict[str, int] = {}
        self._lines: dict[int, list[FloatArray]] = {}
        self._has_symbols: dict[str, bool] = {}
        self._spellings = {layer.dxf.name.casefold(): _decoded(layer.dxf.name) for layer in drawing.layers}
        self.hidden = {
            _decoded(each.dxf.name) for each in drawing.layers if each.is_off() or each.is_frozen()
        }
        self._frozen = {_decoded(each.dxf.name) for each in drawing.layers if each.is_frozen()}
        self._dashed_types = {each.dxf.name.casefold() for each in drawing.linetypes if _is_dashed(each)}
        self._layer_types = {_decoded(each.dxf.name): each.dxf.linetype.casefold() for each in drawing.layers}
        self._roles: Mapping[str, str] = {}
        self._wanted: Collection[str] = ()
        self._built_roles: Collection[str] = ()
        self._found: list[Line] = []
        self._symbols: list[Block] = []
        self._captions: list[Caption] = []
        self._broken = 0
        self.has_unread_walls = False
        self.missing: set[str] = set()
        """Blocks that are inserted but not defined, such as attached drawings."""
        self.unread: Counter[str] = Counter()
        # By its block, since some programs give the layout another name than "Model".
        self.layout = drawing.blocks.get("*Model_Space")
        if not self.layout:
            self.layout = max(drawing.layouts, key=len)
        self.layers = self._count(self.layout, ())
        """The number of drawn entities on each layer, with all blocks unfolded."""
        limits.check_count(self.layers.total(), limits.MOST_ENTITIES, "entities once its blocks are unfolded")
        self.layers.pop("", None)

    def collect(self, roles: Mapping[str, str], wanted: Collection[str]) -> tuple[Drawing | None, int]:
        """What is on the wanted layers, with the door and window blocks; and the number of broken entities."""
        self._roles = roles
        self._wanted = wanted
        self._built_roles = (
            {*WALLS, *OPENINGS} if "wall" in roles.values() else {*WALLS, *OPENINGS, "unknown"}
        )
        self._walk(self.layout, _Place(np.eye(4)))
        return Drawing.of(self._found, self._symbols, self._captions) if self._found else None, self._broken

    def _layer(self, entity: Any, inherited: str = _INHERITED) -> str:
        name = str(entity.dxf.layer) or _INHERITED
        return (
            inherited if name == _INHERITED else self._spellings.setdefault(name.casefold(), _decoded(name))
        )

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
                self.has_unread_walls |= "WALL" in kind or role_of(self._layer(entity)) == "wall"
        if within:
            self._depths[within[-1]] = depth
        return counts

    def _walk(self, entities: Any, place: _Place) -> None:
        for entity in entities:
            kind = entity.dxftype()
            if kind in TEXTS:
                self._add_caption(entity, place)
            if (kind != "INSERT" and kind not in DRAWN) or entity.dxf.get("invisible"):
                continue
            layer = place.layer if place.is_furniture else self._layer(entity, place.layer)
            if kind == "INSERT":
                self._insert(entity, place._replace(layer=layer))
            elif layer in self._wanted:
                self._add_lines(entity, place.matrix, layer)

    def _add_caption(self, entity: Any, place: _Place) -> None:
        if len(self._captions) < _MOST_CAPTIONS and self._layer(entity, place.layer) not in self.hidden:
            text, at, height = caption_of(entity)
            at = (at @ place.matrix[:3, :3] + place.matrix[3, :3])[:2]
            if (np.abs(at) < 1e13).all():
                self._captions.append(Caption(_decoded(text), at, height * np.hypot(*place.matrix[0, :2])))

    def _add_lines(self, entity: Any, matrix: FloatArray, layer: str) -> None:
        linetype = entity.dxf.get("linetype", "bylayer").casefold()
        linetype = self._layer_types.get(layer, "") if linetype == "bylayer" else linetype
        like = Line(
            points=np.zeros(0),
            layer=layer,
            pen=f"{entity.dxf.get('color', 256) % 256} {max(entity.dxf.get('lineweight', 0), 0)}",
            width=width_of(entity) * float(np.hypot(*matrix[0, :2])),
            fill=len(self._found) + 1 if entity.dxftype() in FILLS else 0,
            is_dashed=linetype in self._dashed_types,
        )
        self._found += [
            like._replace(points=each[:, :2], z=each[:, 2].min()) for each in self._placed(entity, matrix)
        ]

    def _insert(self, insert: Any, place: _Place) -> None:
        for attribute in insert.attribs:
            self._add_caption(attribute, place)
        block = self._block(insert)
        role = self._roles.get(place.layer) or role_of(place.layer)
        if (
            block is None
            or block.name not in self._counts
            or (place.layer in self._frozen and role != "wall")
        ):
            return
        layers = Counter[str]()
        for each, count in self._counts[block.name].items():
            layers[place.layer if each == _INHERITED else each] += count
        # A sofa may have a line on the walls' layer, but a whole plan may also be inserted on any layer.
        built = sum(count for each, count in layers.items() if self._roles.get(each) in self._built_roles)
        place = place._replace(
            is_furniture=place.is_furniture or (role == "other" and built < _LEAST_PLAN_ENTITIES)
        )
        kind = None if role in ("other", "hidden") else self._symbol_kind(block, role)
        if kind is None and not any(each in self._wanted for each in layers):
            return
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            matrix = np.array(list(copy.matrix44().rows())) @ place.matrix
            if kind is None:
                first = len(self._found)
                self._walk(block, place._replace(matrix=matrix))
                self._found[first:] = _as_one_block(_clipped(self._found[first:], insert, matrix))
            elif lines := list(self._unfolded(block, matrix)):
                self._symbols.append(Block(kind, (_decoded(block.name), place.layer), lines))

    def _symbol_kind(self, block: Any, role: str | None) -> str | None:
        """A block's name says more than its layer: windows are often kept on the layer of the doors."""
        own = {self._roles.get(each) for each in self._counts[block.name] if each not in ("", _INHERITED)}
        if "wall" in own or self._holds_symbols(block):
            return None
        return next((kind for kind in (_role_of(block), role) if kind in OPENINGS), None)

    def _holds_symbols(self, block: Any) -> bool:
        """Whether a block is a group of doors or windows, and not itself one that is made of parts."""
        if block.name not in self._has_symbols:
            inner = [self._block(each) for each in block if each.dxftype() == "INSERT"]
            self._has_symbols[block.name] = _role_of(block) not in OPENINGS and any(
                each is not None and (_role_of(each) in OPENINGS or self._holds_symbols(each))
                for each in inner
            )
        return self._has_symbols[block.name]

    def _unfolded(self, block: Any, matrix: FloatArray) -> Iterator[FloatArray]:
        for entity in block:
            if entity.dxftype() == "INSERT" and (inner := self._block(entity)) is not None:
                yield from self._unfolded(inner, np.array(list(entity.matrix44().rows())) @ matrix)
            elif (
                entity.dxftype() in DRAWN
                and not entity.dxf.get("invisible")
                and self._roles.get(self._layer(entity)) not in ("other", "hidden")
            ):
                yield from (each[:, :2] for each in self._placed(entity, matrix))

    def _placed(self, entity: Any, matrix: FloatArray) -> list[FloatArray]:
        if id(entity) not in self._lines:
            try:
                lines = [points for points in lines_of(entity) if len(points) > 1]
                if not all((np.abs(points) < 1e13).all() for points in lines):
                    raise ValueError("not finite")
            except Exception:  # ezdxf raises whatever a degenerate curve runs into.
                lines = []
                self._broken += 1
            self._lines[id(entity)] = lines
        return [points @ matrix[:3, :3] + matrix[3, :3] for points in self._lines[id(entity)]]


def _decoded(name: str) -> str:
    """Older files spell letters beyond their code page as escapes."""
    return str(decode_mif_to_unicode(decode_dxf_unicode(name))) if "\\" in name else name


def _role_of(block: Any) -> str | None:
    return role_of(_decoded(block.name))


def _is_dashed(linetype: Any) -> bool:
    return any(tag.code == 49 and tag.value < 0 for tag in linetype.pattern_tags.tags)


def _clipped(lines: list[Line], insert: Any, matrix: FloatArray) -> list[Line]:
    """What the insertion's clipping boundary (XCLIP) shows of its lines."""
    if (
        not insert.has_extension_dict
        or not (clip := XClip(insert)).has_clipping_path
        or not clip.is_clipping_enabled
    ):
        return lines
    boundary = clip.get_block_clipping_path()
    corners = np.array([(corner.x, corner.y) for corner in boundary.inner_polygon()])
    if len(corners) < 3:
        return lines
    window = shapely.make_valid(shapely.Polygon(corners @ matrix[:2, :2] + matrix[3, :2]))
    cut = shapely.difference if boundary.is_inverted_clip else shapely.intersection
    return [
        line._replace(points=shapely.get_coordinates(part))
        for line in lines
        for part in shapely.get_parts(cut(shapely.linestrings(line.points), window))
        if part.length > 0
    ]


def _as_one_block(lines: list[Line]) -> list[Line]:
    if not lines:
        return lines
    size = float(np.hypot(*np.ptp(np.concatenate([line.points for line in lines]), axis=0)))
    return [line if line.block_size <= size else line._replace(block_size=size) for line in lines]
