"""The one place that opens and decodes the files people bring."""

import codecs
import os
import re
from pathlib import Path

from raymap.errors import InputError, warn

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Which of four bytes are zero, when they hold Latin text in a wide encoding.
_WIDE_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in any common encoding, with every line ending as a line feed."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file that exists, can be read and is not empty."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file inside it.")
        content = file.read_bytes()
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from error
    except PermissionError as error:
        raise InputError(
            f"{path}: no permission to read it. Check its access rights, or close the program using it."
        ) from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror or error}).") from error
    if not content:
        raise _empty(str(path))
    return content


def decode(content: bytes, name: str) -> str:
    """The text in the content of the file called `name`."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8"):
            raise InputError(
                f"{name}: the file is cut short, or is not text (byte {error.start} is not {encoding}). "
                "Save it again as UTF-8."
            ) from error
        text = _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
        if "\0" not in text:
            warn(
                f"{name} is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8."
            )
    # Old DOS tools end a file with Ctrl-Z, and loggers pad it with zeros.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Export it as text, such as CSV.")
    if not text or text.isspace():
        raise _empty(name)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_legacy(content: bytes) -> str:
    """Windows-1252; but where the file is mostly UTF-8, only for the stray bytes in it."""
    text = content.decode("utf-8", errors="surrogateescape")
    if 2 * len(_STRAY_BYTE.findall(text)) > len(text) - len(text.encode("ascii", errors="ignore")):
        return content.decode("cp1252", errors="replace")
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for start in range(0, min(len(content), 256), 4):
        zeros = tuple(byte == 0 for byte in content[start : start + 4])
        if zeros in _WIDE_PATTERNS:
            return _WIDE_PATTERNS[zeros]
    return None


def _empty(name: str) -> InputError:
    return InputError(f"{name}: the file is empty. Save or export it again.")
