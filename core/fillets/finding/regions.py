"""Finding the fillets and chamfers among the regions of a CAD export or a scan."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import (
    TINY,
    Floats,
    Index,
    Indices,
    arc_lengths,
    dot,
    indices_by_label,
    length,
    thinned,
)
from ...base.progress import Work, collected
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...segmentation.graph.borders import Border, BorderKind
from ...segmentation.segmentation import Segmentation
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.intersection import intersect_pair
from ...surfaces.plane import Plane
from ...surfaces.torus import Torus
from .bevels import CLEAR_RATIO, MAX_FOLD, MAX_TURN, MAX_WIDTH, MIN_TURN, Bevels

_CONTACT_SHARE = 0.3  # Of a fillet's arc. A border this near one side of it is a contact line.
_SAME_RADIUS = 0.1  # Two fillets whose radii differ by less have used up the wall between them.
_MIN_CONTACT_SHARE = 0.6  # Of a chamfer's outline. The rest is its ends.
_MIN_WALL_RATIO = 1.25  # A chamfer's narrower wall is at least this many times as wide as it is.
_MIN_ARC = np.radians(10)  # Walls that cross at less place their edge poorly.
_MAX_ROUND_WIDTH = 0.5  # Of the part's size. A wider round gives the part its shape, edge or not.
_EDGE_STEPS = 16  # A work limit on finding where two walls cross.
_STRAYS = 0.015  # Of a scanned fillet's vertices. So many stray along the edges at its ends.
_MAX_SAMPLES = 500  # A work limit on the triangles that stand for a region.


@dataclass(frozen=True)
class _Bevel:
    region: int
    radius: float
    is_convex: bool
    walls: list[int]


def bevels_by_regions(
    mesh: HalfedgeMesh, regions: Segmentation, size: float, is_scan: bool
) -> Work[Bevels]:
    """The bevels among the regions of a welded mesh that faces outward."""
    judge = _Judge(mesh, regions, size, _STRAYS if is_scan else 0.0)
    judged = yield from collected(map(judge.bevel, range(len(regions.surfaces))))
    found = [bevel for bevel in judged if bevel]
    numbers = np.full(len(regions.surfaces) + 1, -1, Index)
    numbers[[bevel.region for bevel in found]] = np.arange(len(found))
    labels, links = numbers[regions.labels], np.vstack([mesh.face_links, mesh.face_links[:, ::-1]])
    links = links[(labels[links[:, 0]] >= 0) & (labels[links[:, 0]] != labels[links[:, 1]])]
    supports = [np.empty((0, 2), Index)]
    for bevel, own in zip(found, indices_by_label(labels[links[:, 0]], len(found)), strict=True):
        own = links[own][np.isin(regions.graph.nodes[links[own, 1]], bevel.walls)]
        supports.append(np.column_stack([labels[own[:, 0]], own[:, 1]]))
    radii = np.array([bevel.radius for bevel in found])
    return Bevels(labels, radii, np.array([b.is_convex for b in found], bool), np.vstack(supports))


@dataclass(frozen=True, eq=False)
class _Judge:
    mesh: HalfedgeMesh
    regions: Segmentation
    size: float
    strays: float  # The share of a fillet's vertices that may lie past each of its sides.

    def bevel(self, label: int) -> _Bevel | None:
        surface = self.regions.surfaces[label]
        if isinstance(surface, Cylinder | Torus):
            return self._fillet(label, surface)
        return self._chamfer(label) if isinstance(surface, Plane | Cone) else None

    @cached_property
    def _members(self) -> list[Indices]:
        return indices_by_label(self.regions.labels, len(self.regions.surfaces))

    @cached_property
    def _widths(self) -> Floats:
        """The width of a strip with each node's area and outline."""
        graph = self.regions.graph
        outlines = [sum(map(self._shared, around.values())) for around in graph.neighbors]
        areas = np.bincount(graph.nodes + 1, self.mesh.facets.weights, graph.node_count + 1)[1:]
        return 2 * areas / (np.array(outlines) + TINY)

    def _shared(self, borders: list[Border]) -> float:
        return sum(arc_lengths(self.mesh.points[border.vertices])[-1] for border in borders)

    def _fillet(self, label: int, surface: Cylinder | Torus) -> _Bevel | None:
        """A round that touches a flatter neighbor along each side of its arc."""
        cells, across = self._members[label], int(isinstance(surface, Torus))
        facets, radius = (
            self.mesh.facets[cells[thinned(len(cells), _MAX_SAMPLES)]],
            _radius(surface),
        )
        middle, arc = _arc_of(
            surface.coordinates(facets.corners.reshape(-1, 3))[across], self.strays
        )
        width = 2 * radius * np.sin(arc / 2) / self.size
        if not (_MIN_ARC < arc < MAX_TURN and width < _MAX_ROUND_WIDTH):
            return None
        walls: list[dict[int, float]] = [defaultdict(float), defaultdict(float)]
        for node, borders in self.regions.graph.neighbors[label].items():
            for border in (border for border in borders if border.kind is BorderKind.TANGENT):
                angles = surface.coordinates(self.mesh.points[border.vertices])[across]
                shares = np.angle(np.exp(1j * (angles - middle))) / arc
                low, high = np.quantile(shares, (0.2, 0.8))
                if max(low, -high) > 0.5 - _CONTACT_SHARE:
                    walls[int(low > 0)][node] += self._shared([border])
        if not all(walls):
            return None
        longest = [max(side, key=side.__getitem__) for side in walls]
        tighter = [
            node
            for node in filter(self.regions.graph.is_region, longest)
            if type(other := self.regions.surfaces[node]) is type(surface)
            and _radius(other) < (1 - _SAME_RADIUS) * radius
        ]
        if any(map(self.bevel, tighter)):  # It is the wall of that fillet.
            return None
        is_doubtful = tighter or arc < MIN_TURN or width > MAX_WIDTH
        if is_doubtful and not self._has_edge(longest, facets.centers, width * self.size):
            return None
        is_convex = facets.weights @ dot(facets.normals, surface.normal(facets.centers)) > 0
        return _Bevel(label, radius, bool(is_convex), longest)

    def _has_edge(self, walls: list[int], points: Floats, width: float) -> bool:
        """Whether two walls cross near the points of a round, which is else an arc of a profile."""
        if not all(map(self.regions.graph.is_region, walls)):
            return False
        first, second = (self.regions.surfaces[wall].offset for wall in walls)
        feet, *normals, found = intersect_pair(first, second, points, _EDGE_STEPS)
        found &= np.abs(dot(*normals)) < np.cos(_MIN_ARC)
        return bool(np.mean(found & (length(feet - points) < width)) > 0.5)

    def _chamfer(self, label: int) -> _Bevel | None:
        """A narrow strip that folds the same way into two wider neighbors."""
        graph, width = self.regions.graph, self._widths[label]
        lengths = {node: self._shared(own) for node, own in graph.neighbors[label].items()}
        walls = sorted(lengths, key=lengths.__getitem__)[-2:]
        if len(walls) < 2 or not all(map(graph.is_region, walls)):
            return None
        borders = [graph.neighbors[label][wall][0] for wall in walls]
        folds = np.array([np.median(border.angles) for border in borders])
        turn, (narrower, wider) = abs(folds.sum()), np.sort(self._widths[walls]) / (width + TINY)
        is_chamfer = (
            sum(lengths[wall] for wall in walls) > _MIN_CONTACT_SHARE * sum(lengths.values())
            and borders[0].kind is borders[1].kind is not BorderKind.TANGENT
            and np.abs(folds).max() < MAX_FOLD
            and MIN_TURN < turn < MAX_TURN
            and narrower > _MIN_WALL_RATIO
            and wider > CLEAR_RATIO
        )
        radius = float(width / (2 * np.sin(turn / 2) + TINY))
        return _Bevel(label, radius, bool(folds[0] > 0), walls) if is_chamfer else None


def _arc_of(angles: Floats, strays: float) -> tuple[float, float]:
    """The middle and the width of the arc that holds all but a few of the angles."""
    mean = np.angle(np.exp(1j * angles).sum())
    low, high = np.quantile(np.angle(np.exp(1j * (angles - mean))), (strays, 1 - strays))
    return float(mean + (low + high) / 2), float(high - low) / (1 - 2 * strays)


def _radius(surface: Cylinder | Torus) -> float:
    return surface.radius if isinstance(surface, Cylinder) else surface.minor_radius
