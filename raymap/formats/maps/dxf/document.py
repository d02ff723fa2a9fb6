"""Opening a DXF file, mending what ezdxf can."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ezdxf
from ezdxf import recover

from raymap.errors import InputError
from raymap.formats.files.text import decode, read_bytes
from raymap.formats.maps import limits

SAVE_AS_DXF = "Save it as DXF from your CAD program, or with the free ODA File Converter or LibreDWG."
_BINARY_MARK = b"AutoCAD Binary DXF"


def open_drawing(path: Path) -> tuple[Any, bool]:
    """The drawing, and whether its structure had to be mended."""
    content = read_bytes(path)
    if re.match(rb"AC\d{4}", content):
        raise InputError(f"this is a DWG file under another name. {SAVE_AS_DXF}")
    is_binary = content.startswith(_BINARY_MARK)
    is_recoded = not is_binary and (b"\0" in content[:16] or content.startswith(b"\xef\xbb\xbf"))
    if is_recoded:
        content = decode(content, str(path)).encode()
    if not is_binary and b"SECTION" not in content[:100_000]:
        raise InputError(f"this is no DXF drawing, since it has no sections. {SAVE_AS_DXF}")
    # ezdxf's recovery would pass off the first half of a file as the whole drawing.
    if not re.search(rb"\bEOF\b", content[-4096:]):
        raise InputError("the drawing is cut off: it does not end with EOF. Copy or export it again.")
    # Group code 0 starts an entity. Counting those takes a moment, and parsing them minutes.
    limits.check_count(
        content.count(b"\n  0\n") + content.count(b"\n  0\r"), limits.MOST_ENTITIES, "entities"
    )
    with _quiet():
        try:
            if not is_recoded:
                return ezdxf.readfile(path), False
        except Exception as error:  # A strict reading fails in many ways, and recovery has the last word.
            if is_binary:  # Only text can be recovered.
                raise _broken(error) from None
            logging.getLogger(__name__).debug("strict reading failed", exc_info=True)
        try:
            return recover.read(io.BytesIO(content))[0], not is_recoded
        except Exception as error:
            raise _broken(error) from None


def _broken(error: Exception) -> InputError:
    return InputError(f"the drawing is broken ({str(error).strip()[:200]}). Export it again.")


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("ezdxf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
