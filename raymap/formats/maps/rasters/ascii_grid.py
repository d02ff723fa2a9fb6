"""Checking an ESRI ASCII grid before GDAL reads it, which takes any word for a height of 0."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from raymap.errors import InputError
from raymap.formats.files.text import read_text
from raymap.formats.maps import limits

_HEADER = re.compile(
    r"(?:\s*(?:n(?:cols|rows)|[xy]ll\w+|cellsize|d[xy]|nodata_value)[ \t]+\S+)*", re.IGNORECASE
)
_STRAY = re.compile(r"[^\d\s.,eE+-]")
_VOID = re.compile(r"-?\bnan\b|\bnull\b|\*", re.IGNORECASE)
_NO_HEIGHT = "-99999"


@contextmanager
def checked(path: Path) -> Iterator[Path]:
    """The file itself, or for an ASCII grid a copy in plain text with numbers only."""
    try:
        with path.open("rb") as file:
            head = file.read(200).replace(b"\0", b"").lower()
    except OSError as error:
        raise InputError(f"it cannot be opened ({error.strerror}).") from None
    if b"ncols" not in head or head.startswith((b"ii", b"mm")):
        yield path
        return
    limits.check_size(path, path.stat().st_size)
    text = read_text(path)
    if re.search("[nNuU*]", text[_end_of_header(text) :]):
        text = _VOID.sub(_NO_HEIGHT, text)
    if stray := _STRAY.search(text, _end_of_header(text)):
        line = text.count("\n", 0, stray.start()) + 1
        word = text[stray.start() : stray.start() + 20].split()[0]
        raise InputError(f'{path}, line {line}: "{word}" is no height. Write the NODATA_value in its place.')
    with tempfile.TemporaryDirectory(prefix="raymap-") as folder:
        copy = Path(folder, "grid.asc")
        copy.write_text(text.lstrip(), encoding="utf-8")
        for ending in (".prj", ".PRJ"):
            if path.with_suffix(ending).is_file():
                shutil.copyfile(path.with_suffix(ending), copy.with_suffix(".prj"))
        yield copy


def _end_of_header(text: str) -> int:
    found = _HEADER.match(text)
    return found.end() if found else 0
