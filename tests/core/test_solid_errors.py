"""A rebuilt part's figures and warnings tell how it differs from its source."""

import os
import re
from dataclasses import replace

import known_solids as occ
import numpy as np
import pytest
from surface_fit.core import fit_primitive, rebuild_part
from surface_fit.core.base.pose import Similarity
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.fits.fixed_sizes import with_fixed_sizes
from surface_fit.core.segmentation.segmenting import SegmentRequest, segment
from surface_fit.core.solid.rebuilding import rebuild
from turned_meshes import arc, disc, joined, turned

SEEDS = range(int(os.environ.get("SURFACE_FIT_SEEDS", 8)))


def segmented(points, triangles):
    mesh = TriangleMesh.checked(points, triangles)
    return run_to_end(segment(mesh, np.arange(len(triangles)), SegmentRequest()))


def rebuilt(segmentation):
    return run_to_end(rebuild(segmentation, np.arange(len(segmentation.labels)), None))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_face_that_is_spoiled_by_a_known_amount_reports_that_amount(seed):
    rng = np.random.default_rng(seed)
    sizes, radius = rng.uniform(16, 30, 3), rng.uniform(2.5, 4)
    shape = occ.cut(occ.box(sizes, -sizes / 2), occ.cylinder(radius, 40, (1, -1, -20)))
    regions = segmented(*occ.triangulated(shape, seed, angle=0.1))
    surfaces, shapes = list(regions.surfaces), [own.name for own in regions.surfaces]
    amount = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 0)
    if seed % 2:
        face = shapes.index("CYLINDER")
        spoiled = surfaces[face].resized({"radius": radius + amount})
        surfaces[face] = with_fixed_sizes(spoiled, ["radius"])
    else:
        face = rng.choice(np.flatnonzero(np.array(shapes) == "PLANE"))
        surfaces[face] = surfaces[face].moved(Similarity(1.0, amount * surfaces[face].pose.axis))
    record = rebuilt(replace(regions, surfaces=surfaces)).record()
    assert (record["face_count"], record["facet_count"]) == (7, 0)
    assert record["max"] == pytest.approx(abs(amount), rel=0.1)


@pytest.mark.parametrize("has_center", [True, False], ids=["fan", "rim only"])
@pytest.mark.parametrize("depth", [0.4, 2])
def test_a_flat_that_was_rebuilt_as_part_of_its_ball_is_found(depth, has_center):
    profile = arc((0, 0), 10, np.degrees(np.arcsin(depth / 10 - 1)), 90, 32)
    regions = segmented(*turned([(0, depth - 10), *profile], 64, fans=has_center))
    (ball,) = (own for own in regions.surfaces if own.name == "SPHERE")
    record = rebuilt(replace(regions, labels=0 * regions.labels, surfaces=[ball])).record()
    assert record["face_count"] == 1
    assert record["max"] == pytest.approx(depth, rel=0.03)
    assert len(record["warnings"]) == (depth == 2)


def test_a_warning_says_how_far_and_where():
    regions = segmented(*turned([(0, -8), *arc((0, 0), 10, -53.13, 90, 32)], 64))
    (ball,) = (own for own in regions.surfaces if own.name == "SPHERE")
    part = rebuilt(replace(regions, labels=0 * regions.labels, surfaces=[ball]))
    place = re.search(r"6.0% of its size from the source, at \((.*?)\)", part.flaws.warnings[0])[1]
    assert list(map(float, place.split(","))) == pytest.approx([0, 0, -10], abs=0.5)
    assert part.source.placement(part.flaws.points)[:, 2].max() < -8.4


def test_a_long_prism_that_became_a_cylinder_reports_its_flats():
    record = rebuild_part(*disc(1, 0, 100, sides=8)).record()
    assert record["face_count"] == 3
    assert record["max"] == pytest.approx(1 - np.cos(np.pi / 8), rel=0.07)


def test_a_piece_that_is_left_out_is_named_and_counts_in_the_worst_error():
    flake = np.array([(0, 0, 9), (1, 0, 9), (0, 1, 9)]), np.array([[0, 1, 2]])
    points, triangles = joined(disc(10, 0, 5), flake)
    part = rebuild_part(points, triangles)
    record = part.record()
    assert (record["max"], record["inlier_max"]) == pytest.approx((4, 0), abs=1e-4)
    assert record["warnings"][0].startswith("A piece of the source was left out")
    assert "at (0.3, 0.3, 9.0)" in record["warnings"][0]
    assert part.flaws.left_out.tolist() == [len(triangles) - 1]


def test_doubled_faces_are_no_loss():
    assert rebuild_part(*joined(disc(10, 0, 5), disc(10, 0, 5))).record()["warnings"] == []


def test_a_closed_mesh_that_comes_out_open_says_so():
    """A cup with a face on each side and no thickness has no open edge, and no inside."""
    points, triangles = disc(10, 0, 5)
    part = rebuild_part(*joined((points, triangles[64:]), (points, triangles[64:, ::-1])))
    record = part.record()
    assert not record["closed"]
    assert "The mesh is closed, but its part came out open" in record["warnings"][0]


@pytest.mark.parametrize(
    ("meshes", "radii"),
    [
        ((disc(33, 0, 100), disc(32.5, 0.5, 99.5, is_void=True)), [32.5, 33]),
        ((disc(10, 0, 5), disc(9.99, 8, 12)), [9.99, 10]),
        (
            (turned([(0, 0), (10, 0), (10, 5), (4, 5), (4, 8), (9.9, 8), (9.9, 9), (0, 9)]),),
            [4, 9.9, 10],
        ),
    ],
    ids=["sealed can", "two discs", "spool"],
)
def test_exact_sizes_stay_apart(meshes, radii):
    faces = rebuild_part(*joined(*meshes)).record()["solid"]["faces"]
    found = sorted(face["radius"] for face in faces if face["shape"] == "CYLINDER")
    assert found == pytest.approx(radii, abs=1e-4)


def test_a_piece_that_is_slightly_off_the_axis_stays_there():
    points, triangles = disc(10, 8, 12)
    record = rebuild_part(
        *joined(disc(10, 0, 5), (points + np.array([0.1, 0, 0]), triangles))
    ).record()
    walls = [face for face in record["solid"]["faces"] if face["shape"] == "CYLINDER"]
    assert sorted(wall["center"][0] for wall in walls) == pytest.approx([0, 0.1], abs=1e-4)


@pytest.mark.parametrize(
    ("profile", "shapes"),
    [
        (
            [(0, 0), *arc((6, 14), 14, -90, 0, 8), *arc((6, 14), 12, 0, -90, 8), (0, 2)],
            ["PLANE"] * 3 + ["TORUS"] * 2,
        ),
        ([(0, 0), *arc((8, 10), 10, -90, 90, 32), (0, 20)], ["PLANE", "PLANE", "TORUS"]),
        ([(0, -10 * np.sin(1.3)), *arc((0, 0), 10, np.degrees(-1.3), 90, 16)], ["PLANE", "SPHERE"]),
    ],
    ids=["bowl", "puck", "ball"],
)
def test_an_evenly_meshed_part_keeps_its_flats(profile, shapes):
    record = rebuild_part(*turned(profile, 64)).record()
    assert sorted(face["shape"] for face in record["solid"]["faces"]) == shapes
    assert (record["max"], record["warnings"]) == (pytest.approx(0, abs=1e-4), [])


@pytest.mark.parametrize("radius", [0.8, 1.5])
def test_a_held_radius_does_not_turn_a_cylinder_into_a_sphere(radius):
    record = fit_primitive(*turned([(0.6, 0), (0.6, 1)], 24), radius=radius).record()
    assert (record["shape"], record["radius"]) == ("CYLINDER", pytest.approx(radius))


@pytest.mark.parametrize("sides", [32, 48, 64])
def test_a_slight_exact_taper_is_a_cone(sides):
    record = rebuild_part(*turned([(0, 0), (10, 0), (9.96, 20), (0, 20)], sides)).record()
    (wall,) = (face for face in record["solid"]["faces"] if face["shape"] != "PLANE")
    assert (wall["shape"], wall["half_angle"]) == ("CONE", pytest.approx(0.002, rel=1e-3))
