"""Opening XML and JSON files, with errors that give the place."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from raymap.errors import InputError, warn
from raymap.formats.files.text import decode, read_bytes, read_text

_DOUBLE_BYTE_ENCODINGS = ("shift_jis", "cp932", "gbk", "big5")
_COMMENT_LINE = re.compile(r"^[ \t]*//.*", re.MULTILINE)
_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*\?>")


def read_xml(path: Path) -> Element:
    return parse_xml(read_text(path), path)


def parse_xml(text: str, path: Path) -> Element:
    """The root element, with namespaces taken off the tags. Entities are refused, not expanded."""
    try:
        root: Element = ElementTree.fromstring(_DECLARATION.sub(r"\1", text))
    except ParseError as error:
        raise InputError(f"{path}: the XML is broken or cut off ({error}). Export it again.") from None
    except DefusedXmlException:
        raise InputError(
            f"{path}: the XML defines entities, which are not expanded. Export it without them."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def read_json(path: Path) -> Any:
    content = read_bytes(path)
    try:
        return parse_json(decode(content, str(path)), path)
    except InputError:
        # In these, the second byte of a letter can be a backslash, which breaks a string in any other encoding.
        for encoding in () if _is_utf8(content) else _DOUBLE_BYTE_ENCODINGS:
            with contextlib.suppress(ValueError, RecursionError):
                document = json.loads(content.decode(encoding))
                warn(f"{path} holds JSON only in {encoding}, so it was read so after all.")
                return document
        raise


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        # People part long files by comments. No string spans lines, so such a line is outside all.
        bare, comments = _COMMENT_LINE.subn("", text)
        if comments:
            return parse_json(bare, path)
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: the JSON is broken or cut off ({error.msg}). "
            "Mend it there, or export it again."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply to be a map.") from None
