"""A change by faces gives the same design as Blender models with the other size."""

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
import pytest
from beveled_meshes import activated, bevel, beveled, box, combined, prism, rod, selection
from mathutils import Vector
from measurements import crossings, fingerprint, mesh_distances, topology, vertices
from operator_calls import refused, result_or_refusal, run
from source_meshes import select_faces


def plate(radius=0.5, x=-1.0, height=1.0, width=4.0, boss=True, hole=True, rounded=False):
    """A plate in triangles, with a hole at `x` and a boss up to z = 2."""
    obj = box(width, 3, height, (width / 2 - 2, 0, 0))
    if hole:
        combined(rod(radius, 4, (x, 0, -1)), obj, "DIFFERENCE")
    if boss:
        combined(rod(0.4, 1.5, (1, 0, 0.5)), obj, "UNION")
    if rounded:
        beveled(obj, width=0.08, segments=4)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.quads_convert_to_tris()
    bpy.ops.object.mode_set(mode="OBJECT")
    return activated(obj)


def is_hole(face):
    return abs(face.normal.z) < 0.01 and -1.9 < face.center.x < 0.3 and abs(face.center.y) < 1.4


def is_boss(face):
    return abs(face.normal.z) < 0.01 and face.center.z > 1.1


def is_top(face):
    return face.normal.z > 0.9999 and face.center.z < 1.9


def is_end(face):
    return face.normal.x > 0.9999 and face.center.x > 1.45


def select_one(obj, wanted):
    """Select the largest of the wanted polygons, since some of a face stands for all of it."""
    bpy.ops.object.mode_set(mode="OBJECT")
    largest = max(filter(wanted, obj.data.polygons), key=lambda face: face.area).index
    select_faces(obj, lambda face: face.index == largest)


def assert_same_shape(obj, known):
    bpy.ops.object.mode_set(mode="OBJECT")
    assert topology(obj) == pytest.approx(topology(known), abs=1e-3)
    assert mesh_distances(known, vertices(obj)).max() < 1e-3
    assert sum(face.area for face in obj.data.polygons) == pytest.approx(
        sum(face.area for face in known.data.polygons), rel=1e-4
    )


CHANGES = {
    "wider hole": (is_hole, "resize_faces", {"radius": 0.75}, {"radius": 0.75}),
    "narrower hole": (is_hole, "offset_faces", {"distance": 0.2}, {"radius": 0.3}),
    "thicker plate": (is_top, "offset_faces", {"distance": 0.4}, {"height": 1.4}),
    "moved hole": (is_hole, "move_faces", {"offset": (0.7, 0, 0)}, {"x": -0.3}),
    "longer plate": (is_end, "move_faces", {"offset": (1, 0.5, 0)}, {"width": 5}),
    "no hole": (is_hole, "delete_faces", {}, {"hole": False}),
    "no boss": (is_boss, "delete_faces", {}, {"boss": False}),
}


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("name", CHANGES)
def test_a_change_gives_the_design_with_the_other_size(name, rounded):
    wanted, operator, options, sizes = CHANGES[name]
    known, obj = plate(rounded=rounded, **sizes), plate(rounded=rounded)
    select_one(obj, wanted)
    run(operator, **options)
    assert_same_shape(obj, known)


def test_a_draft_keeps_its_angle():
    obj = prism(np.array([(0, 0), (3, 0), (2, 1), (0, 1)]))
    select_one(obj, lambda face: face.normal.y > 0.99)
    run("offset_faces", distance=0.5)
    assert_same_shape(obj, prism(np.array([(0, 0), (3, 0), (1.5, 1.5), (0, 1.5)])))


def test_lengths_are_in_the_world_on_a_mirrored_and_unwelded_mesh():
    known, obj = plate(radius=0.75, x=-0.6), plate()
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    bmesh.ops.split_edges(mesh, edges=mesh.edges)
    mesh.to_mesh(obj.data)
    obj.scale = -2, 2, 2
    select_one(obj, is_hole)
    run("move_faces", offset=(-0.8, 0, 0))
    run("resize_faces", radius=1.5)
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.remove_doubles()
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.scale = 1, 1, 1
    bpy.context.view_layer.update()
    assert_same_shape(obj, known)


def test_a_refilled_face_keeps_its_uvs_and_its_material():
    obj = plate()
    mesh = obj.data
    corners = [loop.vertex_index for loop in mesh.loops]
    mesh.uv_layers.new().data.foreach_set("uv", vertices(obj)[corners, :2].ravel())
    mesh.polygons.foreach_set("material_index", [int(is_top(face)) for face in mesh.polygons])
    select_one(obj, is_hole)
    run("delete_faces")
    bpy.ops.object.mode_set(mode="OBJECT")
    uvs = np.array([corner.uv for corner in mesh.uv_layers.active.data])
    corners = [loop.vertex_index for loop in mesh.loops]
    assert uvs == pytest.approx(vertices(obj)[corners, :2], abs=1e-5)
    assert all(face.material_index == is_top(face) for face in mesh.polygons)


@pytest.mark.parametrize(
    ("wanted", "operator", "options", "cause"),
    [
        (is_hole, "resize_faces", {"radius": 1.2}, r"run into each other.* radius of (0\.99|1 )"),
        (is_hole, "resize_faces", {"radius": 0}, "Nothing was changed.* up to a radius"),
        (is_top, "offset_faces", {"distance": 3}, r"cylinder would be used up.* 0\.99"),
        (is_top, "offset_faces", {"distance": 1e9}, "Give a smaller value"),
        (is_top, "resize_faces", {"radius": 1}, "No cylinder or sphere"),
        (is_end, "delete_faces", {}, "neighbors would not meet"),
        (is_top, "resegment", {"segments": 8}, "No cylinder, cone or torus"),
    ],
)
def test_a_change_that_cannot_be_made_changes_nothing(wanted, operator, options, cause):
    select_one(obj := plate(), wanted)
    before = fingerprint([obj])
    with refused(cause):
        run(operator, **options)
    assert fingerprint([obj]) == before


def test_a_fillet_alone_is_left_to_resize_fillet():
    select_one(plate(rounded=True), lambda face: 0.3 < face.normal.z < 0.9)
    with refused("use Resize Fillet"):
        run("offset_faces", distance=0.01)


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("seed", range(6))
def test_random_changes_keep_the_part_closed_and_their_inverses_bring_it_back(seed):
    rng, done = np.random.default_rng(seed), []
    known, obj = plate(rounded=seed % 2), plate(rounded=seed % 2)
    for wanted in rng.choice([is_hole, is_top, is_end], 5):
        select_one(obj, wanted)
        before, distance = fingerprint([obj]), rng.uniform(-0.15, 0.15)
        if isinstance(result_or_refusal("offset_faces", distance=distance), str):
            assert fingerprint([obj]) == before
        else:
            done.append((wanted, distance))
        bpy.ops.object.mode_set(mode="OBJECT")
        assert topology(obj)[:2] == (0, 0)
    assert done
    for wanted, distance in done[::-1]:
        select_one(obj, wanted)
        run("offset_faces", distance=-distance)
    assert_same_shape(obj, known)


def test_equal_holes_are_selected_together_and_an_equal_boss_is_not():
    obj = plate(radius=0.4)
    for y, radius in (1, 0.4), (-1, 0.3):
        combined(rod(radius, 4, (-0.2, y, -1)), obj, "DIFFERENCE")
    select_faces(obj, lambda face: is_hole(face) and face.center.y > -0.6)
    equal = selection(obj)
    select_one(obj, lambda face: is_hole(face) and face.center.x < -0.7)
    run("select_similar")
    assert np.array_equal(selection(obj), equal)


def cut(*tools, rounded=False):
    """A block of 4 by 3 by 1, less the bodies that some functions make."""
    obj = box(4, 3, 1)
    for tool in tools:
        combined(tool(), obj, "DIFFERENCE")
    if rounded:
        beveled(obj, width=0.08, segments=4)
    return activated(obj)


def pocket(floor):
    return lambda: box(2, 1.4, 3, (0, 0, floor))


@pytest.mark.parametrize("distance", [-0.6, -1.0])
def test_a_pocket_is_pushed_through(distance):
    known, obj = cut(pocket(-1)), cut(pocket(0.6))
    select_one(obj, lambda face: face.normal.z > 0.99 and face.center.z < 0.9)
    run("offset_faces", distance=distance)
    assert_same_shape(obj, known)


NOTCHES = {
    "corner": lambda: box(2, 2, 2, (2, 1.5, 0.5)),
    "edge": lambda: box(1, 2, 2, (0, 1.5, 0.5)),
    "groove": lambda: box(1, 5, 2, (0, 0, 0.5)),
}


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("name", NOTCHES)
def test_a_notch_is_filled_by_its_neighbors(name, rounded):
    def is_inside(face):
        is_wall = max(map(abs, face.normal)) > 0.9999 and face.area > 0.1
        return is_wall and abs(face.center.dot(face.normal)) < 1.1 and 0.4 < face.center.z < 0.9

    known, obj = cut(rounded=rounded), cut(NOTCHES[name], rounded=rounded)
    select_faces(obj, is_inside)
    run("delete_faces")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert topology(obj) == pytest.approx(topology(known), abs=1e-3)
    assert (
        mesh_distances(known, vertices(obj)).max() < 5e-3
    )  # Blender's corner is not quite a ball.


def test_a_hole_is_drawn_out_through_its_deleted_counterbore():
    bore = lambda: rod(0.3, 4, (0, 0, -1))  # noqa: E731
    known, obj = cut(bore), cut(bore, lambda: rod(0.7, 2, (0, 0, 0.6)))
    select_one(obj, lambda face: abs(face.normal.z) < 0.01 and 0.6 < face.center.xy.length < 0.8)
    run("delete_faces")
    assert_same_shape(obj, known)


def test_a_cross_hole_is_closed_on_the_wall_of_a_rod():
    obj, tool = rod(1, 3, (0, 0, 0)), rod(0.3, 4, (0, 0, -2))
    tool.rotation_euler.x, tool.location.z = np.pi / 2, 1.5
    whole = topology(obj)
    combined(tool, obj, "DIFFERENCE")
    select_one(
        activated(obj), lambda face: abs(face.normal.z) < 0.99 and face.center.xy.length < 0.5
    )
    run("delete_faces")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert topology(obj) == pytest.approx(whole, abs=5e-3)


def test_a_rod_is_shortened_past_its_rows():
    known, obj = rod(1, 1.3, (0, 0, 0)), activated(rod(1, 3, (0, 0, 0)))
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    rulings = [edge for edge in mesh.edges if edge.calc_length() > 2.9]
    bmesh.ops.subdivide_edges(mesh, edges=rulings, cuts=5)
    mesh.to_mesh(obj.data)
    select_one(obj, lambda face: face.normal.z > 0.99)
    run("offset_faces", distance=-1.7)
    assert_same_shape(obj, known)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("segments", [12, 80])
def test_a_hole_gets_other_sides_with_its_fillets(segments, rounded):
    obj = cut(lambda: rod(0.5, 4, (0, 0, -1)), rounded=rounded)
    before = vertices(obj)
    select_one(obj, lambda face: abs(face.normal.z) < 0.01 and face.center.xy.length < 0.6)
    run("resegment", segments=segments)
    bpy.ops.object.mode_set(mode="OBJECT")
    old, new = (own[np.hypot(*own[:, :2].T) < 0.7] for own in (before, vertices(obj)))
    old_rings, rings = (np.c_[np.hypot(*own[:, :2].T), own[:, 2]] for own in (old, new))
    assert np.abs(rings[:, None] - old_rings).max(axis=2).min(axis=1).max() < 1e-5
    assert len(new) == segments * (10 if rounded else 2)
    assert len(vertices(obj)) - len(new) == len(before) - len(old)
    assert topology(obj)[:2] == (0, 0)
    sides = [
        len(face.vertices)
        for face in obj.data.polygons
        if abs(face.normal.z) < 0.999 and face.center.xy.length < 0.7
    ]
    assert set(sides) == {4}


def test_a_diameter_is_twice_the_radius():
    known, obj = plate(radius=0.75), plate()
    select_one(obj, is_hole)
    run("resize_faces", diameter=1.5)
    assert_same_shape(obj, known)


def test_a_hole_is_resized_in_a_large_mesh_with_a_sculpted_side():
    """The mesh is so large that only a part of it is read, and is inside out."""
    obj = cut(lambda: rod(0.3, 4, (-1, 0, -1)))
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=7, radius=1.2, location=(2.4, 0, 0.5))
    lump = bpy.context.object
    lump.modifiers.new("Lumps", "DISPLACE").texture = bpy.data.textures.new("Lumps", "CLOUDS")
    lump.modifiers["Lumps"].strength = 0.1
    bpy.ops.object.convert(target="MESH")
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.join()
    obj.data.flip_normals()
    before = vertices(obj)
    is_rim = np.hypot(before[:, 0] + 1, before[:, 1]) < 0.31
    select_one(obj, lambda face: abs(face.normal.z) < 0.01 and -1.4 < face.center.x < -0.6)
    run("offset_faces", distance=-0.1)
    bpy.ops.object.mode_set(mode="OBJECT")
    after = vertices(obj)
    old, new = (np.hypot(own[is_rim, 0] + 1, own[is_rim, 1]) for own in (before, after))
    assert new == pytest.approx(4 / 3 * old, abs=1e-5)
    assert np.array_equal(after[~is_rim], before[~is_rim])


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("seed", range(12))
def test_any_sequence_of_changes_leaves_a_sound_part_or_is_refused(seed):
    rng, obj, done = np.random.default_rng(seed), plate(rounded=seed % 2), 0
    for _ in range(8):
        bpy.ops.object.mode_set(mode="OBJECT")
        areas = np.array([face.area for face in obj.data.polygons]) ** 0.5
        index = rng.choice(len(areas), p=areas / areas.sum())
        select_faces(obj, lambda face, index=index: face.index == index)
        name, options = [
            ("offset_faces", {"distance": rng.normal(0, 0.4)}),
            ("move_faces", {"offset": rng.normal(0, 0.4, 3)}),
            ("resize_faces", {"radius": rng.uniform(0.1, 1.2)}),
            ("resegment", {"segments": int(rng.integers(8, 60))}),
            ("delete_faces", {}),
        ][rng.choice(5, p=(0.35, 0.35, 0.1, 0.1, 0.1))]
        before = fingerprint([obj])
        if isinstance(result_or_refusal(name, **options), str):
            assert fingerprint([obj]) == before
            continue
        bpy.ops.object.mode_set(mode="OBJECT")
        assert topology(obj)[:2] == (0, 0)
        assert topology(obj)[-1] > 0
        assert not crossings(obj)
        done += 1
    assert done


def test_a_scan_is_pushed_in_past_many_of_its_rows():
    obj = cut(lambda: rod(0.5, 4, (0, 0, -1)))
    obj.modifiers.new("Scan", "REMESH").voxel_size = 0.07
    bpy.ops.object.convert(target="MESH")
    noise = np.random.default_rng(0).normal(0, 0.002, (len(obj.data.vertices), 3))
    obj.data.vertices.foreach_set("co", (vertices(obj) + noise).ravel())
    obj.data.update()
    before = topology(obj)[2]
    select_one(obj, lambda face: face.normal.z > 0.99 and 0.8 < face.center.xy.length < 1.2)
    run("offset_faces", distance=-0.3)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert topology(obj) == pytest.approx((0, 0, before - 0.3 * (12 - np.pi / 4)), abs=0.03)
    assert not crossings(obj)


@pytest.mark.parametrize(
    "is_rounded",
    [lambda a, b: a.z != b.z, lambda a, b: min(a.z, b.z) > 0.9],
    ids=["one", "mitered"],
)
def test_a_corner_is_healed_where_only_some_of_its_edges_are_rounded(is_rounded):
    def is_outer(middle):
        """Whether an edge is one of the whole block's."""
        return sum(np.isclose(np.abs(middle - Vector((0, 0, 0.5))), (2, 1.5, 0.5))) == 2

    made = []
    for tools in (), (NOTCHES["corner"],):
        made.append(cut(*tools))
        bevel(lambda a, b: is_rounded(a, b) and is_outer((a + b) / 2), offset=0.08)
        bpy.ops.object.mode_set(mode="OBJECT")
    known, obj = made
    select_faces(
        obj,
        lambda face: (
            face.center.x > 0.9
            and face.center.y > 0.4
            and abs(face.center.dot(face.normal)) < 1.1
            and 0.4 < face.center.z < 0.9
            and face.area > 0.3
        ),
    )
    run("delete_faces")
    assert_same_shape(obj, known)
