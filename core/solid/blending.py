"""Building the solid of a beveled mesh: the sharp part first, and then its blends.

Where blends cannot be put back, or are not like the bevels, the narrow facets nearby are taken into
the bevels. If that does not help, that group of bevels is left to its regions.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Indices, indices_by_label
from ..base.budget import Budget
from ..base.progress import Work, subtask
from ..mesh.proximity import TriangleTree
from ..part.faults import Defect, Fault, FaultError
from ..part.model import Part
from ..part.rounding import with_blends_on
from .bevel_sizes import with_measured_blends
from .bevels import BeveledMesh, widths_of
from .building import CHECK_SEGMENTS, UnmendedError, build_solid
from .faults import Crossings, crossing_points
from .patches import Patches
from .tessellation import Tessellation, tessellate

_ATTEMPTS = 4  # A work limit. Each mends or leaves out all that failed in the one before.
_MAX_SUPPORTS = 300  # A work limit, summed over the attempts that have failed.
_MIN_BLENDED = 0.1  # Of a group's area. A square profile lies mostly on its supports.
_MAX_DEPARTURE = 0.45  # Of a bevel's width. Blender's miter at a sharp tip is a third of it off.


class _UnfitError(Exception):
    """The bevels that are nearest to these points cannot be blends."""

    def __init__(self, points: Floats) -> None:
        self.points = points


def build_blended(
    beveled: BeveledMesh, squared: Callable[[Patches], Work[Patches]], crossings: Crossings | None
) -> Work[tuple[Patches, Tessellation] | None]:
    """The solid with as many groups of bevels as blends as will work, or None if none will."""
    budget = Budget(_MAX_SUPPORTS)
    for attempt in range(_ATTEMPTS):
        try:
            work = _blended(beveled, squared, crossings, budget)
            return (yield from subtask(work, attempt / _ATTEMPTS, 1 / _ATTEMPTS))
        except _UnfitError as error:
            band = np.flatnonzero(beveled.band)
            tree = yield from TriangleTree.of(beveled.patches.mesh.facets.corners[band])
            unfit = band[tree.nearest(error.points).triangles]
            wider = beveled.with_strays(unfit) if attempt < _ATTEMPTS // 2 else beveled
            beveled = wider if wider.band.sum() > len(band) else beveled.without(unfit)
        if budget.is_spent or not beveled.band.any():
            break
    return None


def _blended(
    beveled: BeveledMesh,
    squared: Callable[[Patches], Work[Patches]],
    crossings: Crossings | None,
    budget: Budget,
) -> Work[tuple[Patches, Tessellation]]:
    supports = yield from subtask(beveled.supports(), 0, 0.2)
    budget.spend(len(supports.surfaces))
    beveled = beveled.with_gaps(supports)
    mesh, band = beveled.patches.mesh, beveled.band
    is_freeform = ~band & (supports.labels < 0)
    if (is_bare := band & mesh.halfedges_facing(is_freeform).any(axis=1)).any():
        raise _UnfitError(mesh.facets.centers[is_bare])
    supports = yield from subtask(squared(supports), 0.2, 0.1)
    patches = yield from beveled.sharpened(supports)
    try:  # Mending in the band would follow a mesh that is made up.
        patches, tessellation = yield from subtask(build_solid(patches, None, band), 0.3, 0.3)
    except UnmendedError as error:
        raise _UnfitError(mesh.facets.centers[error.triangles]) from None
    sharp = yield from with_measured_blends(tessellation.solid, mesh, band)
    try:
        part = (yield from with_blends_on(sharp)).renumbered()
    except FaultError as error:
        raise _UnfitError(_points_of(sharp, error.faults)) from None
    tessellation = yield from subtask(tessellate(part, CHECK_SEGMENTS), 0.7, 0.2)
    if faults := [Fault(Defect.UNBOUNDED, *own) for own in tessellation.failures.items()]:
        raise _UnfitError(_points_of(part, faults))
    if len(gaps := tessellation.open_edges) and not mesh.is_boundary.any():
        raise _UnfitError(tessellation.points[gaps[:, 0]])
    if crossings and len(points := (yield from crossing_points(mesh, tessellation, crossings))):
        raise _UnfitError(points)
    labels = yield from _labels(beveled, tessellation)
    members = indices_by_label(labels, len(part.faces))
    faces = {index: replace(face, triangles=members[index]) for index, face in part.faces.items()}
    surfaces = [face.surface for face in faces.values()]
    tessellation = replace(tessellation, solid=replace(part, faces=faces))
    return replace(patches, mesh=mesh, labels=labels, surfaces=surfaces), tessellation


def _points_of(part: Part, faults: Sequence[Fault]) -> Floats:
    """Where some faults are: at their points, or else in the middle of their edges."""
    points = [fault.points for fault in faults]
    for index in (fault.element for fault in faults if not len(fault.points)):
        face = part.faces.get(index)
        for edge in [own.edge for own in face.coedges()] if face else part.edges.keys() & {index}:
            points.append(part.edges[edge].points_at(part.points, np.array([0.5])))
    found = np.vstack(points)
    found = found[np.isfinite(found).all(axis=1)]
    return found if len(found) else part.points


def _labels(beveled: BeveledMesh, tessellation: Tessellation) -> Work[Indices]:
    """The face of each triangle, which is the nearest for a bevel's."""
    mesh, faces = beveled.patches.mesh, tessellation.solid.faces
    labels, band = np.full(len(mesh.triangles), -1), np.flatnonzero(beveled.band)
    for index, face in faces.items():
        labels[face.triangles] = index
    tree = yield from TriangleTree.of(tessellation.corners)
    nearest = tree.nearest(centers := mesh.facets.centers[band])
    labels[band] = tessellation.owners[nearest.triangles]
    is_off = nearest.distances > _MAX_DEPARTURE * widths_of(mesh, beveled.band)[band]
    is_blend = np.array([*(face.blend is not None for face in faces.values()), False])[labels[band]]
    groups, areas = beveled.groups[band], mesh.facets.weights[band]
    is_off |= np.bincount(groups, areas * (is_blend - _MIN_BLENDED))[groups] < 0
    if is_off.any():
        raise _UnfitError(centers[is_off])
    return labels
