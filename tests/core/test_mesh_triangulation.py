import numpy as np
import pytest
from surface_fit.core.mesh.triangulation import BlockedSegmentsError, cross_2d, triangulate


@pytest.mark.parametrize("seed", range(10))
def test_every_side_of_a_spiky_polygon_is_an_edge_and_nothing_overlaps(seed):
    rng, count = np.random.default_rng(seed), 60
    angles, radii = np.sort(rng.uniform(0, 2 * np.pi, count)), rng.uniform(0.05, 1, count)
    outline = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([outline, rng.uniform(-1, 1, (40, 2))])
    sides = np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])
    triangles = triangulate(points, sides)
    halfedges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    assert {*map(tuple, sides)} <= {*map(tuple, halfedges)}
    assert len(np.unique(halfedges, axis=0)) == len(halfedges)
    a, b, c = points[triangles].swapaxes(0, 1)
    assert (cross_2d(b - a, c - a) > 0).all()


def test_segments_that_cross_are_named():
    points = np.array([[0, 0], [2, 2], [0, 2], [2, 0], [5, 5]], float)
    with pytest.raises(BlockedSegmentsError) as raised:
        triangulate(points, np.array([[0, 1], [2, 3]]))
    assert set(raised.value.points) in ({0, 1}, {2, 3})
