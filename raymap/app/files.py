"""Maps on their way between files and the page. The page never names a path."""

import hashlib
import json
import re
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from raymap.drafting.segments import lengths_of
from raymap.errors import InputError
from raymap.formats.files.markup import read_json
from raymap.formats.maps.native import is_native, native_bytes, read_native
from raymap.formats.maps.pages.bitmaps import data_url
from raymap.formats.maps.pages.files import open_page
from raymap.formats.maps.pages.page import Page
from raymap.formats.maps.registry import PAGE_ENDINGS, is_page
from raymap.inputs.maps import FilePath, examples, load, save
from raymap.site import Site

_MOST_SOURCE_LINES = 20_000


def site_of(text: str) -> Site:
    """From the native map that the page holds."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("the page sent a broken map. Reload it.") from None
    site = Site()
    read_native(Path("the plan"), document, site)
    return site


def opened(
    source: Site | FilePath, reader: Callable[[FilePath], Site] = load, page: int = 1
) -> dict[str, Any]:
    if not isinstance(source, Site) and is_page(Path(source).expanduser()):
        path = Path(source).expanduser()
        drawn = _page_of(path, page)
        size = {"width_px": drawn.image.width, "height_px": drawn.image.height}
        return {"picture": {"name": path.name, "image": data_url(drawn.image), "pages": drawn.pages, **size}}
    site = source if isinstance(source, Site) else reader(source)
    return {"map": json.loads(native_bytes(site)), "source": _source_lines(site)}


def _page_of(path: Path, number: int) -> Page:
    try:
        return open_page(path, number, with_marks=False)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def found_walls(path: Path, page: int, width_m: float | None) -> dict[str, Any]:
    """The map that a picture or page gives. `width_m` is its width, if its scale is set."""
    scale = None if width_m is None else width_m / _page_of(path, page).size[0]
    site = load(path, scale=scale, page=page)
    size_m = site.pictures.pop().outline.bounds[2:]
    # The notes speak of flags and commands. The page has its own ways to mend them.
    doubts = [note.text for note in site.notes if note.kind == "doubtful"]
    others = [text for text in doubts if not text.startswith("The scale is")]
    return {
        **opened(site),
        "size_m": size_m,
        "is_scale_doubtful": len(others) < len(doubts),
        "doubts": [re.split(r"(?<=\.) ", text)[0] for text in others],
    }


def _source_lines(site: Site) -> list[dict[str, Any]]:
    """For each storey, the longest segments near the walls of what it was read from."""
    bounds = site.bounds()
    if bounds is None:
        return []
    low, high = bounds[:, :2] + np.ptp(bounds[:, :2], axis=0).max() * np.array([[-1], [1]])
    elevations_m = {storey.name: storey.elevation_m for storey in site.storeys}
    found = []
    for name, segments in site.source_lines.items():
        near = segments[((segments > low) & (segments < high)).all(axis=2).any(axis=1)]
        longest = np.argsort(-lengths_of(near))[:_MOST_SOURCE_LINES]
        found.append({"elevation_m": elevations_m.get(name), "lines": near[longest].round(3).tolist()})
    return found


def opened_example(name: str) -> dict[str, Any]:
    if name not in examples():
        raise InputError(f'there is no example "{name}". They are {", ".join(examples())}.')
    return opened(examples()[name])


@contextmanager
def as_upload(name: str, content: bytes) -> Iterator[Path]:
    """The content as a file that is alone in its folder. Errors show its name, and not the folder."""
    name = _plain_name(name)
    with tempfile.TemporaryDirectory(prefix="raymap-") as folder:
        path = Path(folder, "upload", name)
        path.parent.mkdir()
        path.write_bytes(content)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None


def _plain_name(name: str) -> str:
    return re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).lstrip(". ")[-60:] or "map"


def opened_upload(name: str, content: bytes, page: int, options: dict[str, Any]) -> dict[str, Any]:
    name = _plain_name(name)
    if name.lower().endswith(".xml") and b"<osm" not in content[:8192].replace(b"\0", b""):
        # A scene names other files, anywhere on the disk, which the user has not opened.
        raise InputError(
            f"{name}: a scene needs the files beside it. Open it with the command: raymap app {name}"
        )
    with as_upload(name, content) as path:
        return opened(path, partial(load, **options), page)


def found_in_upload(name: str, content: bytes, page: int, width_m: float | None) -> dict[str, Any]:
    if Path(name).suffix.lower() not in PAGE_ENDINGS:
        raise InputError(f"{_plain_name(name)} is no picture. Open a PNG, JPEG, PDF or SVG.")
    with as_upload(name, content) as path:
        return found_walls(path, page, width_m)


class Start:
    """What the command named. If that is a native map, it is the one file that Save may replace."""

    def __init__(self, source: Site | FilePath | None, reader: Callable[[FilePath], Site] = load) -> None:
        path = None if source is None or isinstance(source, Site) else Path(source).expanduser()
        self._file = path.resolve() if path is not None and _is_own_native(path) else None
        self._version = self._file and _version(self._file)
        self._content = {} if source is None else opened(source, reader)
        self._picture = path if "picture" in self._content else None
        self._lock = threading.Lock()
        self._run = uuid.uuid4().hex
        # The browser keeps unsaved work under this name, so that each file has its own.
        self._key = hashlib.sha256(repr(source if path is None else path.resolve()).encode()).hexdigest()

    def describe(self) -> dict[str, Any]:
        with self._lock:
            file = self._file and {"name": self._file.name, "version": self._version}
            return {"key": self._key, "run": self._run, "file": file, **self._content}

    def found_walls(self, width_m: float | None) -> dict[str, Any]:
        """From the file itself, whose lines and text the page's picture lacks."""
        if self._picture is None:
            raise InputError("raymap was not started on a picture. Open it again.")
        return found_walls(self._picture, 1, width_m)

    def save(self, site: Site, version: str) -> str:
        """Replace the file if it is still the version that the page opened, and give the new version."""
        if self._file is None:
            raise InputError("raymap was not started on this file, so it cannot replace it.")
        with self._lock:
            if _version(self._file) not in (version, None):
                raise InputError(f"{self._file.name} has been changed elsewhere since this page opened it.")
            save(site, self._file)
            self._version, self._content = _version(self._file), opened(site)
            return self._version or ""


def _is_own_native(path: Path) -> bool:
    try:
        is_json = path.suffix.lower() in (".geojson", ".json") and path.is_file()
    except OSError:
        return False  # The reader will say why.
    return is_json and path.resolve() not in examples().values() and is_native(read_json(path))


def _version(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}).") from None
