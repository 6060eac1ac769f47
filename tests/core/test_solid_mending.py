"""The remedies for a fault, on a flat sheet with a narrow stripe between two broad patches."""

from dataclasses import replace

import numpy as np
from grid_faces import grid_triangles
from surface_fit.core.base.pose import Pose
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.solid.mending import Mender
from surface_fit.core.solid.patches import Patches
from surface_fit.core.surfaces.plane import Plane


def striped_sheet():
    """The patches, and a fault on the stripe's left border."""
    points = np.mgrid[0:1:41j, 0:1:41j, 0:1].reshape(3, -1).T
    mesh = HalfedgeMesh(points, grid_triangles(41, 41), 0.0)
    x, y, _ = mesh.facets.centers.T
    plane = Plane(Pose.along(np.zeros(3), np.array([0, 0, 1.0])))
    patches = Patches(mesh, np.digitize(x, [0.5, 0.55]), [plane] * 3, 0.025)
    return patches, np.flatnonzero(np.hypot(x - 0.5, y - 0.5) < 0.03)


def test_a_narrow_patch_at_a_fault_is_dissolved():
    patches, fault = striped_sheet()
    assert set(Mender(patches).mended(patches, [fault]).labels) == {0, 2}


def test_dissolving_is_undone_if_the_faults_spread():
    patches, fault = striped_sheet()
    mender = Mender(patches)
    dissolved = mender.mended(patches, [fault])
    spread = list(np.arange(0, len(patches.labels), 40)[:, None])
    labels = mender.mended(dissolved, spread).labels
    assert set(labels) >= {0, 1, 2}
    assert np.mean(labels != patches.labels) < 0.01


def test_a_fault_that_keeps_returning_costs_one_face_and_spares_its_neighbors():
    patches, fault = striped_sheet()
    patches = given = replace(patches, spacing=0.0)
    mender = Mender(patches)
    for _ in range(3):  # The triangles at the fault, a ring around them, and then a face.
        patches = mender.mended(patches, [fault])
    assert set(patches.labels) == {-1, 0, 2}
    assert (patches.areas[[0, 2]] > 0.97 * given.areas[[0, 2]]).all()
