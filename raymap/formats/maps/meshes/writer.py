"""Writing a site as a mesh, for Blender and other viewers."""

from pathlib import Path

import trimesh
from trimesh.visual import TextureVisuals
from trimesh.visual.material import PBRMaterial

from raymap.formats.files.atomic import staged_file
from raymap.formats.maps.meshes.welded import SheetMesh, sheet_meshes
from raymap.site import Site

_COLOURS = {
    "brick": (170, 85, 60, 255),
    "drywall": (235, 232, 225, 255),
    "wood": (190, 140, 85, 255),
    "glass": (150, 210, 235, 110),
    "metal": (120, 130, 145, 255),
    "ground": (125, 145, 105, 255),
}
_GREY = (175, 175, 175, 255)


def write_mesh(site: Site, path: Path) -> None:
    meshes, kind = sheet_meshes(site), path.suffix.lower()[1:]
    if kind == "obj":
        content = _obj(meshes).encode()
    elif kind in ("ply", "stl"):
        parts = [trimesh.Trimesh(mesh.vertices, mesh.triangles, process=False) for mesh in meshes]
        content = trimesh.util.concatenate(parts).export(None, file_type=kind)
    else:
        scene = _gltf_scene(meshes)
        gltf = trimesh.exchange.gltf
        content = (
            gltf.export_glb(scene)
            if kind == "glb"
            else gltf.export_gltf(scene, embed_buffers=True)["model.gltf"]
        )
    with staged_file(path) as scratch:
        scratch.write_bytes(content)


def _label(mesh: SheetMesh, index: int) -> str:
    return f"{'ground' if mesh.finish.role == 'terrain' else mesh.finish.role}_{index}"


def _gltf_scene(meshes: list[SheetMesh]) -> trimesh.Scene:
    scene = trimesh.Scene()
    for index, mesh in enumerate(meshes):
        name = mesh.finish.material
        colour = next((colour for word, colour in _COLOURS.items() if word in name), _GREY)
        look = PBRMaterial(
            name,
            baseColorFactor=colour,
            metallicFactor=0.0,
            doubleSided=True,
            alphaMode="BLEND" if colour[3] < 255 else None,
        )
        y_up = mesh.vertices[:, [0, 2, 1]] * [1.0, 1.0, -1.0]
        part = trimesh.Trimesh(y_up, mesh.triangles, visual=TextureVisuals(material=look), process=False)
        scene.add_geometry(part, geom_name=_label(mesh, index))
    return scene


def _obj(meshes: list[SheetMesh]) -> str:
    lines, count = ["# Metres, z up"], 1
    for index, mesh in enumerate(meshes):
        lines += [f"o {_label(mesh, index)}", f"usemtl {mesh.finish.material}"]
        lines += [f"v {x!r} {y!r} {z!r}" for x, y, z in mesh.vertices.tolist()]
        lines += [f"f {a} {b} {c}" for a, b, c in (mesh.triangles + count).tolist()]
        count += len(mesh.vertices)
    return "\n".join([*lines, ""])
