"""A body that a mesh holds several times is solved once."""

from collections import Counter

import known_solids as occ
import messy_meshes as messy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from step_judge import judge_text
from surface_fit.core import rebuild_part
from surface_fit.core.mesh.copies import copies_in
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.solid import rebuilding
from surface_fit.core.solid.freeform_faces import covering
from turned_meshes import joined


def drilled_block():
    shape = occ.cut(occ.box((20, 14, 8)), occ.cylinder(3, 30, (6, 5, -5)))
    return messy.welded(*occ.triangulated(shape, None))


def scattered(body, count):
    """Copies of a body, each turned another way and with its triangles in another order."""
    rng, (points, triangles) = np.random.default_rng(0), body
    turned = [Rotation.random(random_state=n).apply(points) for n in range(count)]
    shifts = np.outer(range(count), (60, 0, 0))
    return [messy.shuffled(own, triangles, rng) for own in turned + shifts[:, None]]


def copies_among(*bodies):
    mesh = HalfedgeMesh.of(TriangleMesh.checked(*joined(*bodies)).normalized())
    return mesh, copies_in(mesh)


def test_copies_are_matched_triangle_for_triangle():
    mesh, copies = copies_among(*scattered(drilled_block(), 4))
    assert len(copies) == 3
    for copy in copies:
        moved = copy.motion(mesh.facets.centers[copy.originals])
        assert moved == pytest.approx(mesh.facets.centers[copy.triangles], abs=1e-6)


@pytest.mark.parametrize("change", ["one vertex", "size", "mirror"])
def test_a_body_that_differs_is_no_copy(change):
    points, triangles = drilled_block()
    other = points * {"size": 1.001, "mirror": (-1, 1, 1)}.get(change, 1.0) + (60, 0, 0)
    other[7] += 0.01 * (change == "one vertex")
    wound = triangles[:, :: -1 if change == "mirror" else 1]
    assert copies_among((points, triangles), (other, wound))[1] == []


def test_only_the_original_is_built(monkeypatch):
    sizes, build_solid = [], rebuilding.build_solid

    def counted(patches, *options):
        sizes.append(len(patches.labels))
        return build_solid(patches, *options)

    monkeypatch.setattr(rebuilding, "build_solid", counted)
    part = rebuild_part(*joined(*scattered(body := drilled_block(), 3)))
    found = judge_text(part.step())
    assert sizes == [len(body[1])]
    assert (found.is_valid, found.solids, found.faces) == (True, 3, {"PLANE": 18, "CYLINDER": 3})
    assert found.volume == pytest.approx(3 * 8 * (280 - 9 * np.pi), rel=1e-5)
    assert part.record()["warnings"] == []


@pytest.mark.slow
def test_the_facets_of_a_body_are_copied_with_its_faces(monkeypatch):
    monkeypatch.setattr(covering, "_MAX_PIECES", 0)  # As when the work limit is reached.
    heights, angles = np.linspace(0, 9, 30)[:, None], np.linspace(0, 2 * np.pi, 41)[:-1]
    radii = 4 + 0.3 * np.sin(heights + 2 * angles) + 0.02 * heights**2
    body = messy.lofted(
        np.dstack([radii * np.cos(angles), radii * np.sin(angles), heights + 0 * radii])
    )
    part = rebuild_part(*joined(*scattered(body, 2)))
    found, sides = judge_text(part.step()), part.solid.points[part.solid.facets[:, 0], 0] > 30
    assert (found.is_valid, found.solids) == (True, 2)
    assert Counter(sides.tolist()) == {False: len(sides) // 2, True: len(sides) // 2}
    volume = np.linalg.det(body[0][body[1]]).sum() / 6
    assert found.volume == pytest.approx(2 * volume, rel=1e-3)
