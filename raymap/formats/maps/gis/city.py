"""Buildings from footprints and their tags."""

from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from raymap.drafting.segments import listed_by_first, polygons_of
from raymap.errors import InputError
from raymap.formats.maps.gis.features import Feature, parse_length_m, tallied
from raymap.formats.maps.layer_names import listed, material_named
from raymap.formats.maps.options import UNITS_M, ReadOptions
from raymap.formats.tables.columns import key_of
from raymap.site import Building, Ground, Note, Site

USUAL_HEIGHT_M = 10.0
LEVEL_HEIGHT_M = 3.0
HEIGHT_KEYS = (
    *("height", "buildingheight", "heightm", "renderheight", "measuredheight", "bldgheight", "estheight"),
    *("heightft", "heightfeet", "hgt", "hauteur", "hoehe", "höhe", "gebhoehe", "altura", "altezza", "hoogte"),
)
LEVEL_KEYS = (
    "buildinglevels",
    "levels",
    "numfloors",
    "floors",
    "storeys",
    "stories",
    "storeysaboveground",
    "floor",
)

_BASE_KEYS = ("minheight", "buildingminheight", "renderminheight", "baseheight")
_BASE_LEVEL_KEYS = ("buildingminlevel", "minfloor")
"""Not "min_level", which numbers the lowest of a building's indoor levels."""
_LOW_KINDS = {
    "garage",
    "garages",
    "shed",
    "hut",
    "kiosk",
    "carport",
    "roof",
    "toilets",
    "service",
    "container",
}
_CANOPIES = {"roof", "carport"}
_CANOPY_DEPTH_M = 0.3
_TALLEST_M = 1200.0
_LEAST_AREA_M2 = 0.25
_OUTLINE_ERROR_M = 0.05
_NARROWEST_REST_M = 1.5
_NO = ("no", "false", "0")

_INVALID = Note(
    "mended", "{} [footprint crossed itself, and was|footprints crossed themselves, and were] redrawn."
)
_TINY = Note("skipped", "{} [footprint has|footprints have] next to no area.")
_BURIED = Note("skipped", "{} [building is|buildings are] underground.")
_UNREADABLE = Note("skipped", "{} [height is|heights are] no plausible length.")
_FROM_LEVELS = Note(
    "assumed", f"{{}} [height comes|heights come] from a number of levels, at {LEVEL_HEIGHT_M:g} m each."
)
_FROM_SURFACE = Note(
    "assumed", "{} [height is|heights are] the median of the surface raster over the footprint."
)
_NOT_IN_SURFACE = Note(
    "doubtful", "{} [building is|buildings are] beyond the surface raster, or not seen in it."
)
_NO_MATERIAL = Note(
    "assumed", "{} [building names|buildings name] no known material, and [is|are] concrete (--material-map)."
)
_IN_PARTS = Note("mended", "{} [outline gave way to its|outlines gave way to their] building parts.")
_HIDDEN = Note(
    "mended",
    "{} [building or part lies|buildings or parts lie] wholly inside another, and [was|were] dropped.",
)


def is_building(feature: Feature) -> bool:
    return feature.text("building").lower() not in ("", *_NO) or _is_part(feature)


def add_buildings(features: list[Feature], site: Site, options: ReadOptions) -> None:
    tally: Counter[Note] = Counter()
    wholes: list[Building] = []
    parts: list[Building] = []
    features = _with_inherited_heights(_with_named_heights(features, options))
    for feature in _with_surface_heights(features, site, options, tally):
        if _is_buried(feature):
            tally[_BURIED] += 1
            continue
        footprints = _footprints(feature.shape, tally)
        if not footprints:
            tally[_TINY] += 1
            continue
        base_m, top_m = _heights_m(feature, options, tally)
        names = [feature.text("buildingmaterial", "buildingfacadematerial", "facadematerial", "material")]
        material = material_named(
            [*names, feature.text("building") if options.material_map else "", "building"], site, options
        )
        tally[_NO_MATERIAL] += material is None
        roof = feature.text("roofmaterial")
        (parts if _is_part(feature) else wholes).extend(
            Building(
                footprint,
                top_m - base_m,
                material or "concrete",
                base_m=base_m,
                roof_material=material_named([roof], site, options),
                name=feature.text("name", "id"),
            )
            for footprint in footprints
        )
    site.add(*_without_hidden([*_around_parts(wholes, parts, tally), *parts], tally), Ground())
    if not site.buildings:
        raise InputError(
            "none of its buildings stands above ground with any area. Check the export, and --crs."
        )
    site.notes += [
        *tallied(tally),
        Note("assumed", "The ground is level and medium dry, and the roofs are flat."),
    ]


def _is_part(feature: Feature) -> bool:
    return feature.text("buildingpart").lower() not in ("", *_NO)


def _kind_of(feature: Feature) -> str:
    kinds = (feature.text(key).lower() for key in ("buildingpart", "building"))
    return next((kind for kind in kinds if kind not in ("", "yes", *_NO)), "yes")


def _with_named_heights(features: list[Feature], options: ReadOptions) -> list[Feature]:
    """The heights are those of the field that the user names, as NAME or NAME:UNIT."""
    if options.height_field is None:
        return features
    name, _, unit = options.height_field.rpartition(":")
    if unit.lower() not in UNITS_M or not name:
        name = options.height_field
        unit = "m"
    heights_m = [each.length_m(key_of(name)) for each in features]
    if not any(heights_m):
        fields = listed(dict.fromkeys(key for each in features for key in each.tags), most=30)
        raise InputError(f'no building has a height in a field "{name}". The fields are {fields}.')
    unit_m = 1.0 if key_of(name).endswith(("ft", "feet")) else UNITS_M[unit.lower()]
    return [
        each._replace(tags=each.tags | {HEIGHT_KEYS[0]: height_m * unit_m}) if height_m else each
        for each, height_m in zip(features, heights_m, strict=True)
    ]


def _with_surface_heights(
    features: list[Feature], site: Site, options: ReadOptions, tally: Counter[Note]
) -> list[Feature]:
    """A measured roof is better than a count of levels, but gives way to a stated height."""
    unknown = [
        index
        for index, each in enumerate(features)
        if not each.length_m(*HEIGHT_KEYS) and not _is_buried(each)
    ]
    if options.surface is None or not unknown:
        return features
    from raymap.formats.maps.rasters.roofs import roof_heights_m

    footprints = shapely.make_valid([features[index].shape for index in unknown])
    heights_m = roof_heights_m(options.surface, footprints, site, options)
    features = list(features)
    for index, height_m in zip(unknown, heights_m.tolist(), strict=True):
        if height_m > 0:
            features[index] = features[index]._replace(tags=features[index].tags | {HEIGHT_KEYS[0]: height_m})
        tally[_FROM_SURFACE if height_m > 0 else _NOT_IN_SURFACE] += 1
    return features


def _with_inherited_heights(features: list[Feature]) -> list[Feature]:
    """A part that states no height has that of the outline round it."""
    keys = (*HEIGHT_KEYS, *LEVEL_KEYS)
    wholes = [each for each in features if not _is_part(each) and each.length_m(*keys)]
    tree = shapely.STRtree([each.shape for each in wholes])

    def completed(part: Feature) -> Feature:
        if not _is_part(part) or part.length_m(*keys) or _kind_of(part) in _LOW_KINDS:
            return part
        round_it = tree.query(shapely.make_valid(part.shape).point_on_surface(), "within")
        inherited = {
            key: value for index in round_it[:1] for key, value in wholes[index].tags.items() if key in keys
        }
        return part._replace(tags=part.tags | inherited)

    return [completed(each) for each in features]


def _is_buried(feature: Feature) -> bool:
    is_below = feature.text("layer").startswith("-") and not feature.length_m(*HEIGHT_KEYS, *LEVEL_KEYS)
    has_no_storey = feature.text("buildinglevels") == "0" and not feature.length_m(
        *HEIGHT_KEYS, "rooflevels", "roofheight"
    )
    return (
        is_below
        or (has_no_storey and _kind_of(feature) not in _CANOPIES)
        or feature.text("location") == "underground"
        or feature.text("isunderground").lower() == "true"
    )


def _footprints(shape: shapely.Geometry, tally: Counter[Note]) -> list[shapely.Polygon]:
    if not shape.is_valid:
        tally[_INVALID] += 1
        shape = shapely.make_valid(shape, method="structure")
    polygons = polygons_of(shape.simplify(_OUTLINE_ERROR_M))
    return [each for each in polygons if each.area >= _LEAST_AREA_M2 and each.is_valid]


def _heights_m(feature: Feature, options: ReadOptions, tally: Counter[Note]) -> tuple[float, float]:
    """The base and the top, above the ground."""
    kind = _kind_of(feature)
    base_m = feature.length_m(*_BASE_KEYS) or LEVEL_HEIGHT_M * (feature.length_m(*_BASE_LEVEL_KEYS) or 0.0)
    base_m = base_m if base_m < _TALLEST_M else 0.0
    top_m, levels = feature.length_m(*HEIGHT_KEYS), feature.length_m(*LEVEL_KEYS)
    if top_m is None or top_m > _TALLEST_M:
        stated = feature.text(*HEIGHT_KEYS)
        tally[_UNREADABLE] += top_m is not None or (bool(stated) and parse_length_m(stated) is None)
        if levels is not None and levels * LEVEL_HEIGHT_M <= _TALLEST_M:
            tally[_FROM_LEVELS] += 1
            roof_m = feature.length_m("roofheight") or LEVEL_HEIGHT_M * (
                feature.length_m("rooflevels") or 0.0
            )
            top_m = LEVEL_HEIGHT_M * levels + min(roof_m, 100.0)
        else:
            is_low = kind in _LOW_KINDS or base_m > 0
            usual_m = LEVEL_HEIGHT_M if is_low else options.height_m or USUAL_HEIGHT_M
            what = (
                "[shed, canopy or raised part|sheds, canopies and raised parts]"
                if is_low
                else "[building|buildings]"
            )
            tally[
                Note(
                    "assumed",
                    f"{{}} {what} [states|state] no height, and [is|are] {usual_m:g} m high"
                    f"{'' if is_low else ' (--height)'}.",
                )
            ] += 1
            top_m = base_m + usual_m
    if top_m <= base_m:  # The mapper gave the part's own height, and not that of its top.
        top_m += base_m
    return max(top_m - _CANOPY_DEPTH_M, 0.0) if kind in _CANOPIES and base_m == 0 else base_m, top_m


def _around_parts(wholes: list[Building], parts: list[Building], tally: Counter[Note]) -> list[Building]:
    """An outline's height is that of its tallest part, so it stands only where no part does."""
    if not wholes or not parts:
        return wholes
    footprints = np.array([part.footprint for part in parts], object)
    pairs = shapely.STRtree(shapely.point_on_surface(footprints)).query(
        [each.footprint for each in wholes], "contains"
    )
    kept = []
    for whole, own in zip(wholes, listed_by_first(pairs, len(wholes)), strict=True):
        # Parts that sit on its roof leave it standing.
        own = [index for index in own if parts[index].base_m < whole.top_m - 0.5]
        if not own:
            kept.append(whole)
            continue
        tally[_IN_PARTS] += 1
        tops_m = [parts[index].top_m for index in own]
        top_m = min(tops_m) if abs(max(tops_m) - whole.top_m) < 1.0 else whole.top_m
        rest = polygons_of(
            whole.footprint.difference(shapely.union_all(footprints[own])).simplify(_OUTLINE_ERROR_M)
        )
        rest = rest[~shapely.is_empty(shapely.buffer(rest, -_NARROWEST_REST_M / 2)) & shapely.is_valid(rest)]
        kept += [
            replace(whole, footprint=each, height_m=top_m - whole.base_m)
            for each in rest
            if top_m > whole.base_m
        ]
    return kept


def _without_hidden(buildings: list[Building], tally: Counter[Note]) -> list[Building]:
    distinct = {(each.footprint, each.base_m, each.height_m): each for each in buildings[::-1]}
    tally[_HIDDEN] += len(buildings) - len(distinct)
    buildings = list(distinct.values())[::-1]
    footprints = np.array([building.footprint for building in buildings], object)
    swollen = shapely.buffer(footprints, _OUTLINE_ERROR_M, join_style="mitre")
    is_hidden = np.zeros(len(buildings), bool)
    for outer, inner in shapely.STRtree(footprints).query(swollen, predicate="covers").T.tolist():
        is_within = (
            buildings[outer].base_m <= buildings[inner].base_m
            and buildings[inner].top_m <= buildings[outer].top_m
        )
        is_hidden[inner] |= outer != inner and is_within and not is_hidden[outer]
    tally[_HIDDEN] += int(is_hidden.sum())
    return [building for building, hidden in zip(buildings, is_hidden, strict=True) if not hidden]
