"""Fit Subdivision Cage, judged by what Blender's own modifier makes of the cage."""

import bpy
import numpy as np
import pytest
from beveled_meshes import activated, prism
from geometry import grid, noisy, rms
from grid_faces import grid_triangles
from measurements import evaluated_vertices, fingerprint, mesh_distances, topology, values, vertices
from operator_calls import fit, refused, run
from scipy.spatial import KDTree
from source_meshes import add_source, select_faces
from surface_fit.core.subdivision.cage import WholeCage
from surface_fit.core.subdivision.limit_surface import Stencils
from surface_fit.scene.cages import read_cage

AXES = np.array([1.3, 1.0, 0.8])


def egg():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=5)
    scan = bpy.context.object
    scan.name, scan.scale = "Scan", AXES
    return scan


def off_egg(obj):
    return rms(np.linalg.norm(evaluated_vertices(obj) / AXES, axis=1) - 1)


def box_cage(cuts=3):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=cuts)
    bpy.ops.object.mode_set(mode="OBJECT")
    return bpy.context.object


def halved(cage):
    select_faces(cage, lambda face: face.center.x < 0)
    bpy.ops.mesh.delete(type="FACE")
    bpy.ops.object.mode_set(mode="OBJECT")
    cage.modifiers.new("Mirror", "MIRROR")
    return cage


def creased(cage, name, domain, choices):
    layer = cage.data.attributes.new(name, "FLOAT", domain).data
    layer.foreach_set("value", np.random.default_rng(0).choice(choices, len(layer)))
    return cage


def monkey():
    bpy.ops.mesh.primitive_monkey_add(rotation=(1, 2, 3))
    return bpy.context.object


CAGES = {
    "triangles and borders": monkey,
    "n-gons": lambda: prism([(0, 0), (2, 0), (3, 1), (1, 2), (-1, 1)]),
    "creases": lambda: creased(box_cage(1), "crease_edge", "EDGE", [0, 0, 0.2, 0.4, 0.5, 1]),
    "sharp vertices": lambda: creased(box_cage(1), "crease_vert", "POINT", [0, 0.3, 1]),
    "mirror": lambda: halved(creased(box_cage(1), "crease_edge", "EDGE", [0, 0, 1])),
    "corners": lambda: add_source(
        np.c_[np.transpose(grid(3, 3)), np.arange(9) % 2], grid_triangles(3, 3)
    ),
}


@pytest.mark.parametrize("name", CAGES)
def test_the_limit_surface_is_the_modifiers(name):
    obj = CAGES[name]()
    obj.location, obj.scale = (1, 2, 3), (1, 2, 1)
    modifier = obj.modifiers.new("Smooth", "SUBSURF")
    modifier.levels, modifier.quality = 3, 6
    modifier.boundary_smooth = "PRESERVE_CORNERS" if name == "corners" else "ALL"
    expected = evaluated_vertices(obj)
    whole = WholeCage.of(read_cage(obj, ""))
    points = Stencils.of(whole.topology, 16 * len(whole.topology.corners)).matrix @ whole.points
    assert len(points) == len(expected)
    gaps = KDTree(points).query(expected)[0]
    assert np.quantile(gaps, 0.98) < 1e-5
    assert gaps.max() < 0.01  # At the darts.


@pytest.mark.slow_except(scale=1)
@pytest.mark.parametrize("scale", [0.5, 1, 1.6])
def test_a_box_becomes_an_egg_with_even_quads(scale):
    scan, cage = egg(), box_cage()
    cage.scale = [scale] * 3
    before = fingerprint([scan])
    scan.select_set(True)
    assert run("subdivision") == []
    assert [modifier.type for modifier in cage.modifiers] == ["SUBSURF"]
    assert off_egg(cage) < 0.002
    areas = [face.area for face in cage.data.polygons]
    assert max(areas) < 5 * min(areas)  # As if the box were projected from its center.
    assert fingerprint([scan]) == before


@pytest.mark.slow
def test_the_figures_and_colors_tell_the_true_error():
    scan, cage = egg(), box_cage(1)
    scan.data.vertices.foreach_set(
        "co", (vertices(scan) / AXES * (1 + 0.05 * np.sin(7 * vertices(scan)[:, :1]))).ravel()
    )
    scan.data.update()
    cage.modifiers.new("Smooth", "SUBSURF").levels = 5
    run("subdivision", target="Scan", color_source=True)
    record, errors = cage["surface_fit"].to_dict(), values(cage, "fit_error")
    bpy.ops.object.convert(target="MESH")
    distances = mesh_distances(cage, vertices(scan))
    assert record["rms"] == pytest.approx(rms(distances), rel=0.03)
    assert np.abs(values(scan, "fit_error")) == pytest.approx(distances, abs=0.002)
    assert rms(errors) == pytest.approx(rms(distances), rel=0.3)


@pytest.mark.slow
def test_a_mirrored_half_stays_on_its_mirror():
    egg().rotation_euler.x = np.pi
    cage = halved(box_cage())
    seam = np.abs(vertices(cage)[:, 0]) < 1e-6
    run("subdivision", target="Scan")
    assert np.abs(vertices(cage)[seam, 0]).max() < 1e-6
    assert off_egg(cage) < 0.002


@pytest.mark.slow
def test_creases_let_a_cage_keep_sharp_edges():
    bpy.ops.mesh.primitive_cube_add(size=2.4, rotation=(0.05, 0, 0.1))
    scan = bpy.context.object
    cage = box_cage(2)
    middles = vertices(cage)[[edge.vertices for edge in cage.data.edges]].mean(axis=1)
    is_edge = np.isclose(np.abs(middles), 1).sum(axis=1) > 1
    cage.data.attributes.new("crease_edge", "FLOAT", "EDGE").data.foreach_set(
        "value", np.float32(is_edge)
    )
    run("subdivision", target=scan.name)
    assert mesh_distances(scan, evaluated_vertices(cage)).max() < 0.01
    assert KDTree(vertices(cage)).query(vertices(scan))[0].max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("faces", [True, False])
def test_an_open_patch_covers_only_its_own_part_of_a_scan(faces):
    def height(x, y):
        return 0.2 * np.sin(2 * x) * np.cos(y)

    x, y = 6 * np.array(grid(120, 120)) - 3
    scan = add_source(
        noisy(np.c_[x, y, height(x, y)], 0.002), grid_triangles(120, 120) if faces else ()
    )
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=8, y_subdivisions=8, location=(0, 0, 0.1))
    cage = bpy.context.object
    before = vertices(cage)
    run("subdivision", target=scan.name)
    x, y, z = evaluated_vertices(cage).T
    assert rms(z - height(x, y)) < 0.003
    assert np.abs(vertices(cage) - before)[:, :2].max() < 0.12


@pytest.mark.slow
@pytest.mark.parametrize("by", ["group", "selection"])
def test_pinned_vertices_stay(by):
    egg()
    cage = box_cage()
    before = vertices(cage)
    is_pinned = before[:, 2] < -0.1
    if by == "group":
        cage.vertex_groups.new(name="Pins").add(np.flatnonzero(is_pinned).tolist(), 1, "REPLACE")
        cage.modifiers.new("Smooth", "SUBSURF")
        run("subdivision", target="Scan", pinned="Pins")
    else:
        select_faces(cage, lambda face: face.center.z > 0)
        run("subdivision", target="Scan")
        assert bpy.context.mode == "EDIT_MESH"
        bpy.ops.object.mode_set(mode="OBJECT")
    assert np.array_equal((vertices(cage) == before).all(axis=1), is_pinned)


@pytest.mark.slow
def test_a_second_run_remembers_the_scan():
    egg()
    cage = box_cage()
    run("subdivision", target="Scan")
    cage.scale = (1.1, 1.1, 1.1)
    assert run("subdivision") == []
    assert off_egg(cage) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("remesher", ["VOXEL", "QUADRIFLOW"])
def test_a_scan_alone_gets_a_new_cage(remesher):
    before = fingerprint([scan := egg()])
    cage, record = fit("subdivision", remesher=remesher, faces=200)
    assert 140 < len(cage.data.polygons) < 280
    assert topology(cage)[:2] == (0, 0)
    assert topology(cage)[2] > 0
    assert off_egg(cage) < 0.003
    assert record["sources"] == ["Scan"]
    assert fingerprint([scan]) == before
    assert len(bpy.data.meshes) == 2


def pin_all(cage):
    cage.vertex_groups.new(name="All").add(list(range(len(cage.data.vertices))), 1, "REPLACE")


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda cage: None, {"target": "Nothing"}, "no mesh or point cloud named"),
        (lambda cage: None, {"target": "Cube"}, "the cage itself"),
        (lambda cage: None, {"pinned": "Nothing"}, "no vertex group"),
        (pin_all, {"pinned": "All"}, "Every vertex"),
        (lambda cage: cage.data.clear_geometry(), {}, "no faces"),
        (lambda cage: setattr(cage, "location", (20, 0, 0)), {}, "far from the scan"),
        (lambda cage: setattr(cage, "scale", (0, 0, 0)), {}, "no size"),
        (lambda cage: setattr(cage.data.vertices[0], "co", [np.nan] * 3), {}, "no valid position"),
        (lambda cage: cage.modifiers.new("S", "SUBSURF"), {"target": ""}, "with no scan"),
    ],
)
def test_bad_input_is_refused_and_left_alone(change, options, cause):
    egg()
    change(cage := box_cage())
    bpy.context.view_layer.update()
    before = vertices(cage) if cage.data.vertices else None
    with refused(cause):
        run("subdivision", **({"target": "Scan"} | options))
    assert before is None or np.array_equal(vertices(cage), before, equal_nan=True)
    assert "surface_fit" not in cage


@pytest.mark.parametrize(("faces", "cause"), [(False, "bare points"), (True, "open sheet")])
def test_no_cage_is_made_for_what_has_no_inside(faces, cause):
    x, y = grid(30, 30)
    activated(add_source(np.c_[x, y, 0.2 * x * y], grid_triangles(30, 30) if faces else ()))
    with refused(cause):
        run("subdivision")


@pytest.mark.slow
def test_undo_puts_the_cage_back():
    egg()
    name = box_cage().name
    bpy.ops.ed.undo_push()
    before = fingerprint([bpy.data.objects[name]])
    bpy.ops.surface_fit.subdivision("EXEC_DEFAULT", True, target="Scan")
    assert fingerprint([bpy.data.objects[name]]) != before
    bpy.ops.ed.undo()
    assert fingerprint([bpy.data.objects[name]]) == before
    assert not bpy.data.objects[name].modifiers


@pytest.mark.slow
def test_a_cage_is_no_surface_for_step(tmp_path):
    egg()
    cage = box_cage()
    run("subdivision", target="Scan")
    assert cage["surface_fit"]["shape"] == "SUBDIVISION"
    with refused("Rebuild Part"):
        run("export_step", filepath=str(tmp_path / "cage.step"))
