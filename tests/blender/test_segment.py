import csv

import bpy
import drilled_block
import numpy as np
import pytest
from geometry import rms
from mathutils import Matrix
from measurements import topology, values, vertices
from operator_calls import refused, run
from saved_scenes import open_block_scan
from source_meshes import add_source, select_faces

SHAPES = ["CYLINDER"] * 2 + ["PLANE"] * 6


def regions(obj):
    return [record.to_dict() for record in obj["surface_fit_regions"]]


def radii(obj):
    return sorted(record["radius"] for record in regions(obj) if "radius" in record)


def unwelded(obj):
    obj.modifiers.new("Triangles", "TRIANGULATE")
    obj.modifiers.new("Seams", "EDGE_SPLIT").split_angle = 0
    bpy.ops.object.convert(target="MESH")
    return obj


def cloud():
    scan = open_block_scan(0.05, 0.05, 0)
    return add_source(vertices(scan))


@pytest.mark.slow_except(slack=1e-5)
@pytest.mark.parametrize(
    ("make", "slack"),
    [
        (drilled_block.add_cad_mesh, 1e-5),
        (lambda: unwelded(drilled_block.add_cad_mesh()), 1e-5),
        (open_block_scan, 0.01),
        (cloud, 0.01),
    ],
    ids=["n-gons", "STL", "scan", "cloud"],
)
def test_finds_each_surface_of_a_block_once(make, slack):
    part = make()
    before = vertices(part)
    assert run("segment") == []
    assert sorted(record["shape"] for record in regions(part)) == SHAPES
    assert radii(part) == pytest.approx(
        [drilled_block.HOLE_RADIUS, drilled_block.FILLET_RADIUS], abs=slack
    )
    assert part.data.attributes["fit_region"].domain == ("FACE" if part.data.polygons else "POINT")
    assert np.mean(values(part, "fit_region") >= 0) > 0.995
    assert part.data.color_attributes.active_color_name == "fit_region_color"
    assert np.array_equal(vertices(part), before)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("cube", ["PLANE"] * 6),
        ("uv_sphere", ["SPHERE"]),
        ("ico_sphere", ["SPHERE"]),
        ("torus", ["TORUS"]),
        ("cone", ["CONE", "PLANE"]),
        ("cylinder", ["CYLINDER", "PLANE", "PLANE"]),
        ("grid", ["PLANE"]),
    ],
)
def test_knows_blenders_own_meshes(name, shapes):
    getattr(bpy.ops.mesh, f"primitive_{name}_add")(rotation=(1, 2, 3))
    run("segment")
    assert sorted(record["shape"] for record in regions(bpy.context.object)) == shapes


@pytest.mark.slow_except(segments=4)
@pytest.mark.parametrize("segments", [3, 4, 12])
def test_a_beveled_cube_has_its_corners(segments):
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.modifiers.new("Bevel", "BEVEL").segments = segments
    bpy.ops.object.convert(target="MESH")
    run("segment")
    shapes = [record["shape"] for record in regions(bpy.context.object)]
    assert [shapes.count(name) for name in ("PLANE", "CYLINDER", "SPHERE")] == [6, 12, 8]


@pytest.mark.slow
def test_leaves_freeform_unassigned():
    bpy.ops.mesh.primitive_monkey_add()
    bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = 2
    bpy.ops.object.convert(target="MESH")
    run("segment")
    assert np.mean(values(bpy.context.object, "fit_region") >= 0) < 0.25


def test_a_selected_part_leaves_the_other_regions():
    part = drilled_block.add_cad_mesh()
    select_faces(part, lambda face: abs(face.normal.y) > 0.9999)
    run("segment")
    assert len(regions(part)) == 2
    select_faces(part, lambda face: face.normal.z < -0.999)
    run("segment")
    assert len(regions(part)) == 3
    assert bpy.context.mode == "EDIT_MESH"
    assert part.data.total_face_sel == 2


def test_makes_face_sets_sharp_edges_and_objects():
    part = drilled_block.add_cad_mesh()
    made = run("segment", face_sets=True, sharp_edges=True, objects=True)
    assert sorted(obj["surface_fit"]["shape"] for obj in made) == SHAPES
    assert np.array_equal(values(part, ".sculpt_face_set"), values(part, "fit_region") + 2)
    # Both rims of the hole, both sides' outlines, and the three edges along Y that are not rounded.
    assert values(part, "sharp_edge").sum() == 2 * 32 + 2 * (8 + 4) + 3


@pytest.mark.slow
def test_square_up_makes_near_relations_exact():
    part = open_block_scan()
    run("segment", regularize=True)
    axes = np.array([record["axis"] for record in regions(part)])
    cosines = np.abs(axes @ axes.T)
    assert np.minimum(cosines, 1 - cosines).max() < 1e-9


def test_square_up_joins_axes_and_radii_only_within_its_limits():
    for x, z, radius in ((0, 0, 1), (0.005, 3, 1.01), (0.2, 6, 1.1)):
        bpy.ops.mesh.primitive_cylinder_add(
            radius=radius, location=(x, 0, z), rotation=(z / 6000, 0, 0)
        )
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.join()
    run("segment", regularize=True)
    tubes = [record for record in regions(bpy.context.object) if record["shape"] == "CYLINDER"]
    first, second, third = sorted(tubes, key=lambda record: record["center"][2])
    assert first["radius"] == pytest.approx(second["radius"], abs=1e-12)
    assert third["radius"] == pytest.approx(1.1, abs=1e-3)
    offsets = [np.subtract(tube["center"], first["center"]) for tube in (second, third)]
    apart = np.linalg.norm(np.cross(offsets, first["axis"]), axis=1)
    assert apart[0] < 1e-9
    assert apart[1] > 0.15


def test_clean_up_brings_a_soft_scan_five_times_nearer_without_folds():
    part = open_block_scan()
    before = rms(drilled_block.distance(vertices(part)))
    run("segment")
    run("clean_up")
    points = vertices(part)
    assert rms(drilled_block.distance(points)) < before / 5
    assert topology(part)[:2] == (0, 0)
    centers, normals = (
        np.array([getattr(f, n) for f in part.data.polygons]) for n in ("center", "normal")
    )
    rises = drilled_block.distance(centers + 2e-3 * normals) - drilled_block.distance(
        centers - 2e-3 * normals
    )
    assert rises.min() > 0
    corners = drilled_block.HALF_SIZE * np.array([(-1, -1, -1), (-1, 1, 1), (1, 1, -1)])
    assert np.linalg.norm(points[:, None] - corners, axis=2).min(axis=0).max() < 0.005


def test_clean_up_leaves_an_exact_mesh_and_segments_if_it_has_to():
    part = drilled_block.add_cad_mesh()
    before = vertices(part)
    run("clean_up")
    assert np.abs(vertices(part) - before).max() < 1e-5
    assert len(regions(part)) == 8


@pytest.mark.slow
@pytest.mark.parametrize("is_applied", [False, True])
def test_regions_follow_their_object(is_applied):
    part = open_block_scan(0.06)
    run("segment")
    motion = Matrix.LocRotScale((5, 1, 2), Matrix.Rotation(1, 3, (1, 1, 0)), (3, 3, 3))
    part.matrix_world = motion
    bpy.ops.object.transform_apply(location=is_applied, rotation=is_applied, scale=is_applied)
    run("clean_up")
    back = np.array(motion.inverted())
    assert rms(drilled_block.distance(vertices(part) @ back[:3, :3].T + back[:3, 3])) < 0.002
    assert radii(part) == pytest.approx(
        [3 * drilled_block.HOLE_RADIUS, 3 * drilled_block.FILLET_RADIUS], abs=0.06
    )


def test_a_region_is_selected_from_the_list():
    part = drilled_block.add_cad_mesh()
    run("segment")
    labels = values(part, "fit_region")
    run("select_region", index=2)
    run("select_region", index=4, extend=True)
    assert bpy.context.mode == "EDIT_MESH"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.array_equal([face.select for face in part.data.polygons], np.isin(labels, [2, 4]))
    with refused("no region 8"):
        run("select_region", index=8)


@pytest.mark.parametrize("name", ['=HYPERLINK("x")', "-1+1", "@A1;=2", "\t1E5", "Bräcket,\n007"])
def test_the_report_keeps_names_as_text(name, tmp_path):
    drilled_block.add_cad_mesh().name = name
    bpy.context.scene.unit_settings.length_unit = "MILLIMETERS"
    run("segment")
    run("export_regions", filepath=str(tmp_path / "part.csv"))
    with (tmp_path / "part.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["Name"] for row in rows] == [
        f"Region {number} of {name}".replace("\n", " ") for number in range(8)
    ]
    sizes = sorted(float(row["Radius (mm)"]) for row in rows if row["Shape"] == "Cylinder")
    assert sizes == pytest.approx([500, 600], abs=0.01)
    with refused("Could not write"):
        run("export_regions", filepath=str(tmp_path / "missing" / "part.csv"))
    assert [path.name for path in tmp_path.iterdir()] == ["part.csv"]


def drilled():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.4, depth=4, rotation=(np.pi / 2, 0, 0))
    drill = bpy.context.object
    bpy.ops.mesh.primitive_cylinder_add()
    bpy.context.object.modifiers.new("Hole", "BOOLEAN").object = drill


def beveled():
    bpy.ops.mesh.primitive_cylinder_add()
    bpy.context.object.modifiers.new("Bevel", "BEVEL").segments = 4


def rounded(decimals):
    part = drilled_block.add_cad_mesh()
    part.data.transform(Matrix.Rotation(0.4, 4, (1, 2, 3)))
    part.data.vertices.foreach_set("co", vertices(part).round(decimals).ravel())


@pytest.mark.parametrize(
    ("make", "shapes"),
    [
        (drilled, ["CYLINDER"] * 2 + ["PLANE"] * 2),
        (beveled, ["CYLINDER"] + ["PLANE"] * 2 + ["TORUS"] * 2),
        (lambda: rounded(3), SHAPES),
        (lambda: rounded(4), SHAPES),
    ],
    ids=["boolean", "beveled rim", "3 decimals", "4 decimals"],
)
def test_a_nearly_exact_model_is_not_shattered_and_hardly_moves(make, shapes):
    make()
    bpy.ops.object.convert(target="MESH")
    part = bpy.context.object
    before = vertices(part)
    run("clean_up")
    assert sorted(record["shape"] for record in regions(part)) == shapes
    assert np.linalg.norm(vertices(part) - before, axis=1).max() < 0.01


def test_clean_up_does_not_trust_regions_after_an_edit(tmp_path):
    part = drilled_block.add_cad_mesh()
    run("segment")
    select_faces(part, lambda face: face.normal.x < -0.999 and face.center.x < -1.9)
    bpy.ops.mesh.inset(thickness=0.3)
    bpy.ops.mesh.extrude_region_move(TRANSFORM_OT_translate={"value": (-1, 0, 0)})
    bpy.ops.object.mode_set(mode="OBJECT")
    before = vertices(part)
    with refused("has changed"):
        run("export_regions", filepath=str(tmp_path / "part.csv"))
    run("clean_up")
    assert np.abs(vertices(part) - before).max() < 1e-5
    assert len(regions(part)) == 13


@pytest.mark.slow
def test_noise_may_differ_across_a_scan():
    part = open_block_scan(0.06, noise=0)
    points = vertices(part)
    points += np.random.default_rng(0).normal(
        0, np.where(points[:, :1] > 0, 0.012, 0.002), points.shape
    )
    part.data.vertices.foreach_set("co", points.ravel())
    run("segment")
    assert sorted(record["shape"] for record in regions(part)) == SHAPES
