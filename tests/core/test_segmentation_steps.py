"""The steps of segmenting a scan, each against a direct computation."""

import itertools

import numpy as np
import pytest
from geometry import grid, noisy, revolve, rms, rotation
from grid_faces import grid_triangles
from scipy.ndimage import gaussian_filter1d
from surface_fit.core.base.arrays import arc_lengths, unit
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.cells.cell_mesh import CellMesh
from surface_fit.core.segmentation.fits.batch_fits import FITS, centered
from surface_fit.core.segmentation.narrow_faces.blurred_polyline import USUAL_BLUR
from surface_fit.core.segmentation.narrow_faces.profile_stretches import stretches_of
from surface_fit.core.segmentation.scan.graph_cut import expand_label
from surface_fit.core.segmentation.scan.hierarchy import ScanHierarchy
from surface_fit.core.segmentation.scan.merge_tree import MergeTree


def sheet(rows, columns, height=np.zeros_like):
    u, v = grid(rows, columns)
    points = noisy(np.c_[u, v, height(u + v / 3)], 1e-3)
    return CellMesh.of(TriangleMesh.checked(points, grid_triangles(rows, columns)))


@pytest.mark.parametrize("seed", range(20))
def test_the_graph_cut_finds_the_best_of_all_moves(seed):
    graph, rng = sheet(4, 4).graph, np.random.default_rng(seed)
    labels = rng.integers(-1, 3, len(graph))
    cells = np.flatnonzero(labels != 0)[:10]
    # The cut rounds to a 64th, which leaves these and their halves as they are.
    gains, stiffness = rng.integers(-24, 12, len(cells)) / 8, rng.integers(1, 16, len(graph)) / 8
    first, second = graph.pairs
    link_prices = np.minimum(stiffness[first], stiffness[second])

    def worth(taken):
        moved = labels.copy()
        moved[cells[taken]] = 0
        prices = link_prices / 2  # Links are listed both ways.
        return gains[taken].sum() - prices[moved[first] != moved[second]].sum()

    moves = np.array(list(itertools.product([False, True], repeat=len(cells))))
    assert worth(expand_label(graph, labels, 0, cells, gains, link_prices)) == max(
        map(worth, moves)
    )


# The index in `FITS` of the first fit that covers the shape, and its radius, height and the angle
# of its normal from the radial direction, along a profile.
PROFILES = {
    "plane": (0, lambda t: (1 + t, 0 * t, np.pi / 2 + 0 * t)),
    "cylinder": (1, lambda t: (1 + 0 * t, t, 0 * t)),
    "cone": (2, lambda t: (1 - t * np.sin(0.5), t * np.cos(0.5), 0.5 + 0 * t)),
    "sphere": (2, lambda t: (np.cos(t), np.sin(t), t)),
    "torus": (2, lambda t: (1 + 0.4 * np.cos(2 * t), 0.4 * np.sin(2 * t), 2 * t)),
}


@pytest.mark.parametrize("shape", PROFILES)
def test_batch_fits_leave_only_the_noise_of_their_own_shapes(shape):
    (index, profile), noise, rng = PROFILES[shape], 1e-3, np.random.default_rng(0)
    angles, (radii, heights, slopes) = 2 * rng.random(64), profile(rng.random(64))
    point, normal = revolve(angles, radii, heights), revolve(angles, np.cos(slopes), np.sin(slopes))
    points, normals, rough = [], [], []
    for seed in range(12):
        points.append((noisy(point, noise, seed) + seed) @ rotation(seed))
        normals.append(normal @ rotation(seed))
        rough.append(unit(noisy(normals[-1], 0.02, seed)) * rng.choice([-1, 1], (64, 1)))
    points, normals, rough = (np.swapaxes(groups, 1, 2) for groups in (points, normals, rough))
    shares = np.full((12, 64), 1 / 64)
    scaled, sizes = centered(points, shares)

    distances, fitted = FITS[index].residuals(scaled, rough, shares)
    assert list(map(rms, sizes[:, None] * distances)) == pytest.approx([noise] * 12, rel=0.35)
    assert np.abs((fitted * normals).sum(axis=1)).min() > np.cos(0.03)
    for simpler in FITS[:index]:
        distances = simpler.residuals(scaled, rough, shares)[0]
        assert min(map(rms, sizes[:, None] * distances)) > 10 * noise


def test_inner_vertices_are_those_whose_cells_all_lie_in_the_node():
    prepared = sheet(40, 40, lambda x: np.abs(np.sin(7 * x)) / 5)
    graph = prepared.graph
    hierarchy = run_to_end(ScanHierarchy.of(prepared.as_scan(np.arange(len(graph)))))
    parents = hierarchy.tree.parents
    holds = hierarchy.clusters == np.arange(len(parents))[:, None]
    for node, parent in enumerate(parents):
        holds[parent] |= holds[node]
    counts = [len(np.setdiff1d(graph.corners[cells], graph.corners[~cells])) for cells in holds]
    assert len(counts) > 50
    assert hierarchy.inner.counts.tolist() == counts


def test_the_choice_of_nodes_has_the_most_merit_and_no_overlap():
    parents = np.array([4, 4, 5, 5, 6, 6, 6])
    tree = MergeTree(parents, *np.ones((3, 7)), floor=1.0)
    assert tree.choose(np.array([1, 1, 3, 0, 3, 2, 5.0])).tolist() == [4, 4, 2, -1, 4, -1, -1]
    assert tree.choose(np.array([1, 1, 3, 0, 3, 2, 7.0])).tolist() == [6] * 7


@pytest.mark.parametrize(("step", "rise"), [(0.8, 2.0), (1.0, 2.0), (1.5, 2.5)])
def test_a_blurred_taper_between_two_cylinders_keeps_its_slope(step, rise):
    corners = np.array([(20, 0), (20, 5), (20 + step, 5 + rise), (20 + step, 10 + rise)])
    places, spacing = arc_lengths(corners), 0.05
    along = np.arange(0, places[-1], spacing)
    sharp = np.column_stack([np.interp(along, places, own) for own in corners.T])
    points = gaussian_filter1d(sharp, USUAL_BLUR / spacing, axis=0)[40:-40]
    angles = -np.arctan2(*np.gradient(points, axis=0).T)
    found = [stretch.angle for stretch in stretches_of(points, points, angles)]
    assert found == pytest.approx([0, -np.arctan2(step, rise), 0], abs=np.radians(2.5))
