"""The named arrays of a NumPy or MATLAB file."""

import io
import warnings
from typing import Any

import numpy as np

from raymap.errors import InputError
from raymap.formats.files.extras import import_extra

_HDF5_MARK = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512


def named_arrays(content: bytes, label: str) -> dict[str, Any] | None:
    """None if the content is of neither kind. The fields of a MATLAB struct stand beside the other variables."""
    if _HDF5_MARK in (content[:4], content[_MATLAB_HEADER_BYTES : _MATLAB_HEADER_BYTES + 4]):
        read = _from_hdf5
    elif content.startswith(b"MATLAB"):
        read = _from_matlab
    elif content.startswith(b"PK") and b".npy" in content[:300]:
        read = _from_numpy
    elif content.startswith(b"\x93NUMPY"):
        raise InputError(f"{label}: this is one bare array. Save it with its axes, by numpy.savez.")
    else:
        return None
    try:
        return read(io.BytesIO(content))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    except Exception as error:  # The three libraries pass on whatever their parsers raise.
        raise InputError(
            f"{label}: it is damaged, or holds more than arrays of numbers ({error}). Save it again."
        ) from error


def _from_numpy(file: io.BytesIO) -> dict[str, Any]:
    with np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def _from_matlab(file: io.BytesIO) -> dict[str, Any]:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"):
        variables = loadmat(file, simplify_cells=True)
    arrays = {}
    for name, value in variables.items():
        if not name.startswith("__"):
            arrays.update(value if isinstance(value, dict) else {name: value})
    return arrays


def _from_hdf5(file: io.BytesIO) -> dict[str, Any]:
    """As MATLAB writes with -v7.3: the axes backwards, and complex numbers as records."""
    h5py = import_extra("h5py", "matlab")
    arrays = {}

    def gather(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not path.startswith("#"):
            values = np.asarray(item[()]).T
            is_complex = values.dtype.names == ("real", "imag")
            arrays[path.rpartition("/")[2]] = values["real"] + 1j * values["imag"] if is_complex else values

    with h5py.File(file) as opened:
        opened.visititems(gather)
    return arrays
