import numpy as np
import reference_primitives as primitives
from geometry import noisy
from surface_fit.core.mesh.connectivity import islands, weld
from surface_fit.core.mesh.triangle_mesh import TriangleMesh


def test_seams_that_almost_close_join_an_island():
    points, triangles = primitives.mesh("CYLINDER", n=8)
    soup = noisy(points[triangles].reshape(-1, 3), 2e-7)
    both = np.vstack([soup, soup[:30] + 9])
    pieces = islands(*weld(TriangleMesh.checked(both, np.arange(len(both)).reshape(-1, 3))))
    assert pieces[0].tolist() == list(range(len(soup)))


def test_bare_points_form_islands_by_their_gaps():
    rng = np.random.default_rng(0)
    sheets = [
        rng.random((count, 3)) * (1, 1, 0) + (0, 0, z) for count, z in ((3000, 0), (900, 0.4))
    ]
    pieces = islands(TriangleMesh.checked(np.vstack([*sheets, [(0.5, 0.5, 0.2)]])))
    assert [len(piece) for piece in pieces] == [3000, 900, 1]
