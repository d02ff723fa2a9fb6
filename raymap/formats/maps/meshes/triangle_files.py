"""The bare triangles of one mesh file, through trimesh."""

import io
from pathlib import Path

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.errors import InputError
from raymap.formats.files.text import read_bytes


def read_triangles(path: Path, kind: str) -> tuple[FloatArray, IntArray]:
    """Vertices (n, 3) and triangles (m, 3). `kind` is the file's type: "ply", "obj" and so on."""
    import trimesh

    stream = io.BytesIO(read_bytes(path))
    try:
        if kind == "ply":  # A city is thousands of these, and a whole Trimesh for each would triple the time.
            loaded = trimesh.exchange.ply.load_ply(stream, fix_texture=False, skip_materials=True)
            vertices, faces = (
                loaded.get("vertices", ()),
                trimesh.geometry.triangulate_quads(loaded.get("faces", ())),
            )
        else:
            mesh = trimesh.load_mesh(stream, file_type=kind, process=False, skip_materials=True)
            vertices, faces = mesh.vertices, mesh.faces
        return np.asarray(vertices, np.float64).reshape(-1, 3), np.asarray(faces, np.int64).reshape(-1, 3)
    except Exception as error:  # trimesh raises whatever its parsers run into.
        raise InputError(f"{path}: the mesh is broken or cut off ({error}). Export it again.") from None
