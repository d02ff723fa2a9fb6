"""Writing any map in another format."""

from pathlib import Path

from raymap.errors import InputError
from raymap.formats.maps.native import write_native
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.values import as_frequencies
from raymap.site import Site

_NATIVE = (".geojson", ".json")
_MESHES = (".glb", ".gltf", ".obj", ".ply", ".stl")


def convert(site: Site | FilePath, path: FilePath, *, frequency_hz: float | str = 28e9) -> None:
    """Write a map in the format that the name of `path` ends in.

    Args:
        site: A `Site`, a map file or an example's name.
        path: .geojson for the native map; .glb, .gltf, .obj, .ply or .stl for a mesh; .xml for a Sionna RT scene.
        frequency_hz: For a Sionna scene: where to take the values of materials that Sionna lacks.
    """
    path = checked_target(path)
    frequencies_hz = as_frequencies(frequency_hz)
    if len(frequencies_hz) > 1:
        raise InputError("a Sionna scene has one frequency. Give one.")
    site = as_site(site)
    if path.suffix.lower() in _NATIVE:
        write_native(site, path)
    elif path.suffix.lower() in _MESHES:
        from raymap.formats.maps.meshes.writer import write_mesh

        write_mesh(site, path)
    else:
        from raymap.formats.maps.sionna.writer import write_mitsuba
        from raymap.physics.walls import permittivity

        write_mitsuba(site, path, frequencies_hz[0], permittivity)


def checked_target(target: FilePath) -> Path:
    path = Path(target).expanduser()
    if path.suffix.lower() not in (*_NATIVE, *_MESHES, ".xml"):
        raise InputError(
            f"{target}: the name must end in .geojson for the native map, {', '.join(_MESHES)} for a mesh, "
            "or .xml for a Sionna scene."
        )
    return path
