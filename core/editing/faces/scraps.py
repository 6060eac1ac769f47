"""Giving a face or a blend to the scraps that recognition leaves, so that they move with it."""

import numpy as np

from ...base.arrays import Floats, Indices, indices_by_label, length
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...segmentation.segmentation import Segmentation
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane

REACH = 2.1  # Radii. No point of a blend is farther from a support than its ball is wide.

_MAX_NEEDLE = 1e-5  # Of the size. A boolean leaves such triangles where it cuts near a vertex.
_ROUNDS = 3  # A work limit. Each reaches the scraps that lie behind those of the last.


def without_needles(mesh: HalfedgeMesh, labels: Indices, blends: Indices) -> Indices:
    """The faces, with each needle in that along its longest side. Its tip lies on that side."""
    labels = labels.copy()
    needles = np.flatnonzero((labels < 0) & (blends < 0) & (mesh.facets.widths < _MAX_NEEDLE))
    sides = length(np.diff(mesh.points[mesh.halfedges[needles]], axis=2)[:, :, 0]).argmax(axis=1)
    for _ in range(_ROUNDS):
        labels[needles] = np.r_[labels, -1][mesh.opposite_faces[needles, sides]]
    return labels


def with_whole_blends(
    mesh: HalfedgeMesh, regions: Segmentation, blends: Indices, radii: Floats, rests_on: Indices
) -> tuple[Indices, Indices]:
    """Each triangle's face and blend, once the blends run on over the scraps between their walls.

    A blend whose section varies has no rows in some places, and lies on a torus in others.
    """
    labels, blends, links = regions.labels.copy(), blends.copy(), mesh.face_links
    areas = np.bincount(labels + 1, mesh.facets.weights, len(regions.surfaces) + 1)[1:]
    may_be_scrap = np.array(
        [*(not isinstance(own, Plane | Cylinder) for own in regions.surfaces), True]
    )
    is_open = may_be_scrap[labels] & (blends < 0)
    pieces = components(len(labels), links[is_open[links].all(axis=1) & np.equal(*labels[links.T])])
    cells, others = np.vstack([links, links[:, ::-1]]).T
    for _ in range(_ROUNDS):
        is_joint = is_open[cells] & (np.r_[radii, 0][blends[others]] > 0)
        touched, ranks = np.unique(pieces[cells[is_joint]], return_inverse=True)
        for piece, rows in zip(touched, indices_by_label(ranks, len(touched)), strict=True):
            around, own = blends[others[is_joint][rows]], np.flatnonzero(pieces == piece)
            host, is_open[own] = around[radii[around].argmax()], False
            walls = np.setdiff1d(labels[rests_on[rests_on[:, 0] == host, 1]], (-1, labels[own[0]]))
            points = mesh.points[np.unique(mesh.triangles[own])]
            heights = [
                regions.surfaces[wall].distance(points)
                for wall in walls[np.argsort(-areas[walls])[:2]]
            ]
            if len(heights) == 2 and np.abs(heights).max() < REACH * radii[host]:
                labels[own], blends[own] = -1, host
    return labels, blends
