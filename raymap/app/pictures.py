"""Making a PNG, JPEG or a PDF's page into a picture that the map can hold."""

import base64
import io
import threading
from pathlib import Path
from typing import Any

import pypdfium2
from PIL import Image, ImageOps

from raymap.errors import InputError

ENDINGS = (".png", ".jpg", ".jpeg", ".pdf")

_LONGEST_SIDE_PX = 4096
_LARGEST_PNG_BYTES = 2_000_000
_pdfium = threading.Lock()
"""It is not safe on two threads at once."""


def read_picture(path: Path, page: int = 1) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check its name and folder.")
    image, pages = _pdf_page(path, page) if path.suffix.lower() == ".pdf" else (_bitmap(path), 1)
    kind, content = "png", io.BytesIO()
    image.save(content, kind, compress_level=3)
    if content.tell() > _LARGEST_PNG_BYTES:  # A scan or photo, whose noise PNG cannot pack.
        kind, content = "jpeg", io.BytesIO()
        image.save(content, kind, quality=88)
    return {
        "name": path.name,
        "image": f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}",
        "width_px": image.width,
        "height_px": image.height,
        "pages": pages,
    }


def _bitmap(path: Path) -> Image.Image:
    try:
        with Image.open(path, formats=["PNG", "JPEG"]) as stored:
            image = ImageOps.exif_transpose(stored)
            if image.mode.startswith("I"):  # Converting 16 bits would clip them to white.
                image = image.point(lambda value: value / 256)
            image = image.convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(
            f"{path}: the picture has too many pixels. Scale it down, and open it again."
        ) from None
    except (OSError, SyntaxError, ValueError):
        raise InputError(f"{path}: this is no PNG or JPEG, or it is cut off. Export it again.") from None
    image.thumbnail((_LONGEST_SIDE_PX, _LONGEST_SIDE_PX))
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")


def _pdf_page(path: Path, number: int) -> tuple[Image.Image, int]:
    with _pdfium:
        try:
            document = pypdfium2.PdfDocument(path)
            try:
                if not 1 <= number <= len(document):
                    raise InputError(
                        f"{path}: there is no page {number}. Choose one from 1 to {len(document)}."
                    )
                page = document[number - 1]
                drawn = page.render(scale=(_LONGEST_SIDE_PX - 0.5) / max(page.get_size()))
                return drawn.to_pil().convert("RGB"), len(document)
            finally:
                document.close()
        except pypdfium2.PdfiumError:
            raise InputError(
                f"{path}: this PDF is damaged, or needs a password. Print it to a new PDF, or export a PNG."
            ) from None
