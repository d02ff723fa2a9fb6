import numpy as np
import pytest
import trimesh

import raymap
from raymap import InputError

CONCRETE = """<bsdf type="itu-radio-material" id="m">
<string name="type" value="concrete"/><float name="thickness" value="0.2"/></bsdf>"""
QUAD = """ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z
element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n2 0 0\n2 0 3\n0 0 3\n4 0 1 2 3\n"""


def shape(inside='<ref id="m"/>', name="quad.ply"):
    return f'<shape type="{name[-3:]}" id="wall"><string name="filename" value="{name}"/>{inside}</shape>'


@pytest.fixture
def load(tmp_path):
    (tmp_path / "quad.ply").write_text(QUAD)

    def load(body, prolog="", **options):
        (tmp_path / "scene.xml").write_text(f'{prolog}<scene version="2.1.0">{body}</scene>')
        return raymap.load(tmp_path / "scene.xml", **options)

    return load


def test_a_quad_with_its_material(load):
    (mesh,) = load(CONCRETE + shape()).meshes
    assert (mesh.material, mesh.thickness_m, mesh.role, len(mesh.triangles)) == ("concrete", 0.2, "sheet", 2)


@pytest.mark.parametrize("name", ["mat-itu_plasterboard", "itu_plasterboard.001"])
def test_materials_as_blender_names_them(load, name):
    (mesh,) = load(
        f'<bsdf type="twosided" id="{name}"><bsdf type="diffuse"/></bsdf>' + shape(f'<ref id="{name}"/>')
    ).meshes
    assert (mesh.material, mesh.thickness_m) == ("drywall", 0.1)


def test_a_material_of_the_scenes_own(load):
    site = load(
        shape('<bsdf type="radio-material" id="glass"><float name="relative_permittivity" value="4"/></bsdf>')
    )
    assert (site.material(site.meshes[0].material).permittivity, site.material("glass").permittivity) == (
        4,
        6.31,
    )


def test_transforms_defaults_and_includes(load, tmp_path):
    (tmp_path / "materials.xml").write_text(f"<scene>{CONCRETE}</scene>")
    steps = '<transform name="to_world"><scale value="2"/><rotate z="1" angle="90"/><translate x="$east"/></transform>'
    site = load(
        '<default name="east" value="5"/><include filename="materials.xml"/>' + shape(f'<ref id="m"/>{steps}')
    )
    np.testing.assert_allclose(site.bounds(), [(5, 0, 0), (5, 4, 6)], atol=1e-12)


@pytest.mark.parametrize(("roofed", "roles"), [(False, ["terrain", "shell", "shell"]), (True, ["sheet"] * 4)])
def test_a_city_is_told_from_a_hall(load, tmp_path, roofed, roles):
    rectangle = """<shape type="rectangle"><ref id="m"/>
    <transform><scale value="100"/><translate z="{}"/></transform></shape>"""
    for index, x in enumerate((-60, 60)):
        trimesh.creation.box(bounds=[(x - 15, -15, 0), (x + 15, 15, 12)]).export(tmp_path / f"{index}.obj")
    site = load(
        CONCRETE
        + rectangle.format(0)
        + shape(name="0.obj")
        + shape(name="1.obj")
        + rectangle.format(14) * roofed
    )
    assert [mesh.role for mesh in site.meshes] == roles


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (CONCRETE + shape(name="gone.ply"), 'shape "wall".*gone.ply'),
        (shape(), 'refers to the material "m"'),
        (CONCRETE.replace('"concrete"', '"concret"') + shape(), 'Did you mean "concrete"'),
        (CONCRETE.replace("0.2", "nan") + shape(), 'thickness is "nan"'),
        (CONCRETE + '<shape type="sphere"><ref id="m"/></shape>', "PLY or OBJ"),
        (CONCRETE, "no shape"),
        ("<shape>", "broken or cut off"),
        ('<include filename="scene.xml"/>', "includes itself"),
    ],
)
def test_faults_are_named(load, body, message):
    with pytest.raises(InputError, match=f"scene.xml.*{message}"):
        load(body)


def test_entities_are_not_expanded(load):
    with pytest.raises(InputError, match="entities"):
        load("&a;", '<!DOCTYPE scene [<!ENTITY a "b">]>')


def test_search_paths_aliases_and_the_meshes_of_an_included_file(load, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/other.ply").write_text(QUAD)
    (tmp_path / "sub/part.xml").write_text(f"<scene>{shape()}</scene>")
    plain = load(CONCRETE + shape()).meshes
    assert load(CONCRETE + '<path value="sub"/>' + shape(name="other.ply")).meshes == plain
    assert load(CONCRETE + '<alias id="m" as="n"/>' + shape('<ref id="n"/>')).meshes == plain
    assert load(CONCRETE + '<include filename="sub/part.xml"/>').meshes == plain


def test_the_material_map_names_what_the_scene_does_not(load):
    scene = '<bsdf type="diffuse" id="mat-outer"/>' + shape('<ref id="mat-outer"/>')
    assert [mesh.material for mesh in load(scene, material_map={"outer": "brick"}).meshes] == ["brick"]


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
def test_a_material_that_sionna_lacks_where_it_loads_a_scene_is_written_out(tmp_path):
    """ITU-R P.2040 gives floorboard from 50 GHz, and Sionna loads at 3.5 GHz."""
    raymap.convert(
        raymap.Site().add(raymap.Wall((0, 0), (2, 0), "floorboard")), tmp_path / "a.xml", frequency_hz=60e9
    )
    assert '<bsdf type="radio-material"' in (tmp_path / "a.xml").read_text()
