"""Changing a region at its faults, so that the rest of it can be tried again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, dot, length, mask_of, unit
from ...base.pose import Pose
from ...base.progress import PAUSE, Work
from ...mesh.neighbors import kd_tree
from ...part.faults import Defect, Fault
from ...part.wall_pair import OrientedWall
from ...surfaces.plane import Plane
from .blend_region import KEPT, BlendRegion
from .sharing import shared_out

_REACH = 2.0  # In widths of the band. A corner between fillets lies within this of a fault in it.
_LOCAL_ROUNDS = 8  # A work limit. After so many faults, each takes its whole group with it.
_MIN_FLAT_LENGTH = 0.25  # In widths. A shorter straight stretch of a full round is part of a curve.
_FLAT_COSINES = np.cos(
    np.radians([1, 40])
)  # Between the normals of one such stretch: exact, scanned.


@dataclass(eq=False)
class Mender:
    """Tries the gentlest remedy first, and notes the triangles that it gives up on."""

    bevels: Indices  # The run of rows that each triangle is in, or -1. A run goes or stays whole.
    left: dict[Defect, Mask] = field(default_factory=dict)
    is_local: bool = True  # Whether a part of a group may stay, for the rest to taper into.
    _rounds: int = 0

    def mended(self, region: BlendRegion, faults: Sequence[Fault]) -> Work[BlendRegion]:
        self._rounds += 1
        if self._rounds <= _LOCAL_ROUNDS and (mended := _with_consumed_walls(region, faults)):
            return (yield from shared_out(mended))
        is_lost = np.zeros_like(region.band)
        for fault in faults:
            yield PAUSE
            if (faces := self._faces_at(region, fault) & ~is_lost).any():
                self.left[fault.defect] = faces | self.left.get(fault.defect, False)
                is_lost |= faces
        return (yield from shared_out(region.without(is_lost)))

    def _faces_at(self, region: BlendRegion, fault: Fault) -> Mask:
        nearest = region.faces_near(fault.points)
        group = mask_of(region.groups[nearest], region.groups.max() + 2)[region.groups]
        if not self.is_local or self._rounds > _LOCAL_ROUNDS or fault.defect is Defect.FULL_ROUND:
            return group
        units = np.where(self.bevels < 0, self.bevels.max() + 1 + region.polygons, self.bevels)
        is_far = ~_near(region, fault.points)[region.mesh.triangles].all(axis=1)
        faces = group & (np.bincount(units, is_far & region.band) == 0)[units]
        return faces if faces.any() else group & np.isin(units, units[nearest])


def _near(region: BlendRegion, points: Floats) -> Mask:
    """The vertices of the band around some points."""
    is_near = region.in_band.copy()
    is_near[region.in_band] = kd_tree(points).query(region.mesh.points[region.in_band])[0] < (
        _REACH * region.widths[region.in_band]
    )
    return is_near


def _with_consumed_walls(region: BlendRegion, faults: Sequence[Fault]) -> BlendRegion | None:
    """The region with planes along the middle of bands between parallel walls.

    Those are the walls that two fillets have used up.
    """
    mesh, walls, consumed_walls = region.mesh, list(region.walls), region.consumed_walls.copy()
    for fault in (fault for fault in faults if fault.defect is Defect.FULL_ROUND):
        is_on = mask_of(kd_tree(mesh.points).query(fault.points)[1], len(mesh.points))
        faces = np.flatnonzero(region.band & (is_on[mesh.triangles].sum(axis=1) > 1))
        if len(faces) and (consumed_walls[faces] == KEPT).all():
            for own, plane in _flat_stretches(region, faces, is_on):
                consumed_walls[own] = len(walls)
                walls.append(OrientedWall(plane, 1))
    if len(walls) == len(region.walls):
        return None
    return replace(region, walls=walls, consumed_walls=consumed_walls)


def _flat_stretches(
    region: BlendRegion, faces: Indices, is_on: Mask
) -> Iterator[tuple[Indices, Plane]]:
    """The faces along each long stretch of a line that lies in a plane square to its walls."""
    mesh, facets = region.mesh, region.mesh.facets[faces]
    side = region.walls[region.labels[faces[0]]].offset(facets.centers)[1]
    normals = (
        mesh.vertex_normals[mesh.triangles[faces]].mean(axis=1)
        if region.spacing
        else facets.normals
    )
    upward = unit(normals - side * dot(side, normals)[:, None])
    weights, min_cosine = facets.weights + TINY, _FLAT_COSINES[int(region.spacing > 0)]
    while weights.any():
        own = (weights > 0) & (upward @ upward[weights.argmax()] > min_cosine)
        vertices = np.unique(mesh.triangles[faces[own]])
        points = mesh.points[vertices[is_on[vertices]]]
        if (
            not len(points)
            or length(np.ptp(points, axis=0)) < _MIN_FLAT_LENGTH * region.widths[is_on].max()
        ):
            return
        yield faces[own], Plane(Pose.along(points.mean(axis=0), weights[own] @ upward[own]))
        weights = weights * ~own
