"""The checks on a solid's true curves find what its triangles do not show."""

from dataclasses import replace

import known_solids as occ
import messy_meshes as messy
import numpy as np
import pytest
from surface_fit.core import rebuild_part
from surface_fit.core.part.curves import Conic
from surface_fit.core.solid.soundness import Inspector


@pytest.fixture(scope="module")
def drilled():
    shape = occ.cut(occ.box((20, 20, 10)), occ.cylinder(4, 30, (4.5, 10, -5)))
    return rebuild_part(*messy.welded(*occ.triangulated(shape, None))).tessellation.solid


def faulty_faces(inspector, part, skipped=()):
    return [fault.element for fault in inspector.faults(part, np.ones(len(part.faces)), skipped)]


def with_wider_rim(part):
    """The part with one rim of its hole over the side of its plane, and that plane."""
    index, edge = next(own for own in part.edges.items() if isinstance(own[1].curve, Conic))
    wider = replace(edge, curve=replace(edge.curve, radii=1.15 * edge.curve.radii))
    plane = next(own for own in part.sides[index] if part.faces[own].surface.name == "PLANE")
    return replace(part, edges={**part.edges, index: wider}), plane


def test_a_hole_that_breaks_through_a_side_is_found_after_the_face_was_sound(drilled):
    inspector, (changed, plane) = Inspector(), with_wider_rim(drilled)
    assert faulty_faces(inspector, drilled) == []
    assert faulty_faces(inspector, changed) == [plane]
    assert faulty_faces(inspector, changed) == [plane]


def test_a_face_that_is_at_fault_already_is_passed_over(drilled):
    changed, plane = with_wider_rim(drilled)
    assert faulty_faces(Inspector(), changed, {plane}) == []
