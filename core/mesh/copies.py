"""Finding the bodies of a mesh that are copies of another, in any pose and any triangle order."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..base.arrays import Floats, Indices, indices_by_label, length, thinned
from ..base.pose import Similarity
from .graphs import components
from .halfedge_mesh import HalfedgeMesh
from .neighbors import kd_tree
from .samples import Facets

_TOLERANCE = 3e-6  # Of the size. Single precision rounds two copies apart by less.
_MIN_TRIANGLES = 24  # A smaller body is solved as soon as it is matched.
_MAX_ORIGINALS = 4  # A work limit on the unlike bodies of one triangle count that each is held to.
_MAX_POSES = 12  # A work limit. A symmetric body has many like triangles, and most of them will do.
_LEVERAGE = 30.0  # A motion that is found from one triangle is so much less exact far from it.
_ORDERS = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]])  # The ways to match a triangle's corners.
_PROBES = 32  # Triangles, on which a pose is tried first.


@dataclass(frozen=True, eq=False)
class Copy:
    originals: Indices  # The triangles of the body that it is a copy of.
    triangles: Indices  # Its own, in the same order.
    motion: Similarity  # From the original.


def copies_in(mesh: HalfedgeMesh) -> list[Copy]:
    """The bodies of a mesh of size 1 that repeat an earlier one, triangle for triangle."""
    labels = components(len(mesh.triangles), mesh.face_links)
    originals, copies = defaultdict[int, list[Indices]](list), []
    for body in indices_by_label(labels, int(labels.max(initial=-1)) + 1):
        if len(body) < _MIN_TRIANGLES:
            continue
        matches = (_matched(mesh, own, body) for own in originals[len(body)][-_MAX_ORIGINALS:])
        if copy := next(filter(None, matches), None):
            copies.append(copy)
        else:
            originals[len(body)].append(body)
    return copies


def _matched(mesh: HalfedgeMesh, original: Indices, body: Indices) -> Copy | None:
    """The body as a copy, if a motion that matches one large triangle matches them all."""
    first, second = mesh.facets[original], mesh.facets[body]
    tolerance, probes = _TOLERANCE + 4 * mesh.rounding, thinned(len(body), _PROBES)
    tree = kd_tree(second.centers)
    for motion in islice(_likely_motions(first, second, tolerance), _MAX_POSES):
        if tree.query(motion(first.centers[probes]))[0].max() > _LEVERAGE * tolerance:
            continue
        nearest = tree.query(motion(first.centers))[1]
        exact = _motion(first.centers, second.centers[nearest])
        corners = exact(first.corners.reshape(-1, 3)).reshape(-1, 3, 1, 3)
        gaps = length(corners - second.corners[nearest, None]).min(axis=2)
        if gaps.max() < tolerance and len(np.unique(nearest)) == len(body):
            return Copy(original, body[nearest], exact)
    return None


def _likely_motions(first: Facets, second: Facets, tolerance: float) -> Iterator[Similarity]:
    """The motions that take one body's middle and one of its triangles to the other's."""
    middles, shapes = [own.centers.mean(axis=0) for own in (first, second)], []
    for corners, middle in zip((first.corners, second.corners), middles, strict=True):
        opposite_sides = length(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]])
        shapes.append(np.dstack([opposite_sides, length(corners - middle)]))
    anchor = int((first.weights * shapes[0][..., 1].sum(axis=1)).argmax())
    is_like = np.abs(shapes[1][:, _ORDERS] - shapes[0][anchor]).max(axis=(2, 3)) < 2 * tolerance
    for order, row in np.argwhere(is_like.T).tolist():
        starts = np.vstack([first.corners[anchor], middles[0]])
        ends = np.vstack([second.corners[row, _ORDERS[order]], middles[1]])
        yield _motion(starts, ends)


def _motion(points: Floats, targets: Floats) -> Similarity:
    """The motion that brings points nearest to their targets, by Kabsch's method."""
    start, end = points.mean(axis=0), targets.mean(axis=0)
    left, _, right = np.linalg.svd((targets - end).T @ (points - start))
    left[:, 2] *= np.linalg.det(left @ right)
    return Similarity(1.0, end - left @ right @ start, left @ right)
