"""Modeled revolves, whose rings are not quite round and whose profiles are drawn by eye."""

from collections import Counter

import numpy as np
import pytest
from geometry import rotation
from step_judge import judge_text
from surface_fit.core import rebuild_part
from surface_fit.core.mesh.graphs import distinct_links
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.mesh.preparation import PreparedMesh
from surface_fit.core.mesh.rings import rings_among
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from turned_meshes import turned

HEIGHTS = np.linspace(0.3, 2, 15)
BELLY = [*zip(0.7 + 0.2 * np.sin(3 * HEIGHTS), HEIGHTS, strict=True)]
VASE = [(0, 0), (1, 0), (1, 0.15), *BELLY, (0.3, 2.2), (0.3, 2.6), (0, 2.6)]
TURNS = np.linspace(0, np.pi / 2, 9)[:-1]
DOME = [(0, 0), (1, 0), (1, 0.5), *np.c_[0.8 * np.cos(TURNS), 0.6 + 0.6 * np.sin(TURNS)], (0, 1.2)]


def modeled(profile, seed, scale=1.0, sides=28):
    """The turned profile, about half a percent out of round, in a random pose."""
    points, triangles = turned(profile, sides)
    return scale * (points * (1.005, 0.995, 1)) @ rotation(seed).T, triangles


def volume_of(profile):
    (r, z), (next_r, next_z) = np.transpose(profile[:-1]), np.transpose(profile[1:])
    return np.pi / 3 * (next_z - z) @ (r**2 + r * next_r + next_r**2)


def test_each_ring_is_found_once():
    mesh = HalfedgeMesh.of(PreparedMesh.of(TriangleMesh.checked(*modeled(VASE, 0))).mesh)
    rings = rings_among(mesh.points, distinct_links(mesh.halfedges))
    assert np.bincount(rings.owners).tolist() == [28] * (len(VASE) - 2)
    assert np.abs(rings.axes @ rotation(0)[:, 2]) == pytest.approx(1, abs=1e-6)


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", [0.1, 30.0])
def test_a_vase_is_a_few_faces_about_one_axis(seed, scale):
    part = rebuild_part(*modeled(VASE, seed, scale))
    surfaces = [face.surface for face in part.solid.faces.values()]
    kinds = Counter(own.name for own in surfaces)
    assert (kinds, len(part.solid.facets)) == (
        {"PLANE": 2, "CYLINDER": 2, "CONE": 2, "REVOLVE": 1},
        0,
    )
    axes = np.array([own.pose.axis for own in surfaces])
    assert np.abs(axes @ rotation(seed)[:, 2]) == pytest.approx(1, abs=1e-6)
    verdict = judge_text(part.step())
    assert (verdict.is_valid, verdict.solids) == (True, 1)
    assert verdict.volume == pytest.approx(volume_of(VASE) * scale**3, rel=0.005)


@pytest.mark.parametrize("scale", [0.1, 30.0])
def test_a_dome_is_closed_at_its_pole(scale):
    part = rebuild_part(*modeled(DOME, 1, scale))
    assert (len(part.solid.faces), len(part.solid.facets)) == (5, 0)
    for heal in False, True:
        verdict = judge_text(part.step(), heal)
        assert verdict.is_valid
        assert verdict.tolerance < 1e-3 * scale
        assert verdict.volume == pytest.approx(volume_of(DOME) * scale**3, rel=0.005)


def test_a_turned_prism_stays_planes():
    part = rebuild_part(*modeled([(0, 0), (1, 0), (1, 0.5), (0.6, 0.9), (0, 0.9)], 0, sides=8))
    assert Counter(face.surface.name for face in part.solid.faces.values()) == {"PLANE": 18}
