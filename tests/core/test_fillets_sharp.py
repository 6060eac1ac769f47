"""The sharp part under a selection of fillets."""

from itertools import combinations

import numpy as np
import pytest
import reference_fillets as fillets
from geometry import noisy, rotation
from rounded_parts import CORNERS, rounded_box
from scipy.spatial import ConvexHull, HalfspaceIntersection
from surface_fit.core import FitError
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.fillets.sharp.recovery import SharpSelection
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.part.model import Convexity


def sharp_selection(mesh, chosen):
    return run_to_end(SharpSelection.of(mesh, np.arange(len(chosen)), chosen, (), 0.0, 0.0))


def on_grid(grid, noise=0.0):
    points, triangles, chosen = fillets.assemble(grid)
    return sharp_selection(TriangleMesh.checked(noisy(points, noise), triangles), chosen)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize(("is_all_round", "count"), [(True, 12), (False, 4)])
def test_a_rounded_box_has_the_corners_and_the_edges_of_the_box(is_all_round, count, scale):
    mesh, chosen = rounded_box(0.3, 4, is_all_round)
    matrix = scale * rotation(3)
    found = sharp_selection(TriangleMesh.checked(mesh.points @ matrix, mesh.triangles), chosen)
    placement, part = found.neighborhood.placement, found.traced.part
    blends, bevels = found.traced.blends.values(), found.traced.bevels.values()
    corners = placement(part.points[[*part.corners]])
    gaps = np.linalg.norm(corners[:, None] - CORNERS @ matrix, axis=2)
    assert (len(corners), found.left) == (8, {})
    assert gaps.min(axis=0).max() < 1e-6 * scale
    assert [placement.scale * blend.radius for blend in blends] == pytest.approx(
        [0.3 * scale] * count
    )
    assert {(bevel.rows(), bevel.profile) for bevel in bevels} == {(4, 0.5)}
    assert not any(blend.is_chamfer for blend in blends)
    assert (len(part.faces), len(part.edges)) == (6, 12)
    assert {edge.convexity for edge in part.edges.values()} == {Convexity.CONVEX}
    assert all(len(part.around(corner)) == 3 for corner in part.corners)


def rounded_pyramid(half_length, segments, radius=0.15):
    """A pyramid grown by a radius, which faces are its fillets, and the planes of the others."""
    core = ConvexHull([*(np.sign(CORNERS[::2]) * (half_length, 1, 0)), (0, 0, 1.2)])
    planes, points = np.unique(core.equations.round(12), axis=0), []
    for corner in core.points:
        normals = planes[np.abs(planes @ [*corner, 1]) < 1e-9, :3]
        for one, other in combinations(normals, 2):
            is_on_both = np.abs((core.points - corner) @ np.c_[one, other]).max(axis=1) < 1e-9
            if is_on_both.sum() == 2:
                arc = np.linspace(one, other, segments + 1)
                points += [*(corner + radius * arc / np.linalg.norm(arc, axis=1)[:, None])]
    hull = ConvexHull(np.unique(np.round(points, 12), axis=0))
    normals, (a, b, c) = hull.equations[:, :3], hull.points[hull.simplices.T]
    is_outward = (np.cross(b - a, c - a) * normals).sum(axis=1) > 0
    triangles = np.where(is_outward[:, None], hull.simplices, hull.simplices[:, ::-1])
    chosen = (normals @ planes[:, :3].T).max(axis=1) < 1 - 1e-9
    return TriangleMesh.checked(hull.points, triangles), chosen, planes - (0, 0, 0, radius)


@pytest.mark.parametrize("segments", [1, 3, 4])
@pytest.mark.parametrize("half_length", [0.7, 1, 1.5])
def test_a_ridge_that_is_shorter_than_its_fillets_is_found(half_length, segments):
    mesh, chosen, planes = rounded_pyramid(half_length, segments)
    found = sharp_selection(mesh, chosen)
    part, known = found.traced.part, HalfspaceIntersection(planes, np.array([0, 0, 0.5]))
    corners = found.neighborhood.placement(part.points[[*part.corners]])
    assert (len(part.edges), found.left) == (8 if half_length == 1 else 9, {})
    assert len(part.corners) - len(part.edges) + len(part.faces) == 2
    assert np.linalg.norm(corners[:, None] - known.intersections, axis=2).min(axis=0).max() < 1e-6


def test_a_chamfer_has_its_setback():
    found = sharp_selection(*rounded_box(0.2, 1, is_all_round=False))
    bevels, scale = found.traced.bevels.values(), found.neighborhood.placement.scale
    assert all(blend.is_chamfer for blend in found.traced.blends.values())
    assert [scale * bevel.setback for bevel in bevels] == pytest.approx([0.2] * 4)


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("turn", [1.3, -1.9], ids=["concave", "convex"])
def test_slanted_walls_meet_in_their_line(turn, noise):
    found = on_grid(fillets.straight_edge(np.copysign(0.3, turn), turn), noise)
    traced, placement = found.traced, found.neighborhood.placement
    ((edge, blend),) = traced.blends.items()
    assert np.abs(placement(traced.courses[edge].points)[:, [0, 2]]).max() < 1e-6 + 2 * noise
    assert traced.traces[edge].turn == pytest.approx(abs(turn), abs=1e-6 + 10 * noise)
    assert placement.scale * blend.radius == pytest.approx(0.3, abs=1e-6 + 10 * noise)


def test_a_boss_meets_its_plate_in_a_circle_without_corners():
    found = on_grid(fillets.boss(0.25))
    (edge,) = found.traced.blends
    x, y, z = found.neighborhood.placement(found.traced.courses[edge].points).T
    assert found.traced.part.edges[edge].is_closed
    assert not found.traced.corners
    assert np.abs([np.hypot(x, y) - 1, z]).max() < 1e-6


def test_a_flat_strip_is_no_fillet():
    grid = fillets.straight_edge(0.3) * (1, 1, 0)
    with pytest.raises(FitError, match="No walls were found"):
        on_grid(grid)
