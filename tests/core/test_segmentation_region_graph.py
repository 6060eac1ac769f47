import itertools
from collections import Counter

import numpy as np
import pytest
from geometry import grid, lathe, noisy
from grid_faces import grid_triangles
from surface_fit.core.base.pose import Pose
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.part.model import NO_FACE
from surface_fit.core.segmentation.segmentation import Segmentation
from surface_fit.core.surfaces.cylinder import Cylinder
from surface_fit.core.surfaces.plane import Plane
from surface_fit.core.surfaces.torus import Torus

BOSS_KINDS = {
    (0, 1): "CONVEX",
    (1, 2): "CONVEX",
    (2, 3): "CONCAVE",
    (3, 4): "SMOOTH",
    (4, 5): "SMOOTH",
}


def graph_of(points, triangles, labels, surfaces):
    return Segmentation(TriangleMesh.checked(points, triangles), labels, surfaces).graph


def part_of(points, triangles, labels, surfaces):
    return Segmentation(TriangleMesh.checked(points, triangles), labels, surfaces).part()


def kinds(graph):
    return {(border.left, border.right): border.kind.name for border in graph.borders}


def cube(steps=4):
    """The points, triangles, labels and planes of a cube whose faces are not welded."""
    u, v = grid(steps + 1, steps + 1)
    face, cells = np.c_[2 * u - 1, 2 * v - 1, np.ones_like(u)], grid_triangles(steps + 1, steps + 1)
    turns = [np.roll(np.diag([1.0, sign, sign]), k, axis=1) for k in range(3) for sign in (1, -1)]
    points = np.vstack([face @ turn for turn in turns])
    triangles = np.vstack([cells + k * len(face) for k in range(6)])
    planes = [Plane(Pose.along(turn[2], np.abs(turn[2]))) for turn in turns]
    return points, triangles, np.repeat(np.arange(6), len(cells)), planes


def boss(steps=8, sides=96):
    """A disc with a boss on it, whose top edge is rounded."""
    t = np.arange(steps)[:, None] / steps
    path = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2)])
    arc = np.hstack([0.5 + np.cos(t * np.pi / 2) / 2, 2 + np.sin(t * np.pi / 2) / 2])
    lines = [start + t * (end - start) for start, end in itertools.pairwise(path)]
    profile = np.vstack([*lines, arc, (0.5, 2.5) - t * (0.5, 0), (0, 2.5)])
    points, triangles = lathe(profile, sides)
    labels = (triangles % len(profile)).min(axis=1) // steps
    bottom, shoulder, spine, top = (Pose.at((0, 0, z)) for z in (0, 1, 2, 2.5))
    surfaces = [Plane(bottom), Cylinder(bottom, 2), Plane(shoulder), Cylinder(bottom, 1)]
    return points, triangles, labels, [*surfaces, Torus(spine, 0.5, 0.5), Plane(top)]


@pytest.mark.parametrize("flipped_share", [0, 0.3, 0.7, 1])
def test_a_cube_of_loose_flipped_triangles_has_its_edges_and_corners(flipped_share):
    points, triangles, labels, planes = cube()
    flips = np.random.default_rng(0).random(len(triangles)) < flipped_share
    points = points[np.where(flips[:, None], triangles[:, ::-1], triangles)].reshape(-1, 3)
    graph = graph_of(points, np.arange(len(points)).reshape(-1, 3), labels, planes)
    assert Counter(kinds(graph).values()) == {"CONVEX": 12}
    part = part_of(points, np.arange(len(points)).reshape(-1, 3), labels, planes)
    assert [len(part.around(corner)) for corner in part.corners] == [3] * 8
    assert np.all(np.abs(points[[*part.corners]]) == 1)
    for border in graph.borders:
        forward = np.cross(planes[border.left].pose.origin, planes[border.right].pose.origin)
        assert np.allclose(np.diff(points[border.vertices], axis=0), forward / 2)
        assert border.angles == pytest.approx([np.pi / 2] * 4)


def test_a_turned_part_has_loops_of_each_kind():
    graph = graph_of(*boss(sides=12))
    assert kinds(graph) == BOSS_KINDS
    assert [(border.closed, len(border.vertices)) for border in graph.borders] == [(True, 12)] * 5
    assert all(edge.is_closed for edge in part_of(*boss(sides=12)).edges.values())


def test_ragged_borders_of_a_scan_keep_their_kinds():
    points, triangles, _, surfaces = boss(steps=12)
    rings = np.arange(len(points)) % 73
    sides = np.arange(len(points)) // 73
    strays = np.random.default_rng(0).integers(0, 3, 97)
    labels = ((rings - strays[sides])[triangles[:, 0]] // 12).clip(0, 5)
    _, welded = np.unique(points.round(9) + 0.0, axis=0, return_inverse=True)
    points = points + noisy(np.zeros_like(points), 0.005)[welded.ravel()]
    graph = graph_of(points, triangles, labels, surfaces)
    assert [(b.left, b.right, b.kind.name) for b in graph.borders if len(b.vertices) > 20] == [
        (*pair, kind) for pair, kind in kinds(graph).items()
    ]
    assert kinds(graph) == BOSS_KINDS


def test_each_unassigned_area_is_a_node():
    points, triangles, labels, planes = cube()
    graph = graph_of(points, triangles, np.where(labels < 4, labels, -1), planes[:4])
    assert graph.node_count == 6
    assert {pair for pair in kinds(graph) if pair[1] > 3} == {*itertools.product(range(4), (4, 5))}
    assert Counter(kinds(graph).values()) == {"CONVEX": 12}


def test_two_regions_can_share_several_borders_and_the_boundary():
    u, v = grid(7, 3)
    points, triangles = np.c_[u, v, np.abs(u - 0.5).clip(1 / 6) / 10], grid_triangles(7, 3)
    labels = np.where(np.abs(points[triangles, 0].mean(axis=1) - 0.5) < 1 / 6, 0, 1)
    part = part_of(points, triangles, labels, [Plane(Pose.at())] * 2)
    assert Counter(map(part.right_of, part.faces[0].coedges())) == {1: 2, NO_FACE: 2}
    assert [{*map(part.left_of, own)} for own in part.corners.values()] == [{NO_FACE, 0, 1}] * 4


def test_a_shallow_crease_of_an_exact_mesh_is_not_tangent():
    u, v = grid(3, 2)
    points, triangles = np.c_[u, v, (u - 0.5).clip(0) * 0.03], grid_triangles(3, 2)
    labels = (points[triangles, 0].mean(axis=1) > 0.5).astype(np.int64)
    ramp = Plane(Pose.along(np.array([0.5, 0, 0]), np.array([-0.03, 0, 1])))
    assert kinds(graph_of(points, triangles, labels, [Plane(Pose.at()), ramp]))[0, 1] == "CONCAVE"


def test_a_fin_and_an_invalid_vertex_leave_the_other_borders_whole():
    points, triangles, labels, planes = cube(1)
    points = np.vstack([[np.nan] * 3, points, [-1.2, 0, 3]])
    triangles = np.vstack([triangles + 1, [1, 2, len(points) - 1], [0, 1, 2]])
    graph = graph_of(points, triangles, np.r_[labels, -1, -1], planes)
    assert graph.nodes[-2:].tolist() == [6, -1]
    assert sum(len(border.angles) for border in graph.borders) == 12 + 2 + 1
    assert all(np.isfinite(points[border.vertices]).all() for border in graph.borders)


def test_a_point_cloud_has_neighbors_and_kinds():
    points, triangles, labels, surfaces = boss()
    corners, rng = points[triangles], np.random.default_rng(0)
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
    cells = rng.choice(len(areas), 12_000, p=areas / areas.sum())
    cloud = np.einsum("nc,ncx->nx", rng.dirichlet((1, 1, 1), len(cells)), corners[cells])
    graph = graph_of(noisy(cloud, 0.004), None, labels[cells], surfaces)
    assert kinds(graph) == BOSS_KINDS
