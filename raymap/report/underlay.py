"""The picture that a plan was read from or traced over, drawn under its walls."""

import base64
import io

import numpy as np
from matplotlib.axes import Axes

from raymap.errors import warn
from raymap.formats.maps.pages.bitmaps import open_bitmap
from raymap.site import Picture, Site

_LONGEST_SIDE_PX = 1800
_OPACITY = 0.5
_LAYER = 1.2
"""Over a heat map, and under the walls."""


def pictures_at(site: Site, cut_m: float) -> list[Picture]:
    """Those of the storey that the height is in."""
    floor_m = max((each.elevation_m for each in site.storeys if each.elevation_m <= cut_m), default=-np.inf)
    return [each for each in site.pictures if floor_m - 0.5 <= each.base_m <= cut_m]


def draw_picture(axes: Axes, picture: Picture) -> None:
    """Only its ink, so that colours show through its paper."""
    try:
        image = open_bitmap(io.BytesIO(base64.b64decode(picture.image.partition(",")[2]))).image.convert("L")
    except ValueError:
        warn(
            f'the map\'s picture "{picture.name}" is damaged, and is not drawn. Open it again in `raymap app`.'
        )
        return
    image.thumbnail((_LONGEST_SIDE_PX, _LONGEST_SIDE_PX))
    grey = np.asarray(image, np.float32)
    paper = np.median(grey)
    ink = np.zeros((*grey.shape, 4), np.uint8)
    ink[..., 3] = 255 * _OPACITY * np.abs(grey - paper) / max(paper, 255 - paper)
    west, south, east, north = picture.outline.bounds
    axes.imshow(ink, extent=(west, east, south, north), zorder=_LAYER)
