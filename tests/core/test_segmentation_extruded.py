"""Scans of extruded parts, whose faces are too narrow to be told apart in the mesh itself."""

from collections import Counter

import numpy as np
import pytest
from geometry import noisy, rotation
from grid_faces import grid_triangles
from surface_fit.core.algebraic.lines_and_arcs import lines_and_arcs
from surface_fit.core.base.arrays import arc_lengths, points_along
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.segmenting import SegmentRequest, segment


def path(*moves):
    """The outline that is drawn by moves of (length, degrees turned). Length 0 makes a corner."""
    lengths, turns = np.repeat(np.array(moves, float) / 40, 40, axis=0).T
    headings = np.radians(np.cumsum(turns) - turns / 2)
    points = np.r_[0, np.cumsum(lengths * np.exp(1j * headings))]
    return np.c_[points.real, points.imag]


def fillet(radius, degrees):
    return radius * abs(np.radians(degrees)), degrees


def scan_of(outline, height, spacing, noise, seed):
    """An extrusion whose rows of vertices each fall on other places of the outline."""
    rng, span = np.random.default_rng(seed), arc_lengths(outline)[-1]
    rows, columns = round(height / spacing), round(span / spacing)
    places = np.arange(columns) + 0.45 * np.sin(np.arange(rows)[:, None] + rng.uniform(0, 7))
    places = (places + rng.uniform(-0.15, 0.15, places.shape)) * spacing
    heights = np.repeat(np.arange(rows) * spacing, columns)
    points = np.c_[points_along(outline, places.ravel()), heights]
    return noisy(points, noise, seed) @ rotation(seed), grid_triangles(rows, columns)


def surfaces_of(*parts):
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    points = np.vstack([points for points, _ in parts])
    triangles = np.vstack([part[1] + start for part, start in zip(parts, starts, strict=False)])
    mesh = TriangleMesh.checked(points, triangles)
    return run_to_end(segment(mesh, np.arange(len(triangles)), SegmentRequest())).surfaces


@pytest.mark.parametrize("seed", range(4))
def test_a_row_of_points_is_split_into_its_lines_and_arcs(seed):
    outline = path((1, 0), fillet(0.5, 70), (0.7, 0), (0, -90), (0.5, 0))
    points = points_along(outline, np.arange(0, arc_lengths(outline)[-1], 0.04))
    pieces = lines_and_arcs(noisy(points, 1e-3, seed), np.full(len(points), 1e-3))
    # The arc sags by 90 deviations, which fixes its radius to a few percent.
    assert [piece.radius for piece in pieces] == pytest.approx([np.inf, 0.5, np.inf, np.inf], 0.05)
    # Its ends are known to about one point, which is 4.6° of it.
    assert pieces[0].tangents[1] @ pieces[1].tangents[0] > np.cos(np.radians(10))
    assert pieces[1].tangents[1] @ pieces[2].tangents[0] > np.cos(np.radians(10))


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("seed", range(3))
def test_flats_and_fillets_that_are_three_edges_wide_are_faces(seed):
    groove = [(0.7, 0), fillet(0.6, 65), (1.2, 0), fillet(0.6, 65), (0.7, 0), (0, -65)]
    outline = path(*[*groove, (1.5, 0), (0, -65)] * 5)
    surfaces = surfaces_of(scan_of(outline, 14, 0.25, 0.003, seed))
    assert Counter(surface.name for surface in surfaces) == {"PLANE": 20, "CYLINDER": 10}
    radii = [surface.radius for surface in surfaces if surface.name == "CYLINDER"]
    # An arc that runs on into its flats is wider.
    assert radii == pytest.approx([0.6] * 10, rel=0.15)


@pytest.mark.slow
def test_the_facets_of_a_round_wall_stay_one_cylinder():
    groove = [(0.7, 0), fillet(0.6, 65), (1.2, 0), fillet(0.6, 65), (0.7, 0), (0, -65)]
    outline = path(*groove, (1.5, 0), (0, -65), *groove, *[(0.8, 0), (0, -8)] * 12)
    surfaces = surfaces_of(scan_of(outline, 14, 0.25, 0.003, 0))
    assert Counter(surface.name for surface in surfaces) == {"PLANE": 7, "CYLINDER": 5}


def shaft(tip_count, tip_width, seed):
    """A bore, and around it a star whose tips are flats at a radius of 5."""
    angles = np.linspace(0, 2 * np.pi, 200)
    turns = np.exp(2j * np.pi * np.arange(tip_count + 1) / tip_count)[:, None]
    tooth = [3 * np.exp(-1j * np.pi / tip_count), 5 - 0.5j * tip_width, 5 + 0.5j * tip_width]
    star = (turns * tooth).ravel()[:-2]
    outlines = np.c_[star.real, star.imag], 1.5 * np.c_[np.cos(angles), np.sin(angles)]
    return [scan_of(outline, 6, 0.08, 0.003, seed) for outline in outlines]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tip_count", "tip_width", "land_count"),
    [(8, 0.45, 8), (8, 1.4, 0), (4, 0.45, 0)],
    ids=["narrow tips", "tips that are seen to be flat", "too few tips"],
)
def test_narrow_tips_around_a_bore_lie_on_one_cylinder(tip_count, tip_width, land_count):
    surfaces = surfaces_of(*shaft(tip_count, tip_width, 0))
    radii = np.array([surface.radius for surface in surfaces if surface.name == "CYLINDER"])
    assert sorted(radii) == pytest.approx([1.5] + [5] * land_count, abs=0.02)  # Tips sag by 0.005.
    assert len(surfaces) == 1 + 3 * tip_count
