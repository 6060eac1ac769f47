"""An operator that changes the source changes only what it is for."""

import bpy
import drilled_block
import numpy as np
import pytest
from geometry import grid, revolve
from grid_faces import grid_triangles
from mathutils import Matrix
from measurements import values, vertices
from operator_calls import fit, refused, run
from panel_text import sidebar_text
from saved_scenes import open_block_scan
from source_meshes import add_source, select_faces
from surface_fit.panels.region_overlay import needs_overlay
from surface_fit.scene.regions import read_colored_cells


def painted(obj):
    colors = obj.data.color_attributes
    for name, color in (("Dirt", (0, 0, 1, 1)), ("Scan", (1, 0, 0, 1))):
        colors.new(name, "BYTE_COLOR", "POINT").data.foreach_set(
            "color", color * len(obj.data.vertices)
        )
    colors.active_color_name, colors.default_color_name = "Scan", "Dirt"
    return obj


def roles(obj):
    return obj.data.color_attributes.active_color_name, obj.data.color_attributes.default_color_name


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("operator", ["segment", "clean_up"])
def test_painted_colors_stay_active_and_the_regions_are_drawn_over_them(operator, mode, tmp_path):
    part = painted(drilled_block.add_cad_mesh())
    select_faces(part, lambda face: True)
    bpy.ops.object.mode_set(mode=mode)
    run(operator)
    assert needs_overlay(part)
    corners, colors = read_colored_cells(part.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    assert len(np.unique(colors, axis=0)) == 8
    assert np.abs(drilled_block.distance(corners.reshape(-1, 3))).max() < 0.01
    bpy.ops.object.mode_set(mode="OBJECT")
    assert roles(part) == ("Scan", "Dirt")
    bpy.ops.wm.ply_export(filepath=str(tmp_path / "part.ply"))
    bpy.ops.wm.ply_import(filepath=str(tmp_path / "part.ply"))
    assert np.abs(values(bpy.context.object, "Col", "color") - (1, 0, 0, 1)).max() < 0.01


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("paint", [painted, lambda obj: obj])
def test_clear_regions_leaves_the_mesh_as_it_was_before_segment(paint, mode):
    def state():
        bpy.ops.object.mode_set(mode="OBJECT")
        names = {
            attribute.name
            for attribute in part.data.attributes
            if not attribute.name.startswith(".")
        }
        return names, roles(part), set(part.keys()), vertices(part).tolist()

    part = paint(drilled_block.add_cad_mesh())
    before = state()
    bpy.ops.object.mode_set(mode=mode)
    run("segment")
    run("clear_regions")
    assert part.mode == mode
    assert "Cylinder" not in sidebar_text()
    assert state() == before
    with refused("has regions"):
        run("clear_regions")


def test_clear_regions_gives_the_active_role_back_to_painted_colors():
    part = painted(drilled_block.add_cad_mesh())
    run("segment")
    part.data.color_attributes.active_color_name = "fit_region_color"  # As older files have it.
    run("clear_regions")
    assert roles(part)[0] in ("Scan", "Dirt")
    assert roles(part)[1] == "Dirt"


@pytest.mark.slow_except(operator="segment")
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda records: [record | {"version": 999} for record in records], "newer Surface Fit"),
        (lambda records: [record | {"center": "text"} for record in records], "damaged"),
        (lambda records: {"graph": records}, "damaged"),
        (lambda records: 7, "damaged"),
    ],
)
@pytest.mark.parametrize("operator", ["segment", "clean_up"])
def test_regions_that_cannot_be_read_are_not_overwritten_from_a_part(operator, change, cause):
    def stored():
        value = part["surface_fit_regions"]
        return (
            [record.to_dict() for record in value]
            if isinstance(value, list)
            else getattr(value, "to_dict", lambda: value)()
        )

    part = drilled_block.add_cad_mesh()
    run("segment")
    part["surface_fit_regions"] = changed = change(stored())
    select_faces(part, lambda face: face.normal.z > 0.99)
    with refused(f"{cause}.*Clear Regions"):
        run(operator)
    assert stored() == changed
    run("clear_regions")
    run(operator)


def half_tube(noise=0.01):
    """Off the origin, with both straight borders on x = 0."""
    u, v = grid(17, 8)
    points = revolve(np.pi * (u - 0.5), 1.0, 2 * v) + np.random.default_rng(0).normal(
        0, noise, (len(u), 3)
    )
    points[:, 0] += 0.05
    is_seam = (u == 0) | (u == 1)
    points[is_seam, 0] = 0
    return points, grid_triangles(17, 8), is_seam


@pytest.mark.parametrize("falloff", [0, 0.5])
def test_unwelded_faces_snap_as_welded_ones_do(falloff):
    points, triangles, _ = half_tube()
    outcomes = []
    for mesh in (
        (points, triangles),
        (points[triangles.ravel()], np.arange(triangles.size).reshape(-1, 3)),
    ):
        source = add_source(*mesh)
        select_faces(source, lambda face: face.center.y < 0.2)
        run("snap", shape="CYLINDER", falloff=falloff)
        bpy.ops.object.mode_set(mode="OBJECT")
        outcomes.append(vertices(source)[mesh[1]])
    assert np.abs(outcomes[0] - points[triangles]).max() > 0.01
    np.testing.assert_allclose(*outcomes, atol=1e-5)


def test_a_copy_of_some_faces_snaps_without_the_faces_under_it():
    points, triangles, _ = half_tube()
    source = add_source(points, triangles)
    select_faces(source, lambda face: abs(face.center.y) < 0.6 and 0.6 < face.center.z < 1.4)
    bpy.ops.mesh.duplicate()
    run("snap", shape="PLANE")
    bpy.ops.object.mode_set(mode="OBJECT")
    np.testing.assert_allclose(vertices(source)[: len(points)], points, atol=1e-6)
    copy = vertices(source)[len(points) :]
    assert np.linalg.svd(copy - copy.mean(axis=0))[1][2] < 1e-5


@pytest.mark.parametrize("by_object", [False, True])
def test_a_clipped_mirrors_seam_stays_shut_and_reaches_the_surface(by_object):
    points, triangles, is_seam = half_tube()
    source = add_source(points + by_object * np.array([3, 0, 0]), triangles)
    source.matrix_world = Matrix.LocRotScale((1, 2, 3), Matrix.Rotation(1, 3, (1, 2, 3)), (2, 2, 2))
    mirror = source.modifiers.new("Mirror", "MIRROR")
    mirror.use_clip = True
    if by_object:
        mirror.mirror_object = bpy.data.objects.new("Middle", None)
        bpy.context.collection.objects.link(mirror.mirror_object)
        mirror.mirror_object.matrix_world = source.matrix_world @ Matrix.Translation((3, 0, 0))
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    target, record = fit(shape="CYLINDER")
    run("snap", target=target.name)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.abs(values(source, "position", "vector")[is_seam, 0] - 3 * by_object).max() < 1e-5
    radii = np.linalg.norm(np.cross(vertices(source) - record["center"], record["axis"]), axis=1)
    assert np.abs(radii - record["radius"]).max() < 1e-4


@pytest.mark.slow
def test_clean_up_keeps_a_clipped_mirrors_seam_shut(tmp_path):
    part = open_block_scan(0.08)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.bisect(plane_co=(0, 0, 0), plane_no=(1, 0, 0), clear_inner=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    part.modifiers.new("Mirror", "MIRROR").use_clip = True
    is_seam = np.abs(vertices(part)[:, 0]) < 1e-6
    run("clean_up")
    assert is_seam.sum() > 50
    assert np.abs(vertices(part)[is_seam, 0]).max() < 1e-6
    assert np.abs(drilled_block.distance(vertices(part)[is_seam])).max() < 0.005
    run("export_regions", filepath=str(tmp_path / "part.csv"))  # Its regions are still current.
