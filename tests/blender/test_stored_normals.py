"""Stored normals follow the vertices that move, and stay where nothing moved."""

import bpy
import drilled_block
import numpy as np
import pytest
from grid_faces import grid_triangles
from measurements import values, vertices
from operator_calls import run
from saved_scenes import open_block_scan
from source_meshes import add_source, select_faces

FREE = pytest.mark.skipif(bpy.app.version < (4, 5), reason="free normals came with Blender 4.5")
KINDS = ["TANGENT", *(pytest.param(domain, marks=FREE) for domain in ("CORNER", "POINT", "FACE"))]


def shading(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    return np.array([normal.vector for normal in obj.data.corner_normals])


def degrees(first, second):
    return np.degrees(
        np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), np.sum(first * second, -1))
    )


def store(obj, kind, normals=None):
    """Store the mesh's own smooth normals, or these for its vertices, as an importer does."""
    mesh = obj.data
    mesh.shade_smooth()
    by_vertex = (
        np.array([vertex.normal for vertex in mesh.vertices]) if normals is None else normals
    )
    if kind == "TANGENT":
        mesh.normals_split_custom_set_from_vertices(by_vertex.tolist())
        return
    stored = {
        "POINT": by_vertex,
        "CORNER": by_vertex[[loop.vertex_index for loop in mesh.loops]],
        "FACE": np.array([face.normal for face in mesh.polygons]),
    }
    attribute = mesh.attributes.new("custom_normal", "FLOAT_VECTOR", kind)
    attribute.data.foreach_set("vector", stored[kind].ravel())
    mesh.update()


def is_free(obj):
    stored = obj.data.attributes.get("custom_normal")
    return stored is not None and stored.data_type == "FLOAT_VECTOR"


def weighted_box():
    bpy.ops.mesh.primitive_cube_add()
    box = bpy.context.object
    box.data.shade_smooth()
    box.modifiers.new("Bevel", "BEVEL")
    box.modifiers.new("Normals", "WEIGHTED_NORMAL").weight = 100
    bpy.ops.object.convert(target="MESH")
    return box


def noisy_sheet():
    points = np.mgrid[:1:30j, :1:30j, :1].reshape(3, -1).T
    points[:, 2] = np.random.default_rng(0).normal(0, 0.003, len(points))
    return add_source(points, grid_triangles(30, 30))


@pytest.mark.slow_except(mode="EDIT")
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize(
    ("operator", "options"), [("clean_up", {}), ("segment", {"sharp_edges": True})]
)
def test_weighted_normals_stay_on_a_clean_part(operator, options, mode):
    box = weighted_box()
    before = shading(box)
    bpy.ops.object.mode_set(mode=mode)
    run(operator, **options)
    assert degrees(before, shading(box)).max() < 0.1
    assert values(box, "sharp_edge").all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_marking_sharp_edges_turns_no_stored_normal(kind):
    part = open_block_scan(0.08)
    store(part, kind)
    before = shading(part)
    run("segment", sharp_edges=True)
    assert values(part, "sharp_edge").any()
    assert degrees(before, shading(part)).max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_cleaned_scan_shades_as_the_true_part(kind):
    part = open_block_scan(0.08)
    store(part, kind)
    run("clean_up")
    normals = shading(part)
    faces = np.array([face.normal for face in part.data.polygons for _ in face.vertices])
    is_flat = np.abs(faces).max(axis=1) > 1 - 1e-5
    assert is_flat.mean() > 0.7
    assert np.quantile(degrees(normals, faces)[is_flat], 0.99) < 3
    assert is_free(part) == (kind != "TANGENT")


@pytest.mark.parametrize("kind", KINDS)
def test_snapping_changes_the_normals_of_the_snapped_part_alone(kind):
    sheet = noisy_sheet()
    store(sheet, kind)
    before = shading(sheet)
    select_faces(sheet, lambda face: face.center.x < 0.5)
    run("snap", shape="PLANE")
    after, x = shading(sheet), vertices(sheet)[[loop.vertex_index for loop in sheet.data.loops], 0]
    assert degrees(before, after)[x > 0.6].max() < 0.1
    assert degrees(before, after[x < 0.4][0])[x < 0.4].max() > 5
    assert degrees(after, after[x < 0.4][0])[x < 0.4].max() < 0.1
    assert kind == "TANGENT" or sheet.data.attributes["custom_normal"].domain == kind


@pytest.mark.parametrize("kind", KINDS[:3])
def test_true_normals_of_a_noisy_scan_stay_true(kind):
    sheet = noisy_sheet()
    up = np.sign(sheet.data.polygons[0].normal.z) * np.eye(3)[2]
    store(sheet, kind, np.tile(up, (900, 1)))
    run("snap", shape="PLANE")
    assert vertices(sheet)[:, 2].std() < 0.0005  # It was 0.003.
    assert degrees(shading(sheet), up).max() < 0.2


def test_weighted_normals_turn_with_their_face():
    bpy.ops.mesh.primitive_grid_add(location=(0, 0, 1), rotation=(0.05, 0, 0))
    (target,) = run(shape="PLANE")
    box = weighted_box()
    top = max(box.data.polygons, key=lambda face: face.center.z).index
    select_faces(box, lambda face: face.index == top)
    run("snap", target=target.name)
    normals, face = shading(box), box.data.polygons[top]
    assert degrees(np.array(face.normal), (0, -np.sin(0.05), np.cos(0.05))) < 0.01
    assert degrees(normals[list(face.loop_indices)], np.array(face.normal)).max() < 1


def test_a_clouds_normals_follow_its_points():
    bpy.ops.mesh.primitive_grid_add(rotation=(0.5, 0, 0))
    (target,) = run(shape="PLANE")
    cloud = add_source(np.mgrid[:1:30j, :1:30j, :1].reshape(3, -1).T)
    cloud.data.attributes.new("normal", "FLOAT_VECTOR", "POINT").data.foreach_set(
        "vector", [0, 0, -1] * 900
    )
    run("snap", target=target.name)
    assert (
        degrees(values(cloud, "normal", "vector"), np.array([0, np.sin(0.5), -np.cos(0.5)])).max()
        < 0.1
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_resized_fillet_gets_true_normals_of_the_same_kind(kind):
    part = drilled_block.add_cad_mesh()
    store(part, kind)
    select_faces(part, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    run("resize_fillet", radius=0.3)
    normals, corners = (
        shading(part),
        vertices(part)[[loop.vertex_index for loop in part.data.loops]],
    )
    is_round = np.array(
        [
            0.01 < face.normal.x < 0.999 and face.center.x > 1
            for face in part.data.polygons
            for _ in face.vertices
        ]
    )
    assert degrees(normals, (corners - (1.7, 0, 0.4)) * (1, 0, 1))[is_round].max() < 0.5
    assert is_free(part) == (kind != "TANGENT")
    assert "surface_fit_normal" not in part.data.attributes
