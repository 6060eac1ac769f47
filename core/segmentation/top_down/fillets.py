"""Adding fillets: between two planes, a ball's radius is the only unknown."""

from itertools import combinations

import numpy as np

from ...base.arrays import Indices, dot, length, unit
from ...base.pose import Pose
from ...base.progress import PAUSE, Work
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from .forms import SingleFace
from .reading import FREEFORM, Reading
from .rough_scan import RoughScan

_MAX_PLANES = 16  # A work limit. The largest have the fillets that show.
_MAX_COSINE = np.cos(np.radians(35))  # Planes that are more nearly parallel show no fillet.
_MIN_TURN = np.sin(np.radians(15))  # A cell of a fillet's middle is turned so far from both planes.
_MAX_LEAN = np.sin(np.radians(12))  # Along the edge. A cell that leans more is on a corner.
_MIN_CELLS = 20  # Fewer agree on a radius by chance.
_MIN_DEPTH = 2.8  # In tolerances. A round that takes less off its edge is the scanner's softness.
_MAX_SPREAD = 0.3  # Between the quartiles of the radius, as a share of it.


def add_fillets(reading: Reading, smallest_radius: float) -> Work[None]:
    """Offer the cylinders that touch two planes. One that is taken runs all along their edge."""
    mesh, graph, members = reading.scan.mesh, reading.scan.graph, reading.members()
    planes = {
        label: form
        for label, form in enumerate(reading.forms)
        if isinstance(form, SingleFace) and isinstance(form.surface, Plane) and len(members[label])
    }
    largest = sorted(planes, key=lambda label: -graph.area(members[label]))[:_MAX_PLANES]
    free = np.flatnonzero(reading.labels == FREEFORM)
    for first, second in combinations(largest, 2):
        yield PAUSE
        walls, label = (planes[first], planes[second]), len(reading.forms)
        cells = np.r_[members[first], members[second], free]
        if not (found := _fillet(reading.scan, walls, cells, smallest_radius)):
            continue
        reading.offer(*found)
        if len(reading.forms) > label:
            is_wall = np.isin(reading.labels, (first, second))
            edge = mesh.vertices_of(reading.labels == first) & mesh.vertices_of(
                reading.labels == second
            )
            reading.labels[is_wall & mesh.touching(edge)] = label


def _fillet(
    scan: RoughScan, walls: tuple[SingleFace, SingleFace], cells: Indices, smallest_radius: float
) -> tuple[SingleFace, Indices] | None:
    """The cylinder between two walls, with those of the cells that are on its middle."""
    graph = scan.graph
    normals = np.array([wall.side * wall.surface.pose.axis for wall in walls])
    if abs(cosine := normals[0] @ normals[1]) > _MAX_COSINE:
        return None
    direction = unit(np.cross(*normals))
    shares = np.linalg.solve(normals @ normals.T, normals @ graph.normals[cells].T)
    is_turned = (shares * np.sqrt(1 - cosine**2) > _MIN_TURN).all(axis=0)
    cells = cells[is_turned & (np.abs(graph.normals[cells] @ direction) < _MAX_LEAN)]
    heights = np.array([wall.side * wall.surface.distance(graph.centers[cells]) for wall in walls])
    # A ball of radius r has its center r under both planes, and its surface r along the normal.
    rises = normals @ graph.normals[cells].T - 1
    radii = heights.sum(axis=0) / rises.sum(axis=0)
    slacks = 2 * scan.tolerance + _MAX_SPREAD * np.abs(radii) / 4
    is_on = length((heights - radii * rises).T) < slacks
    if np.count_nonzero(is_on) < _MIN_CELLS:
        return None
    cells, (low, radius, high) = cells[is_on], np.quantile(radii[is_on], (0.25, 0.5, 0.75))
    least = smallest_radius or _MIN_DEPTH * scan.tolerance / (np.sqrt(2 / (1 + cosine)) - 1)
    if abs(radius) < least or high - low > _MAX_SPREAD * abs(radius):
        return None
    levels = dot(normals, np.array([wall.surface.pose.origin for wall in walls])) - radius
    middle = graph.centers[cells].mean(axis=0) @ direction
    center = np.linalg.solve(np.vstack([normals, direction]), [*levels, middle])
    cylinder = Cylinder(Pose.along(center, direction), abs(radius))
    return SingleFace(cylinder, 1 if radius > 0 else -1), cells
