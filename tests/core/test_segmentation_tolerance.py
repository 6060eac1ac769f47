"""A tolerance bounds how far the vertices of each region lie from its surface."""

import numpy as np
import pytest
from geometry import grid, noisy, rotation
from grid_faces import grid_triangles
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.segmenting import SegmentRequest, segment


def segmented(points, triangles, tolerance):
    mesh = TriangleMesh.checked(points, triangles)
    polygons = np.arange(len(triangles) or len(points))
    return run_to_end(segment(mesh, polygons, SegmentRequest(tolerance=tolerance)))


def worst_errors(found):
    regions = zip(found.surfaces, found.parts(), strict=True)
    return [np.abs(surface.distance(part.points)).max() for surface, part in regions]


# The rows and columns of a unit sheet, its height, and its noise.
WALLS = {
    "ripples": (120, 120, lambda x, y: 0.02 * np.sin(25 * x), 0),
    "noisy ripples": (120, 120, lambda x, y: 0.02 * np.sin(25 * x), 5e-5),
    "swells": (70, 70, lambda x, y: 0.02 * np.sin(6 * x) * np.sin(4 * y), 0),
    "faint swells": (70, 70, lambda x, y: 0.003 * np.sin(12 * x) * np.cos(6 * y), 5e-5),
}


@pytest.mark.slow_except(wall="ripples")
@pytest.mark.parametrize(("wall", "is_cloud"), [*((w, False) for w in WALLS), ("swells", True)])
def test_the_patches_of_a_wavy_wall_lie_within_the_tolerance(wall, is_cloud):
    (rows, columns, height, noise), tolerance = WALLS[wall], 5e-4
    (x, y), triangles = grid(rows, columns), grid_triangles(rows, columns)
    points = noisy(np.c_[x, y, height(x, y)], noise)
    found = segmented(points, triangles[:0] if is_cloud else triangles, tolerance)
    assert max(worst_errors(found)) < 1.001 * tolerance  # The margin is for rounding.
    assert found.covered_share > 0.7  # Leaving the wall gray would meet any tolerance.


def test_a_softened_edge_joins_its_walls_beyond_the_tolerance():
    """A right angle is rounded to 1.5 edges, which takes it about 0.4 off its walls."""
    radius, tolerance = 1.5, 0.1
    along, across = np.repeat(np.arange(-30, 31), 40), np.tile(np.arange(40), 61)
    turn = np.clip(along / radius, -np.pi / 4, np.pi / 4)
    section = (1j * radius + along - radius * turn) * np.exp(-1j * turn)
    points = noisy(np.c_[section.real, across, section.imag], 0.01) @ rotation(0)
    found = segmented(points, grid_triangles(61, 40), tolerance)
    assert [surface.record()["shape"] for surface in found.surfaces] == ["PLANE"] * 2
    assert (found.labels >= 0).all()
    assert max(worst_errors(found)) > 2 * tolerance
