"""The sharp part under a selection of fillets."""

import numpy as np
import pytest
import reference_fillets as fillets
from geometry import noisy, rotation
from rounded_parts import CORNERS, rounded_box
from surface_fit.core import FitError
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.fillets.sharp.recovery import SharpSelection
from surface_fit.core.mesh.triangle_mesh import TriangleMesh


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
    placement, bevels = found.neighborhood.placement, found.part.bevels.values()
    corners = placement(np.array([corner.point for corner in found.part.corners]))
    gaps = np.linalg.norm(corners[:, None] - CORNERS @ matrix, axis=2)
    assert (len(corners), found.left) == (8, {})
    assert gaps.min(axis=0).max() < 1e-6 * scale
    assert [placement.scale * bevel.radius for bevel in bevels] == pytest.approx(
        [0.3 * scale] * count
    )
    assert {(bevel.rows(), bevel.is_chamfer, bevel.profile) for bevel in bevels} == {
        (4, False, 0.5)
    }


def test_a_chamfer_has_its_setback():
    found = sharp_selection(*rounded_box(0.2, 1, is_all_round=False))
    bevels, scale = found.part.bevels.values(), found.neighborhood.placement.scale
    assert all(bevel.is_chamfer for bevel in bevels)
    assert [scale * bevel.setback for bevel in bevels] == pytest.approx([0.2] * 4)


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("turn", [1.3, -1.9], ids=["concave", "convex"])
def test_slanted_walls_meet_in_their_line(turn, noise):
    found = on_grid(fillets.straight_edge(np.copysign(0.3, turn), turn), noise)
    (bevel,), placement = found.part.bevels.values(), found.neighborhood.placement
    assert np.abs(placement(bevel.edge.polyline.points)[:, [0, 2]]).max() < 1e-6 + 2 * noise
    assert bevel.edge.turn == pytest.approx(abs(turn), abs=1e-6 + 10 * noise)
    assert placement.scale * bevel.radius == pytest.approx(0.3, abs=1e-6 + 10 * noise)


def test_a_boss_meets_its_plate_in_a_circle_without_corners():
    found = on_grid(fillets.boss(0.25))
    (edge,) = found.part.bevels
    x, y, z = found.neighborhood.placement(edge.polyline.points).T
    assert edge.closed
    assert not found.part.corners
    assert np.abs([np.hypot(x, y) - 1, z]).max() < 1e-6


def test_a_flat_strip_is_no_fillet():
    grid = fillets.straight_edge(0.3) * (1, 1, 0)
    with pytest.raises(FitError, match="No walls were found"):
        on_grid(grid)
