"""The scale of a page: as the user gives it, as the page states it, or else from the sizes of its doors and walls."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from raymap.arrays import FloatArray
from raymap.drafting.dimensions import Label, Measured, from_dimensions, from_scale_bar, stated_ratios
from raymap.drafting.pictures.doors import find_doors, radii_of
from raymap.drafting.pictures.finder import resized
from raymap.drafting.pictures.ink import Ink, edges_of, ink_of
from raymap.drafting.pictures.lettering import numbers_in
from raymap.drafting.segments import lengths_of, normals_to
from raymap.drafting.units import USUAL_DOOR_M, Sizes, log_likelihood, measure, ranked_units
from raymap.errors import InputError
from raymap.formats.maps.options import ratio_in
from raymap.formats.maps.pages.marks import segments_drawn
from raymap.formats.maps.pages.page import Mark, Page
from raymap.formats.maps.pages.painting import painted_marks
from raymap.site import Note

_MOST_PIXELS = 6_000_000
_BARE_UNITS = {1e-3: 0.4, 1e-2: 0.25, 1.0: 0.25, 0.3048: 0.07, 0.0254: 0.03}
"""A rough prior for the unit of numbers that name none."""
_BAR_UNITS = {1.0: 0.7, 0.3048: 0.28, 1e-2: 0.01, 1e-3: 0.01}
_SURE_DOORS = 3
_DOORS_M = (0.66, 1.12)
_USUAL_PLAN_M = 20.0
_SAME = 0.03


class Scale(NamedTuple):
    unit_m: float
    """The length in the building of the page's unit."""
    notes: list[Note]


def given_scale(page: Page, scale: float | str) -> Scale:
    ratio = ratio_in(scale)
    if ratio is None:
        return Scale(float(scale), [])
    if page.paper_m is None:
        raise InputError(
            f"it does not say how large it is on paper, so {scale} tells nothing. Give --scale in metres per pixel."
        )
    return Scale(ratio * page.paper_m, [])


def found_scale(page: Page, marks: list[Mark], grey: np.ndarray) -> Scale:
    sheet = _Sheet(page, marks, grey)
    stated_m = [ratio * page.paper_m for ratio in stated_ratios(page.labels)] if page.paper_m else []
    written = sheet.written(page.labels)
    is_read_by_shape = written is None and not stated_m
    if is_read_by_shape:
        written = sheet.written(sheet.lettering(), fewest=2)
    if written is not None:
        unit_m, source, is_sure = written
        if same := [each for each in stated_m if abs(each / unit_m - 1) < _SAME]:
            return sheet.noted(same[0], f"as it states, and as {source}", is_sure=True)
        if sheet.doors_allow(unit_m) or (is_sure and not is_read_by_shape):
            unlike = " and not as it states" if stated_m else ""
            return sheet.noted(unit_m, f"as {source}{unlike}", is_sure=is_sure and not stated_m)
    if stated_m:
        unit_m = max(stated_m, key=lambda each: log_likelihood(sheet.sizes, each))
        if sheet.doors_allow(unit_m):
            is_likely = 0.5 < unit_m / sheet.likeliest_m() < 2 or sheet.sizes.door_count >= _SURE_DOORS
            source = "as it states" if len(stated_m) == 1 else "the likeliest of those that it states"
            return sheet.noted(unit_m, source, is_sure=is_likely and len(stated_m) == 1)
    return sheet.guessed(stated_m)


class _Sheet:
    """What can be measured on a page before its scale is known."""

    def __init__(self, page: Page, marks: list[Mark], grey: np.ndarray) -> None:
        self._page = page
        self._marks = marks
        self._grey = resized(
            grey, min(np.sqrt(_MOST_PIXELS / grey.size), max(1.0, min(2.0, 1600 / max(grey.shape))))
        )

    @cached_property
    def _ink(self) -> Ink:
        return ink_of(self._grey, max(0.035 * max(self._grey.shape), 15))

    @cached_property
    def _edges_px(self) -> FloatArray:
        return edges_of(self._ink.mask, 5)

    @cached_property
    def _segments(self) -> FloatArray:
        if self._marks:
            return segments_drawn(self._marks)
        return self._page.from_pixels(self._edges_px, self._grey.shape)

    @cached_property
    def sizes(self) -> Sizes:
        edges = self._edges_px
        side_px = max(self._grey.shape)
        is_long = lengths_of(edges) > side_px / 50
        if is_long.sum() < 4:
            raise InputError(
                "it shows no plan: there are no long straight lines. Check the file and the page (--page)."
            )
        radii = radii_of(find_doors(self._ink.mask, edges, (side_px / 250, side_px / 6), strictly=True))
        is_alike = np.abs(np.log(radii[:, None] / radii)) < 0.2
        doors = radii[is_alike[(is_alike @ radii**2.5).argmax()]] if len(radii) else radii
        per_pixel = self._page.size[0] / self._grey.shape[1]
        return measure(edges[is_long] * per_pixel, doors * per_pixel)

    def lettering(self) -> list[Label]:
        """The numbers that are there only as shapes."""
        if self._marks:
            # Letters are filled or drawn with many short strokes. A heavy outline would make them run together.
            small = 0.01 * max(self._page.size)
            marks = [
                mark._replace(stroke=None if mark.fill else mark.stroke, width=0.0)
                for mark in self._marks
                if max(np.ptp(line, axis=0).max() for line in mark.lines) < 2 * small
            ]
            mask = (painted_marks(self._page, marks)[..., 1] < 160).view(np.uint8)
        else:
            # A number may sit on its line.
            mask = self._ink.mask.copy()
            long = self._edges_px[lengths_of(self._edges_px) > max(mask.shape) / 45]
            cv2.polylines(mask, list(np.rint(long + normals_to(long)[:, None]).astype(np.int32)), False, 0, 2)
        per_pixel = self._page.size[0] / mask.shape[1]
        return [
            Label(
                each.text,
                self._page.from_pixels(each.middle, mask.shape),
                each.along * [1, -1],
                each.height * per_pixel,
            )
            for each in numbers_in(mask)
        ]

    def written(self, labels: Sequence[Label], fewest: int = 1) -> tuple[float, str, bool] | None:
        """The scale by its dimensions or its bar, the words for that, and whether it leaves no doubt."""
        if not labels:
            return None
        dimensions = from_dimensions(labels, self._segments)
        bar = from_scale_bar(labels)
        if dimensions and dimensions.labels >= fewest and (dimensions.labels > 2 or not bar):
            unit_m, is_clear = self._in_metres(dimensions, _BARE_UNITS)
            is_sure = is_clear and dimensions.labels >= (2 if dimensions.unit_m else 3)
            return unit_m, "its dimensions give", is_sure
        if bar:
            unit_m, is_clear = self._in_metres(bar, _BAR_UNITS)
            return unit_m, "its scale bar gives", is_clear
        return None

    def _in_metres(self, measured: Measured, odds: dict[float, float]) -> tuple[float, bool]:
        if measured.unit_m:
            return measured.value * measured.unit_m, True
        ranked = ranked_units(self.sizes, {measured.value * unit_m: share for unit_m, share in odds.items()})
        return ranked[0][0], ranked[0][1] > 0.9

    def doors_allow(self, unit_m: float) -> bool:
        door = self.sizes.door
        if door is None or self.sizes.door_count < _SURE_DOORS:
            return 0.2 < unit_m / self.likeliest_m() < 5
        return _DOORS_M[0] < door * unit_m < _DOORS_M[1]

    def likeliest_m(self) -> float:
        if self.sizes.door and self.sizes.door_count >= _SURE_DOORS:
            return USUAL_DOOR_M / self.sizes.door
        units_m = np.geomspace(2, 500, 300) / self.sizes.overall
        # A hall looks like a house at another scale, but few pictures are of halls.
        prior = -0.5 * (np.log(units_m * self.sizes.overall / _USUAL_PLAN_M) / 0.8) ** 2
        return float(units_m[(prior + [log_likelihood(self.sizes, each) for each in units_m]).argmax()])

    def _in_words(self, unit_m: float) -> str:
        page = self._page
        scale = (
            f"1:{unit_m / page.paper_m:.4g}" if page.marks and page.paper_m else f"{unit_m:.4g} m per pixel"
        )
        return f"{scale}, which makes the page {unit_m * page.size[0]:.3g} m wide"

    def noted(self, unit_m: float, source: str, *, is_sure: bool) -> Scale:
        mend = (
            " (--scale)." if is_sure else ". Check a length that you know, and if it is wrong give --scale."
        )
        return Scale(
            unit_m,
            [
                Note(
                    "assumed" if is_sure else "doubtful",
                    f"The scale is {self._in_words(unit_m)}, {source}{mend}",
                )
            ],
        )

    def guessed(self, stated_m: list[float]) -> Scale:
        mend = "Give --scale in metres per pixel (a length that you know, over its pixels)"
        mend = "Give --scale, such as 1:100" if self._page.marks and self._page.paper_m else mend
        sizes = self.sizes
        if sizes.door_count >= _SURE_DOORS:
            basis = f"{sizes.door_count} doors, as {USUAL_DOOR_M:g} m wide, and may be 20% off"
        elif sizes.door or sizes.room:
            basis = "the sizes of walls and rooms, and may be off by a factor of two or more"
        else:
            raise InputError(f"nothing on it tells its scale. {mend}, or set the scale in `raymap app`.")
        unit_m = self.likeliest_m()
        unfit = " The scale that it states does not fit them, as when a sheet is printed smaller." * bool(
            stated_m
        )
        text = f"The scale is a guess: {self._in_words(unit_m)}. It comes from {basis}.{unfit} {mend}."
        return Scale(unit_m, [Note("doubtful", text)])
