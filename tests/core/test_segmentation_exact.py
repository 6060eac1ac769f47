"""Meshes whose vertices lie on their surfaces: small faces, rounded positions, faceted booleans."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from geometry import lathe, rotation
from grid_faces import grid_triangles
from scipy.spatial import Delaunay
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.quantization import quantization_of
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.cells.cell_mesh import CellMesh
from surface_fit.core.segmentation.exact.growing import ExactGrower
from surface_fit.core.segmentation.exact.regions import curved_regions, triangle_regions
from surface_fit.core.surfaces.catalog import shape_named


def exact_surfaces(points, triangles, quantization=0.0):
    """The surfaces that the exact path finds. They have to cover the whole mesh."""
    stored = points.astype(np.float32)
    step = quantization or quantization_of(stored)
    mesh = replace(TriangleMesh.checked(stored, triangles), quantization=step)
    prepared = CellMesh.of(mesh)
    shapes = [shape_named(name) for name in ("SPHERE", "CYLINDER", "CONE", "TORUS")]
    grower, polygons = ExactGrower(prepared.coplanar, shapes), prepared.coplanar.graph
    curved = run_to_end(curved_regions(grower, np.arange(len(polygons))))
    regions = triangle_regions(grower, prepared.graph, curved, polygons.all_cells)
    assert sum(len(region.cells) for region in regions) == len(prepared.graph)
    return [region.surface.moved(prepared.placement) for region in regions]


def shape_counts(points, triangles, quantization=0.0):
    return Counter(surface.name for surface in exact_surfaces(points, triangles, quantization))


def arc(center, radius, start, end, segments):
    angles = np.radians(np.linspace(start, end, segments + 1))
    return np.add(center, radius * np.c_[np.cos(angles), np.sin(angles)])


def extruded(outline, heights=(0, 1)):
    points = np.c_[np.repeat(outline, len(heights), axis=0), np.tile(heights, len(outline))]
    return points, grid_triangles(len(outline), len(heights))


def turned_part():
    """A bore, a base, a chamfer, a wall, a fillet, a shoulder, a drafted boss and its top."""
    fillet = arc((0.8, 0.6), 0.2, 0, 90, 6)
    profile = [(0.2, 0), (0.9, 0), (1, 0.1), *fillet, (0.5, 0.8), (0.48, 1.4), (0.2, 1.4), (0.2, 0)]
    return lathe(profile, 40)


def rounded_to(step, points):
    return np.round(points / step) * step


@pytest.mark.parametrize("steps", [1023, 2**14 - 1, 2**16 - 1])
def test_a_grid_of_any_step_and_origin_is_detected(steps):
    points = np.random.default_rng(0).random((30, 3)) * (3.7, 2, 1)
    step = 3.7 / steps
    stored = (rounded_to(step, points) + np.array([0.123456, -1, 2])).astype(np.float32)
    assert quantization_of(stored) == pytest.approx(step, rel=1e-4)


def test_a_grid_with_a_step_for_each_axis_gives_its_largest():
    points = rounded_to(1 / 4095, np.random.default_rng(0).random((100, 3))) * (np.pi, np.e, 1)
    assert quantization_of(points.astype(np.float32)) == pytest.approx(np.pi / 4095, rel=1e-4)


def test_unrounded_and_modeled_positions_show_no_grid():
    lattice = np.mgrid[:40, :40, :2].reshape(3, -1).T / 7
    for points in (turned_part()[0] @ rotation(0), lattice, np.zeros((5, 3)), np.empty((0, 3))):
        assert quantization_of(points.astype(np.float32)) == 0


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("step", [1e-12, 2.3 / (2**14 - 1), 1e-4, 1e-3])
@pytest.mark.parametrize("seed", range(2))
def test_rounded_positions_give_the_same_faces(step, seed):
    points, triangles = turned_part()
    counts = shape_counts(rounded_to(step, points @ rotation(seed)), triangles)
    assert counts == {"PLANE": 3, "CYLINDER": 2, "CONE": 2, "TORUS": 1}


def test_each_flank_of_a_gear_is_its_own_cylinder():
    flank = arc((1 - 0.3 * np.cos(0.2), -0.3 * np.sin(0.2)), 0.3, np.degrees(0.2), 50, 4)
    teeth = [flank @ (1, 1j) * np.exp(2j * np.pi * tooth / 12) for tooth in range(12)]
    outline = np.r_[np.concatenate(teeth), teeth[0][0]]
    points, triangles = extruded(np.c_[outline.real, outline.imag])
    surfaces = exact_surfaces(points @ rotation(1), triangles)
    radii = [surface.radius for surface in surfaces if surface.name == "CYLINDER"]
    assert radii == pytest.approx([0.3] * 12, rel=1e-3)
    assert len(surfaces) == 24


def test_three_facets_make_a_cylinder_and_its_chamfer_a_cone():
    points, triangles = lathe([(1, 0), (1, 0.5), (0.9, 0.6)], 3, degrees=25)
    assert shape_counts(points @ rotation(2), triangles) == {"CYLINDER": 1, "CONE": 1}


def test_a_small_torus_is_not_cut_into_its_rows():
    points, triangles = lathe(arc((1, 0), 0.4, 0, 36, 3), 3, degrees=24)
    assert shape_counts(points @ rotation(3), triangles) == {"TORUS": 1}


@pytest.mark.parametrize(
    "outline",
    [
        [(0, 0), (1, 0.3), (2.3, 0.3), (3.3, 0)],
        [(0, 0), (1, 1), (1 + 2**0.5, 1), (2 + 2**0.5, 0)],
        arc((0, 0), 1, 0, 360, 6),
    ],
    ids=["uneven flats", "a flat between chamfers", "hexagon"],
)
def test_flats_that_lie_on_a_cylinder_stay_planes(outline):
    points, triangles = extruded(np.array(outline, float), (0, 4))
    assert shape_counts(points @ rotation(4), triangles) == {"PLANE": len(outline) - 1}


def test_a_boolean_leaves_vertices_on_the_chords_of_a_cylinder():
    folds = arc((0, 0), 1, 0, 360, 24)
    shares = np.array([0, 0.3, 0.6])[:, None]
    outline = np.vstack([*(folds[:-1, None] + shares * np.diff(folds, axis=0)[:, None]), folds[:1]])
    (cylinder,) = exact_surfaces(*extruded(outline))
    assert cylinder.name == "CYLINDER"
    assert cylinder.radius == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_arc_of_a_chamfer_is_a_cone_after_rounding(seed):
    points, triangles = lathe([(5, 0), (5, 3), (4.95, 3.05)], 4, degrees=16)
    stored = rounded_to(4e-4, points @ rotation(seed))
    assert shape_counts(stored, triangles, quantization=4e-4) == {"CYLINDER": 1, "CONE": 1}


def test_a_deep_facet_inside_a_torus_is_part_of_it():
    points = lathe(arc((2, 0), 0.5, 0, 90, 9), 24, degrees=60)[0]
    rows, columns = np.divmod(np.arange(len(points)), 10)
    # Collapsing edges leaves a few large triangles, with every vertex still on the torus.
    is_gone = (rows >= 11) & (columns >= 3) & (rows + columns <= 17)
    kept = Delaunay(np.c_[rows + columns / 9, columns][~is_gone]).simplices
    corners = np.c_[rows, columns][~is_gone][kept]
    kept = kept[(np.ptp(corners, axis=1) > 0).all(axis=1)]
    assert shape_counts(points[~is_gone] @ rotation(0), kept) == {"TORUS": 1}


@pytest.mark.parametrize("seed", range(16))
def test_a_sliver_that_rounding_tilts_does_not_split_its_plane(seed):
    outline = np.c_[[0, 0.2, 0.203, 0.4, 0.403, 0.6], np.zeros(6)]
    points, triangles = extruded(outline, (0, 0.1))
    stored = rounded_to(1e-4, points @ rotation(seed))
    assert shape_counts(stored, triangles, quantization=1e-4) == {"PLANE": 1}


@pytest.mark.parametrize(("wall", "chamfer"), [(0.3, 0.1), (0.2, 0.2), (0.1, 0.03)])
def test_a_wall_between_two_chamfers_is_no_torus(wall, chamfer):
    """Its four rings lie on one, by symmetry."""
    half, radius = wall / 2, 1 - chamfer
    profile = [(radius, -half - chamfer), (1, -half), (1, half), (radius, half + chamfer)]
    points, triangles = lathe(profile, 32)
    assert shape_counts(points @ rotation(5), triangles) == {"CYLINDER": 1, "CONE": 2}
