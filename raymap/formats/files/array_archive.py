"""Writing an array into a NumPy .npz file piece by piece, so that it need not fit in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import numpy as np
from numpy.typing import DTypeLike


@contextmanager
def streamed_array(
    path: Path, name: str, shape: tuple[int, ...], dtype: DTypeLike, *, compress: bool, **others: Any
) -> Iterator[IO[bytes]]:
    """Gives a file that takes the array's bytes in C order. The `others` are stored beside it."""
    with ZipFile(path, "w", ZIP_DEFLATED if compress else ZIP_STORED, compresslevel=1) as archive:
        for key, value in others.items():
            with archive.open(f"{key}.npy", "w") as member:
                np.save(member, value)
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": tuple(map(int, shape))}
            np.lib.format.write_array_header_1_0(member, header)
            yield member
