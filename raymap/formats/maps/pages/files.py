"""Opening a page of any format. Each needs its own libraries, so they are imported when it is met."""

from pathlib import Path

from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.maps import limits
from raymap.formats.maps.pages.page import Page

EXTRA = "pictures"


def open_page(path: Path, number: int = 1, *, with_marks: bool = True) -> Page:
    """Without marks a PDF is only drawn, which is quicker."""
    try:
        most_bytes = limits.MOST_SVG_BYTES if path.suffix.lower() == ".svg" else limits.MOST_PAGE_BYTES
        limits.check_size(path, path.stat().st_size, most_bytes)
    except OSError:
        raise InputError("no such file. Check its name and folder.") from None
    if path.suffix.lower() == ".pdf":
        import_extra("pypdfium2", EXTRA)
        from raymap.formats.maps.pages.pdf import open_pdf

        return open_pdf(path, number, with_marks=with_marks)
    if path.suffix.lower() == ".svg":
        limits.check_page(number, 1)
        import_extra("svgelements", EXTRA)
        import_extra("cv2", EXTRA)
        from raymap.formats.maps.pages.svg import open_svg

        return open_svg(path)
    from raymap.formats.maps.pages.bitmaps import open_bitmap

    return open_bitmap(path, number)
