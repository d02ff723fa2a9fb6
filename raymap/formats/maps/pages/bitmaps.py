"""Opening a picture, and packing one into a map."""

import base64
import io
import warnings
from pathlib import Path
from typing import IO

from PIL import Image, ImageOps

from raymap.errors import InputError
from raymap.formats.maps import limits
from raymap.formats.maps.pages.page import DRAWN_SIDE_PX, INCH_M, Page

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP")
_LARGEST_PNG_BYTES = 2_000_000
_LEAST_SCAN_DPI = 100
"""Programs write 72 or 96 where they know no size."""


def open_bitmap(source: Path | IO[bytes], number: int = 1) -> Page:
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            stored = Image.open(source, formats=_FORMATS)
        with stored:
            pages = getattr(stored, "n_frames", 1) if stored.format == "TIFF" else 1
            limits.check_page(number, pages)
            stored.seek(number - 1)
            limits.check_pixels(stored.width * stored.height)
            dpi = float(stored.info.get("dpi", (0, 0))[0])
            image = on_white(ImageOps.exif_transpose(stored))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise limits.too_many_pixels() from None
    except (OSError, SyntaxError, ValueError, EOFError):
        raise InputError("this is no PNG or JPEG, or it is cut off. Export it again.") from None
    return Page(image.size, image, INCH_M / dpi if dpi >= _LEAST_SCAN_DPI else None, pages=pages)


def on_white(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # Converting 16 bits would clip them to white.
        image = image.point(lambda value: value / 256)
    if not image.has_transparency_data:
        return image.convert("RGB")
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")).convert("RGB")


def data_url(image: Image.Image) -> str:
    if max(image.size) > DRAWN_SIDE_PX:
        image = ImageOps.contain(image, (DRAWN_SIDE_PX, DRAWN_SIDE_PX))
    kind = "png"
    content = io.BytesIO()
    # A scan or photo has noise, which PNG cannot pack. A strip of it tells so in a fraction of the time.
    image.crop((0, image.height * 7 // 16, image.width, image.height * 9 // 16 + 1)).save(
        content, kind, compress_level=3
    )
    is_noisy = 8 * content.tell() > _LARGEST_PNG_BYTES
    content = io.BytesIO()
    if is_noisy:
        kind = "jpeg"
        image.save(content, kind, quality=88)
    else:
        image.save(content, kind, compress_level=3)
    return f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
