"""A finished part of a long job: named arrays in a ZIP archive, whose checksums show any damage."""

import zipfile
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from raymap.formats.files.atomic import staged_file

VERSION = 1


class UnsoundPart(Exception):
    """The file is damaged, of another version, or another part than the one wanted."""


def write_part(path: Path, identity: str, groups: Mapping[str, Mapping[str, np.ndarray]]) -> None:
    arrays: dict[str, Any] = {
        f"{group}.{name}": array for group, own in groups.items() for name, array in own.items()
    }
    with staged_file(path) as scratch, scratch.open("wb") as file:
        np.savez(file, version=VERSION, identity=identity, names=list(arrays), **arrays)


def read_part(path: Path, identity: str, group: str) -> dict[str, np.ndarray]:
    """One group's arrays, in the order that they were written in."""
    try:
        with zipfile.ZipFile(path) as archive:
            if _array(archive, "version") != VERSION or _array(archive, "identity") != identity:
                raise ValueError("it is not the part that was wanted")
            names = [name for name in _array(archive, "names").tolist() if name.startswith(f"{group}.")]
            return {name.partition(".")[2]: _array(archive, name) for name in names}
    except MemoryError:
        raise
    except Exception as error:  # Damage shows as any of a dozen errors of zipfile's and NumPy's.
        raise UnsoundPart(path) from error


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    # Read whole, so that the checksum is tested before the header is believed.
    return np.lib.format.read_array(BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
