"""Finding the cylinder on which the tips of a scanned gear, pulley or spline shaft lie.

One such land is too narrow to show its curve, and passes for a plane. Together they show it.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Indices, unit
from ...base.pose import Pose
from ...mesh.samples import Samples
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.primitive import meridian
from ..cells.cell_graph import CellGraph, Region
from ..fits.quick_fits import refine_on_inliers

_MIN_LANDS = 5  # The four chamfers of a square bar touch one cylinder too.
_MAX_AXES = 6  # A work limit. The largest bores and shafts give the axes.
_SAMPLES = 60  # A work limit on the vertices that stand for a region.
_MAX_SPREAD = 6.0  # Of the floor, in radius. It allows for an axis that a short bore tilts.
_MAX_SAG = 1.0  # Of the floor, as a deviation. A flat that would sag more is seen to be flat.
_MAX_ERROR_RATIO = 1.5  # Over a land's own surface, which has more freedom. As for a merger.


def with_coaxial_lands(graph: CellGraph, regions: list[Region], floor: float) -> list[Region]:
    """The regions, with one cylinder for the narrow ones that it fits as well as their own do."""
    regions = list(regions)
    cylinders = [region for region in regions if isinstance(region.surface, Cylinder)]
    straight = [n for n, r in enumerate(regions) if isinstance(r.surface, Plane | Cylinder)]
    if not cylinders or len(straight) <= _MIN_LANDS:
        return regions
    points = {n: graph.inner_samples(regions[n].cells, _SAMPLES).points for n in straight}
    for bore in sorted(cylinders, key=lambda region: -graph.area(region.cells))[:_MAX_AXES]:
        pose = bore.surface.pose
        for radius, labels in _at_one_radius(pose, points, _MAX_SPREAD * floor):
            samples = Samples.of(np.vstack([points[label] for label in labels]))
            cylinder = refine_on_inliers(Cylinder(pose, radius), samples)
            assert isinstance(cylinder, Cylinder)
            lands = [n for n in labels if _is_land(graph, regions[n], cylinder, points[n], floor)]
            if len(lands) >= _MIN_LANDS:
                for label in lands:
                    regions[label] = replace(regions[label], surface=cylinder)
                    del points[label]
    return regions


def _at_one_radius(
    pose: Pose, points: dict[int, Floats], spread: float
) -> list[tuple[float, Indices]]:
    """The radii about an axis at which enough regions lie to within `spread`, and their labels."""
    quartiles = [np.quantile(meridian(pose.local(own))[0], (0.25, 0.75)) for own in points.values()]
    low, high = np.reshape(quartiles, (-1, 2)).T
    order = np.argsort(low + high)
    order = order[(high - low < spread)[order]]
    labels, radii = np.array(list(points))[order], (low + high)[order] / 2
    groups = np.split(np.arange(len(order)), np.flatnonzero(np.diff(radii) > spread) + 1)
    return [(float(np.median(radii[own])), labels[own]) for own in groups if len(own) >= _MIN_LANDS]


def _is_land(
    graph: CellGraph, region: Region, cylinder: Cylinder, points: Floats, floor: float
) -> bool:
    """Whether the region lies on the cylinder, and is too narrow to show a curve that slight."""
    own, shared = (np.median(np.abs(s.distance(points))) for s in (region.surface, cylinder))
    normals = cylinder.normal(graph.centers[graph.subsample(region.cells, _SAMPLES)])
    sags = cylinder.radius * (1 - normals @ unit(normals.mean(axis=0)))
    return bool(sags.std() < _MAX_SAG * floor and shared < _MAX_ERROR_RATIO * max(own, floor))
