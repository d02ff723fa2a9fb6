"""From a page to a floor plan, which keeps the page as a picture under it."""

from pathlib import Path

from raymap.formats.files.extras import import_extra
from raymap.formats.maps.options import ReadOptions
from raymap.formats.maps.pages.files import EXTRA, open_page
from raymap.site import Note, Site


def read_page(path: Path, site: Site, options: ReadOptions) -> None:
    import_extra("cv2", EXTRA)
    page = open_page(path, options.page or 1)
    from raymap.formats.maps.pages.plan import add_page

    add_page(page, path.name, site, options)
    if page.pages > 1 and options.page is None:
        site.notes.append(
            Note("doubtful", f"Only the first of its {page.pages} pages was read. Choose one with --page.")
        )
