"""Reading the smallest pieces of an exact mesh by the curved faces around them.

Their own few rounded vertices fit several surfaces. A neighbor tells which one was meant.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Indices, indices_by_label, rms
from ...base.pose import Pose
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.primitive import meridian
from ..cells.cell_graph import Region
from ..cells.coplanar_facets import CoplanarFacets
from .growing import MAX_SLIVER_TILT, tilts

_MAX_UNSURE_TRIANGLES = 40  # A cylinder with more bends too far to pass for a cone.
_MIN_SLOPE = np.radians(10)  # From the axis and from square to it. A chamfer is well within both.
_MAX_PROFILE_ERROR = 1.0  # Of the precision. Twice that of rounding, since the axis is fitted too.
_ROUNDS = 3  # A work limit. Each round closes a hole by one more ring of triangles.


def with_enclosed_triangles(
    coplanar: CoplanarFacets, regions: list[Region], labels: Indices
) -> Indices:
    """New labels, in which a lone triangle with two sides on a curved region is a facet of it.

    Exporters leave some facets far deeper than the rest. A true flat would have a curved outline.
    """
    faces, labels = coplanar.faces, labels.copy()
    is_lone = (coplanar.triangle_counts == 1)[coplanar.facet_of]
    for _ in range(_ROUNDS):
        cells = np.flatnonzero(is_lone & (labels < 0))
        rows, others = faces.links_of(cells)
        sides = np.column_stack([cells[rows], labels[others]])[labels[others] >= 0]
        pairs, counts = np.unique(sides, axis=0, return_counts=True)
        cells, hosts = pairs[counts >= 2].T
        for host in np.unique(hosts).tolist():
            own = cells[hosts == host]
            labels[own[tilts(faces, regions[host].surface, own) < MAX_SLIVER_TILT]] = host
    return labels


def with_coaxial_chamfers(
    coplanar: CoplanarFacets, regions: list[Region], labels: Indices
) -> list[Region]:
    """The regions, with cones for the small cylinders that turn about a neighbor's axis.

    A short arc of a chamfer lies on a slanted cylinder too, to within coarse rounding.
    """
    faces, members = coplanar.faces, indices_by_label(labels, len(regions))
    pairs, result = faces.adjacent_labels(labels), list(regions)
    for label, neighbor in np.vstack([pairs, pairs[:, ::-1]]).tolist():
        region, wall, cells = result[label], regions[neighbor].surface, members[label]
        is_unsure = isinstance(region.surface, Cylinder) and len(cells) <= _MAX_UNSURE_TRIANGLES
        if is_unsure and isinstance(wall, Cylinder):
            points = faces.points[np.unique(faces.corners[cells])]
            if cone := _cone_about(wall.pose, points, _MAX_PROFILE_ERROR * coplanar.precision):
                result[label] = replace(region, surface=cone)
    return result


def _cone_about(pose: Pose, points: Floats, max_error: float) -> Cone | None:
    """The cone about this axis on which the points lie, if there is one with a clear slope."""
    profile = np.column_stack(meridian(pose.local(points)))
    radius, height = center = profile.mean(axis=0)
    normal = np.linalg.svd(profile - center, full_matrices=False)[2][1]
    if rms((profile - center) @ normal) > max_error or np.abs(normal).min() < np.sin(_MIN_SLOPE):
        return None
    middle = Pose(pose.origin + height * pose.axis, pose.axes)
    return Cone(middle, float(radius), float(-np.arctan(normal[1] / normal[0])))
