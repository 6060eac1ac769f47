"""A thread, a twisted wall or a loft comes back as a few faces that follow it."""

from collections import Counter

import messy_meshes as messy
import numpy as np
import pytest
from step_judge import judge_text
from surface_fit.core import rebuild_part
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.solid.freeform_faces.piece import Piece
from surface_fit.core.solid.freeform_faces.unrolling import unrolled

PITCH = 4.0


def helical(profile, turns, steps=48):
    """Sections (n, m, 3) of a profile of radii and heights, screwed about Z."""
    angles = np.linspace(0, 2 * np.pi * turns, round(steps * turns) + 1)[:, None]
    radii, heights = np.transpose(profile)
    rises = heights + PITCH * angles / (2 * np.pi)
    return np.dstack([radii * np.cos(angles), radii * np.sin(angles), rises])


def strip(sections):
    """The open mesh through sections (n, m, 3)."""
    grid = np.arange(sections[..., 0].size).reshape(sections.shape[:2])
    a, b, c, d = (
        own.ravel() for own in (grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:])
    )
    triangles = np.vstack([np.c_[a, b, c], np.c_[a, c, d]])
    return HalfedgeMesh.of(TriangleMesh(sections.reshape(-1, 3), triangles))


def rebuilt(points, triangles):
    part = rebuild_part(points, triangles)
    found = judge_text(part.step())
    assert (found.is_valid, found.solids, part.record()["facet_count"]) == (True, 1, 0)
    return part, found


def test_a_helical_strip_unrolls_straight_and_keeps_its_length():
    mesh = strip(helical([(5, 0), (6, 0.5)], turns=4))
    scale, mesh = mesh.size, HalfedgeMesh.of(mesh.normalized())
    layout = unrolled(mesh, mesh.vertex_normals)
    along, across = scale * np.ptp(layout.positions, axis=0)
    assert along == pytest.approx(4 * np.hypot(2 * np.pi * 5.5, PITCH), rel=0.02)
    assert 1 < across / np.hypot(1, 0.5) < 2
    assert layout.turns[0] == pytest.approx(8 * np.pi, rel=0.1)


def test_a_strip_is_halved_at_its_neck():
    x = np.linspace(0, 10, 41)
    widths = np.where(np.isclose(x, 4), 0.2, 1.0)[:, None] * (-1, 0, 1)
    mesh = strip(np.dstack([np.tile(x[:, None], 3), widths, 0 * widths]))
    cells = np.arange(len(mesh.triangles))
    halves = Piece(mesh, cells, 0.0, cells).halves(0)
    ends = sorted(np.quantile(half.mesh.points[:, 0], [0, 1]).tolist() for half in halves)
    assert ends == [[0, 4], [4, 10]]


@pytest.mark.slow_except(turns=2.5)
@pytest.mark.parametrize("turns", [2.5, 6])
def test_a_thread_is_a_few_faces_that_follow_it(turns):
    sections = helical([(5, -1.2), (5, 1.2), (7, 0.3), (7, -0.3)], turns)
    part = rebuilt(*messy.lofted(sections))[0]
    shapes = Counter(face.surface.name for face in part.solid.faces.values())
    assert 2 <= shapes.pop("BSPLINE") <= turns
    assert shapes == {"CYLINDER": 2, "PLANE": 2}
    # OpenCASCADE's volume of such a face varies by 2% with its method, so this measures the flanks.
    is_sheet = np.array([face.surface.name == "BSPLINE" for face in part.solid.faces.values()])
    corners = part.tessellation.corners[is_sheet[part.tessellation.owners]]
    x, y, z = part.source.placement(corners.reshape(-1, 3)).T
    heights = (z - PITCH * np.arctan2(y, x) / (2 * np.pi) + PITCH / 2) % PITCH - PITCH / 2
    errors = np.abs(heights) - (3.45 - 0.45 * np.hypot(x, y))
    assert np.abs(errors).max() < 0.025  # The mesh's own chords sag by 0.015.


@pytest.mark.slow
def test_each_side_of_a_twisted_bar_is_one_face():
    outline = np.concatenate([(np.linspace(-1, 1, 7)[:-1] * 1j + 1) * 1j**n for n in range(4)])
    heights = np.linspace(0, 8, 61)[:, None]
    turned = outline * np.exp(0.5j * heights)
    sections = np.dstack([turned.real, turned.imag, heights + 0 * turned.real])
    part, found = rebuilt(*messy.lofted(sections))
    shapes = Counter(face.surface.name for face in part.solid.faces.values())
    assert shapes == {"BSPLINE": 4, "PLANE": 2}
    assert found.volume == pytest.approx(32, rel=5e-3)
