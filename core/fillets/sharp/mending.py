"""Changing a site at its faults, so that the rest of it can be tried again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, dot, length, mask_of, unit
from ...base.pose import Pose
from ...base.progress import PAUSE, Work
from ...mesh.neighbors import kd_tree
from ...part.wall_pair import OrientedWall
from ...surfaces.plane import Plane
from .sharing import shared_out
from .site import KEPT, Cause, Fault, Site

_REACH = 2.0  # In widths of the band. A corner between fillets lies within this of a fault in it.
_LOCAL_ROUNDS = 8  # A work limit. After so many faults, each takes its whole group with it.
_MIN_CREST = 0.25  # In widths. A shorter straight stretch of a full round is part of a curve.
_CREST_COSINES = np.cos(
    np.radians([1, 40])
)  # Between the normals of one such stretch: exact, scanned.


@dataclass(eq=False)
class Mender:
    """Tries the gentlest remedy first, and notes the triangles that it gives up on."""

    bevels: Indices  # The run of rows that each triangle is in, or -1. A run goes or stays whole.
    left: dict[Cause, Mask] = field(default_factory=dict)
    is_local: bool = True  # Whether a part of a group may stay, for the rest to taper into.
    _rounds: int = 0

    def mended(self, site: Site, faults: Sequence[Fault]) -> Work[Site]:
        self._rounds += 1
        for remedy in (_with_crests, _with_kept_ends) if self._rounds <= _LOCAL_ROUNDS else ():
            if mended := remedy(site, faults):
                return (yield from shared_out(mended))
        is_lost = np.zeros_like(site.band)
        for fault in faults:
            yield PAUSE
            if (faces := self._faces_at(site, fault) & ~is_lost).any():
                self.left[fault.cause] = faces | self.left.get(fault.cause, False)
                is_lost |= faces
        return (yield from shared_out(site.without(is_lost)))

    def _faces_at(self, site: Site, fault: Fault) -> Mask:
        nearest = site.faces_near(fault.points)
        group = mask_of(site.groups[nearest], site.groups.max() + 2)[site.groups]
        if not self.is_local or self._rounds > _LOCAL_ROUNDS or fault.cause is Cause.FULL_ROUND:
            return group
        units = np.where(self.bevels < 0, self.bevels.max() + 1 + site.polygons, self.bevels)
        is_far = ~_near(site, fault.points)[site.mesh.triangles].all(axis=1)
        faces = group & (np.bincount(units, is_far & site.band) == 0)[units]
        return faces if faces.any() else group & np.isin(units, units[nearest])


def _near(site: Site, points: Floats) -> Mask:
    """The vertices of the band around some points."""
    is_near = site.in_band.copy()
    is_near[site.in_band] = kd_tree(points).query(site.mesh.points[site.in_band])[0] < (
        _REACH * site.widths[site.in_band]
    )
    return is_near


def _with_kept_ends(site: Site, faults: Sequence[Fault]) -> Site | None:
    """The site in which the end faces that faults name stay as they are, beside the band."""
    is_spare = np.zeros_like(site.band)
    for fault in (fault for fault in faults if len(fault.walls)):
        is_spare |= np.isin(site.labels, fault.walls) & site.mesh.touching(
            _near(site, fault.points)
        )
    is_spare = (np.bincount(site.polygons, is_spare & ~site.band) > 0)[site.polygons]
    return site.without(is_spare) if is_spare.any() else None


def _with_crests(site: Site, faults: Sequence[Fault]) -> Site | None:
    """The site with planes along the middle of bands between parallel walls.

    Those are the walls that two fillets have used up.
    """
    mesh, walls, crests = site.mesh, list(site.walls), site.crests.copy()
    for fault in (fault for fault in faults if fault.cause is Cause.FULL_ROUND):
        is_on = mask_of(kd_tree(mesh.points).query(fault.points)[1], len(mesh.points))
        faces = np.flatnonzero(site.band & (is_on[mesh.triangles].sum(axis=1) > 1))
        if len(faces) and (crests[faces] == KEPT).all():
            for own, plane in _flat_stretches(site, faces, is_on):
                crests[own] = len(walls)
                walls.append(OrientedWall(plane, 1))
    if len(walls) == len(site.walls):
        return None
    return replace(site, walls=walls, crests=crests)


def _flat_stretches(site: Site, faces: Indices, is_on: Mask) -> Iterator[tuple[Indices, Plane]]:
    """The faces along each long stretch of a line that lies in a plane square to its walls."""
    mesh, facets = site.mesh, site.mesh.facets[faces]
    side = site.walls[site.labels[faces[0]]].offset(facets.centers)[1]
    normals = (
        mesh.vertex_normals[mesh.triangles[faces]].mean(axis=1) if site.spacing else facets.normals
    )
    upward = unit(normals - side * dot(side, normals)[:, None])
    weights, min_cosine = facets.weights + TINY, _CREST_COSINES[int(site.spacing > 0)]
    while weights.any():
        own = (weights > 0) & (upward @ upward[weights.argmax()] > min_cosine)
        vertices = np.unique(mesh.triangles[faces[own]])
        points = mesh.points[vertices[is_on[vertices]]]
        if (
            not len(points)
            or length(np.ptp(points, axis=0)) < _MIN_CREST * site.widths[is_on].max()
        ):
            return
        yield faces[own], Plane(Pose.along(points.mean(axis=0), weights[own] @ upward[own]))
        weights = weights * ~own
