"""The syntax of Mitsuba's scene files: includes, defaults, properties and transforms."""

import os
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.markup import read_xml

_MOST_FILES = 1000


class MitsubaFile:
    """A scene file with all that it includes, and with `$name` replaced by its default."""

    def __init__(self, path: Path) -> None:
        self.parts: list[tuple[Element, Path]] = []
        """Each file's root, and its folder."""
        self._folders = [path.parent]
        self._defaults: dict[str, str] = {}
        self._read(path, ())

    def _read(self, path: Path, including: tuple[Path, ...]) -> None:
        if path.resolve() in including or len(self.parts) >= _MOST_FILES:
            raise InputError(
                f"{path}: the file includes itself, or is one of over {_MOST_FILES}. Remove the include."
            )
        root = read_xml(path)
        if root.tag != "scene":
            raise InputError(
                f"{path}: this is no Sionna or Mitsuba scene, since it starts with <{root.tag}>, not <scene>."
            )
        for element in root.iter():
            for key, value in element.attrib.items():
                element.set(
                    key,
                    re.sub(r"\$(\w+)", lambda match: self._defaults.get(match[1], match[0]), value).strip(),
                )
            if element.tag == "default":
                self._defaults.setdefault(element.get("name", ""), element.get("value", ""))
        self.parts.append((root, path.parent))
        for each in root.findall("path"):
            self._folders.insert(0, self.find(each.get("value", ""), path.parent))
        for include in root.findall("include"):
            self._read(self.find(include.get("filename", ""), path.parent), (*including, path.resolve()))

    def find(self, name: str, folder: Path) -> Path:
        """In the folders that <path> adds, the scene's, and last that of the file which names it."""
        places = [each / name.strip().replace("\\", "/") for each in (*self._folders, folder)]
        return next((place for place in places if os.path.exists(place)), places[-1])  # noqa: PTH110 (never raises)


def property_of(element: Element, name: str) -> str | None:
    return next((child.get("value") for child in element if child.get("name") == name), None)


def numbers_of(text: str, what: str, counts: tuple[int, ...]) -> FloatArray:
    try:
        numbers = np.array(text.replace(",", " ").split(), dtype=float)
    except ValueError:
        numbers = np.array([np.nan])
    if len(numbers) not in counts or not np.isfinite(numbers).all():
        wanted = "a finite number" if counts == (1,) else f"{' or '.join(map(str, counts))} finite numbers"
        raise InputError(f'{what} is "{text}", but must be {wanted}.')
    return numbers


def transform_of(shape: Element) -> FloatArray:
    """The 4 x 4 matrix from a shape's own coordinates to the scene's."""
    matrix = np.eye(4)
    for transform in shape.findall("transform"):
        for step in transform:
            matrix = _matrix_of(step) @ matrix
    return matrix


def _vector(step: Element, default: float) -> FloatArray:
    text = step.get("value") or " ".join(step.get(axis, str(default)) for axis in "xyz")
    return np.broadcast_to(numbers_of(text, step.tag, (1, 3)), 3)


def _matrix_of(step: Element) -> FloatArray:
    from trimesh.transformations import rotation_matrix

    matrix = np.eye(4)
    if step.tag == "translate":
        matrix[:3, 3] = _vector(step, 0.0)
    elif step.tag == "scale":
        matrix[:3, :3] = np.diag(_vector(step, 1.0))
    elif step.tag == "rotate":
        matrix = rotation_matrix(
            np.radians(numbers_of(step.get("angle", ""), "the angle", (1,))[0]), _vector(step, 0.0)
        )
    elif step.tag == "matrix":
        entries = numbers_of(step.get("value", ""), "the matrix", (9, 16))
        size = 3 if len(entries) == 9 else 4
        matrix[:size, :size] = entries.reshape(size, size)
    elif step.tag.lower() == "lookat":
        origin, target, up = (
            numbers_of(step.get(key, "0 1 0"), key, (3,)) for key in ("origin", "target", "up")
        )
        left = np.cross(up, target - origin)
        axes = np.column_stack([left, np.cross(target - origin, left), target - origin])
        matrix[:3, :3], matrix[:3, 3] = axes / np.linalg.norm(axes, axis=0), origin
    else:
        raise InputError(f"<{step.tag}> is no transform. Use translate, scale, rotate, matrix or lookat.")
    return matrix
