"""Which levels the features of an indoor map are on, by whatever key they say it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from raymap.formats.maps.gis.features import Feature
from raymap.formats.maps.layer_names import words_of
from raymap.site import Note

_NUMBER_KEYS = (
    "level",
    "floor",
    "storey",
    "story",
    "ordinal",
    "zlevel",
    "etage",
    "geschoss",
    "planta",
    "lvl",
)
_LEVEL_KEYS = (
    *_NUMBER_KEYS,
    *(
        f"{stem}{end}"
        for end in ("ordinal", "number", "num", "no", "index", "id", "name", "ref")
        for stem in ("level", "floor")
    ),
)
_GROUND = re.compile(r"\b(g|gf|ground|eg|erdgeschoss|rdc|rc|pb|parter)\b")
_BELOW = re.compile(r"\b(b|lg|ug|kg|ss|basement|cellar|keller|sous sol)\b")
_MOST_LEVELS = 200
_OVERLAP = 1.4
"""Rooms whose areas add up to this many times what they cover are on several floors."""


def levels_of(
    features: Sequence[Feature], is_room: Sequence[bool], notes: list[Note]
) -> list[set[float] | None]:
    """For each feature its levels, or None where it states none."""
    rooms = [each for each, chosen in zip(features, is_room, strict=True) if chosen]
    has_key = any(each.text(*_LEVEL_KEYS) for each in features)
    keys = _LEVEL_KEYS if has_key else _parting_key(rooms, notes)
    # IMDF and its kin name a level by the id of a feature, which has the number.
    by_id = {
        each.text("id"): each.text(*_NUMBER_KEYS)
        for each in features
        if each.text("featuretype") == "level" and each.text(*_NUMBER_KEYS)
    }
    texts = [each.text(*keys) for each in features]
    texts = [by_id.get(text, text) for text in texts]
    parsed = {text: _parsed(text) for text in dict.fromkeys(texts) if text}
    if not all(parsed.values()):
        odd = sum(not parsed[text] for text in texts if text)
        if 2 * odd > sum(map(bool, texts)):
            parsed = {text: {float(rank)} for rank, text in enumerate(parsed)}
            if len(parsed) > 1:
                notes.append(
                    Note(
                        "doubtful",
                        "The levels have no numbers, and were stacked in the file's order. "
                        "Give each feature a number as its level.",
                    )
                )
    found = [
        (parsed.get(text, set()) | _parsed(each.text("repeaton"))) or None
        for text, each in zip(texts, features, strict=True)
    ]
    return _ranked(found) if not any(each.text(*_NUMBER_KEYS) for each in features) else found


def level_text(feature: Feature) -> str:
    return feature.text(*_LEVEL_KEYS)


def are_piled(rooms: Sequence[shapely.Geometry]) -> bool:
    """Whether the rooms lie on top of each other, as those of several floors do."""
    shapes = shapely.make_valid(np.array(list(dict.fromkeys(rooms)), object))
    return bool(
        len(shapes) > 3 and shapely.area(shapes).sum() > _OVERLAP * shapely.union_all(shapes).area
    ) or (len(rooms) > max(_OVERLAP * len(shapes), 3))


def _parting_key(rooms: list[Feature], notes: list[Note]) -> tuple[str, ...]:
    """If the rooms are piled, the property with the fewest values that parts them into floors."""
    if not are_piled([room.shape for room in rooms]):
        return ()
    counts = Counter(key for room in rooms for key in room.tags)
    values = {key: {room.text(key) for room in rooms} for key, count in counts.items() if count == len(rooms)}
    for key in sorted(values, key=lambda each: len(values[each])):
        floors = [[room.shape for room in rooms if room.text(key) == value] for value in values[key]]
        if 1 < len(floors) <= min(len(rooms) / 3, _MOST_LEVELS) and not any(map(are_piled, floors)):
            notes.append(
                Note("assumed", f'The property "{key}" gives the level, since the rooms overlap otherwise.')
            )
            return (key,)
    return ()


def _parsed(text: str) -> set[float]:
    """From "1", "0;1", "-1-2", "L2", "B1" or "Ground floor". Empty for an id."""
    levels: set[float] = set()
    for part in re.split(r"[;,]", text):
        # An id such as "b-001-2og" ends with the level.
        if re.fullmatch(r"[A-Za-z]+-\d+-\w{1,6}", part):
            part = part.rpartition("-")[2]
        words = words_of(part)
        numbers = re.findall(r"(?:(?<!\w)-)?\d+(?:\.\d+)?", part)
        if span := re.fullmatch(r"(-?\d{1,3})-(-?\d{1,3})", part.strip()):
            levels.update(range(int(span[1]), min(int(span[2]), int(span[1]) + _MOST_LEVELS) + 1))
        elif len(numbers) == 1 and len(words.split()) < 5:
            levels.add(-abs(float(numbers[0])) if _BELOW.search(words) else float(numbers[0]))
        elif not numbers and (_BELOW.search(words) or _GROUND.search(words)):
            levels.add(-1.0 if _BELOW.search(words) else 0.0)
    return levels


def _ranked(found: list[set[float] | None]) -> list[set[float] | None]:
    """Ids such as 101 and 205 tell only the order."""
    numbers = sorted({level for levels in found for level in levels or ()})
    if len(numbers) < 2 or (np.diff(numbers).max() <= 2 and abs(numbers[0]) <= 2):
        return found
    return [levels and {float(numbers.index(level)) for level in levels} for levels in found]
