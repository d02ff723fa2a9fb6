"""The named parts of a mesh file, through trimesh."""

import io
import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.files.markup import parse_json
from raymap.formats.files.text import decode, read_bytes
from raymap.formats.maps import limits

_CUT_OFF = "the mesh is cut off: {}. Copy or export it again."


class Part(NamedTuple):
    names: list[str]
    """Its material's, if it has one, and then its own."""
    vertices: FloatArray
    triangles: IntArray


def read_parts(path: Path) -> list[Part]:
    kind, content = path.suffix.lower()[1:], read_bytes(path)
    try:
        if kind == "obj":
            parts = _obj_parts(decode(content, str(path)))
        else:
            parts = _scene_parts(_checked(content, kind, path), kind, path)
    except InputError:
        raise
    except Exception as error:  # trimesh raises whatever its parsers run into.
        raise InputError(f"the mesh is broken or cut off ({error}). Export it again.") from None
    parts = [part for part in parts if len(part.triangles)]
    if not parts:
        raise InputError("the file has no faces. Export it as a mesh, or a point cloud as PLY, PCD or LAS.")
    for part in parts:
        if part.triangles.min() < 0 or part.triangles.max() >= len(part.vertices):
            raise InputError(_CUT_OFF.format("a face names a vertex that it does not have"))
    return parts


def _checked(content: bytes, kind: str, path: Path) -> bytes:
    """trimesh would pass off the start of some files as the whole."""
    if kind == "stl":
        is_text = content.lstrip().lower().startswith(b"solid") and b"facet" in content[:1000].lower()
        if is_text and b"endsolid" not in content[-1000:].lower():
            raise InputError(_CUT_OFF.format("it does not end with endsolid"))
        if not is_text:
            size = 84 + 50 * struct.unpack_from("<I", content, 80)[0]
            if len(content) < size:
                raise InputError(_CUT_OFF.format(f"it has {len(content):,} of {size:,} bytes"))
            return content[:size]
    elif kind == "ply":
        check_ply_rows(content)
    else:
        text = content[20 : 20 + struct.unpack_from("<I", content, 12)[0]] if kind == "glb" else content
        text = decode(text, str(path)).encode()
        _check_compression(parse_json(text.decode(), path))
        return content if kind == "glb" else text
    return content


def _check_compression(document: dict[str, Any]) -> None:
    required = document.get("extensionsRequired", ())
    if "EXT_meshopt_compression" in required:
        raise InputError("the mesh is compressed. Export it again without meshopt compression.")
    if "KHR_draco_mesh_compression" in required:
        import_extra("DracoPy", "draco")
        most = max((each["count"] for each in document.get("accessors", ())), default=0)
        limits.check_count(most // 3, limits.MOST_ENTITIES, "triangles")


def check_ply_rows(content: bytes) -> None:
    header, _, body = content.partition(b"end_header")
    rows = sum(map(int, re.findall(rb"^element \w+ (\d+)", header, re.MULTILINE)))
    if b"format ascii" in header and (found := body.strip().count(b"\n") + 1) < rows:
        raise InputError(f"the file is cut off: it has {found:,} of {rows:,} rows. Copy or export it again.")


def _scene_parts(content: bytes, kind: str, path: Path) -> list[Part]:
    import trimesh

    resolver = trimesh.resolvers.FilePathResolver(str(path))
    scene: Any = trimesh.load_scene(
        io.BytesIO(content), kind, resolver, process=False, skip_materials=kind == "ply"
    )
    placed = [(node, *scene.graph[node]) for node in scene.graph.nodes_geometry]
    placed = [(node, matrix, name) for node, matrix, name in placed if hasattr(scene.geometry[name], "faces")]
    limits.check_count(
        sum(len(scene.geometry[name].faces) for *_, name in placed), limits.MOST_ENTITIES, "triangles"
    )
    parts = []
    for node, matrix, name in sorted(placed, key=lambda each: str(each[0])):
        mesh = scene.geometry[name]
        # trimesh leaves zeros in place of what it fails to unpack.
        if kind in ("glb", "gltf") and len(mesh.faces) and not mesh.vertices.any():
            raise InputError("a compressed part could not be unpacked. Export the mesh again without Draco.")
        material = getattr(getattr(mesh.visual, "material", None), "name", None)
        names = [
            str(each)
            for each in (material, name, node)
            if each and not re.fullmatch(r"geometry_\d+", str(each))
        ]
        vertices = np.asarray(mesh.vertices, float) @ matrix[:3, :3].T + matrix[:3, 3]
        parts.append(Part(names, vertices, np.asarray(mesh.faces, np.int64)))
    return parts


def _obj_parts(text: str) -> list[Part]:
    """trimesh loses the names of materials without their .mtl file, and fans out faces that are not convex."""
    vertices: list[list[float]] = []
    faces: dict[tuple[str, ...], list[list[int]]] = {}
    names = {"usemtl": "", "g": "", "o": ""}
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        key, *values = line.partition("#")[0].split() or [""]
        try:
            if key == "v":
                x, y, z = (float(value.replace(",", ".")) for value in values[:3])
                vertices.append([x, y, z])
            elif key == "f":
                first, second, third, *more = (int(value.partition("/")[0]) for value in values)
                face = [
                    each - 1 if each >= 0 else len(vertices) + each for each in (first, second, third, *more)
                ]
                faces.setdefault(tuple(names.values()), []).append(face)
            elif key in names:
                names[key] = " ".join(values)
        except ValueError:
            raise InputError(
                f'line {number}, "{line[:40]}", is broken or cut off. Export the mesh again.'
            ) from None
    limits.check_count(
        sum(len(face) - 2 for each in faces.values() for face in each), limits.MOST_ENTITIES, "triangles"
    )
    points, parts = np.array(vertices).reshape(-1, 3), []
    for labels, polygons in faces.items():
        triangles = np.array([each for face in polygons for each in _triangulated(face, points)], np.int64)
        parts.append(Part([label for label in labels if label], points, triangles.reshape(-1, 3)))
    return parts


def _triangulated(face: list[int], points: FloatArray) -> list[list[int]]:
    import shapely

    if len(face) == 3:
        return [face]
    fan = [[face[0], face[index], face[index + 1]] for index in range(1, len(face) - 1)]
    spokes = points[face[1:]] - points[face[0]]
    spanned = spokes[:-1, [1, 2, 0]] * spokes[1:, [2, 0, 1]] - spokes[:-1, [2, 0, 1]] * spokes[1:, [1, 2, 0]]
    normal = spanned.sum(axis=0)
    if not (spanned @ normal < 0).any():
        return fan
    flat = np.delete(points[face], np.abs(normal).argmax(), axis=1)
    index_at = dict(zip(map(tuple, flat.tolist()), face, strict=True))
    pieces = shapely.constrained_delaunay_triangles(shapely.make_valid(shapely.Polygon(flat)))
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3].tolist()
    known = [piece for piece in corners if all(tuple(corner) in index_at for corner in piece)]
    return (
        [[index_at[tuple(corner)] for corner in piece] for piece in known]
        if len(known) == len(corners)
        else fan
    )
