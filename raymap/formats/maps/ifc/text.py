"""The text of an IFC file, with the quirks of real exporters mended."""

import io
import re
import zipfile
import zlib
from pathlib import Path

from raymap.errors import InputError
from raymap.formats.files.text import decode, read_bytes
from raymap.formats.maps import limits

_RELEASES = ("IFC2X3", "IFC4", "IFC4X3", "IFC4X3_ADD2")
_SCHEMA = re.compile(r"(FILE_SCHEMA\s*\(\s*\(\s*')([^']*)")
_STARRED_LINE = re.compile(
    r"^#\d+\s*=\s*(?!IFC(?:SIUNIT|GEOMETRICREPRESENTATIONSUBCONTEXT|ORIENTEDEDGE|MIRROREDPROFILEDEF)\b)IFC[^\n*]*\*.*",
    re.MULTILINE,
)
"""Only those few entities have attributes that are derived, which is what * means."""
_STAR_OR_STRING = re.compile(r"('[^']*')|\*")


def text_of(path: Path) -> str:
    content = read_bytes(path)
    if content.startswith(b"PK"):
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                inner = next(each for each in archive.infolist() if each.filename.lower().endswith(".ifc"))
                limits.check_size(path, inner.file_size)
                content = archive.read(inner)
        except (zipfile.BadZipFile, StopIteration, RuntimeError, EOFError, zlib.error):
            raise InputError("the archive is cut off, or holds no .ifc file. Export it again.") from None
    text = decode(content, str(path)).strip()
    if "ISO-10303-21" not in text[:10_000]:
        raise InputError(
            "this is no IFC model, since it does not start with ISO-10303-21. Export it as .ifc."
        )
    # IfcOpenShell would pass off the first half of a file as the whole model.
    if "END-ISO-10303-21" not in text[-1000:]:
        raise InputError(
            "the model is cut off: it does not end with END-ISO-10303-21. Copy or export it again."
        )
    # Some exporters write * for $, an unset value, and IfcOpenShell then builds no shape.
    return _STARRED_LINE.sub(lambda line: _STAR_OR_STRING.sub(lambda found: found[1] or "$", line[0]), text)


def schema_of(text: str) -> str:
    found = _SCHEMA.search(text)
    return found[2].upper() if found else ""


def likely_schemas(schema: str) -> list[str]:
    """The releases to read a draft or a forerunner as, from the nearest."""
    if schema in _RELEASES:
        return [schema]
    if schema.startswith("IFC2"):
        return ["IFC2X3", "IFC4"]
    return ["IFC4X3_ADD2", "IFC4"] if re.match(r"IFC4X[1-9]", schema) else ["IFC4", "IFC2X3"]


def entity_count(text: str) -> int:
    return len(re.findall(r"#\d+\s*=\s*IFC", text))


def with_schema(text: str, schema: str) -> str:
    return _SCHEMA.sub(lambda found: found[1] + schema, text, count=1)
