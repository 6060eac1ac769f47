"""What kind of data a mesh is, and how far it can be trusted: its noise, spacing and softness.

The description is made once for a mesh, and the tolerances of every later stage derive from it.
Each figure is measured on first use. Lengths are shares of the mesh's size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ...base.arrays import TINY, Floats, Indices, dot, length, thinned
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.neighbors import local_noise
from ...mesh.tessellation import has_even_faces
from .cell_graph import CellGraph, Region
from .coplanar_facets import EXPORT_ERROR, has_flat_polygons

CREASE = np.radians(25)  # Noise and gentle curves fold a scan by less.
SOFT_RADIUS = 1.6  # In spacings. A scanner or a remesher rounds a sharp edge to about this.
MAX_SOFT_RADIUS = 0.04  # It keeps the true fillets of a coarse scan.
SOFT_DEPTH = 0.75  # In spacings. A softened edge lies nearer to its walls, and a chamfer farther.
MIN_SCAN_CELLS = 2000  # A mesh with fewer cells is taken to be modeled, however even they are.

_MIN_PRECISION = 2e-7  # A few steps of single precision, in which Blender stores a mesh.
_MAX_QUANTIZATION = 5e-4  # A coarser grid of coordinates is not put down to rounding.
_SHARP = np.cos(np.radians(75))  # A remesh spreads a right angle over two folds or more.
_MAX_SHARP_SHARE = 0.1  # Of the edges. With more, the usual face is under seven edges wide.
_CREASE_COSINES = np.cos(np.radians([30, 55]))  # A fold between these angles is a softened edge.
_MIN_CREASE_SHARE = 0.04  # Of the edges. With fewer, the faces are broad enough to read as a scan.
_MAX_SOFT_PER_CREASE = 0.1  # A remesh has far more.
_MAX_CREASE_JITTER = np.radians(0.05)  # From edge to edge. The finest scanner's noise makes more.
_MIN_EXACT_SHARE = 0.97  # Of the cells. A remesh has fewer on its surfaces, since it rounds edges.

_FINEST_SPACING = 1 / 400  # A denser scan is read at this spacing: the rest is texture.
_COARSEST_RESOLUTION = 0.005  # Larger faces mean that the mesh is flat there, not that it is vague.
_LEAST_ERROR = 0.04  # Of the resolution. Flat facets leave about this much on a noiseless surface.
_MESH_LEVER, _CLOUD_LEVER = 0.7, 0.3  # In resolutions. A cloud's normals are only estimates.

_NEIGHBORHOODS = 60  # A work limit on where the noise is measured.
_NEIGHBORHOOD_POINTS = 18  # Three for each coefficient of a paraboloid.
_SCATTER_QUANTILE = 0.35  # A low quantile passes over the neighborhoods that hold an edge.
_SCATTER_PER_NOISE = 0.9  # That quantile of the scatter, for pure noise of deviation 1.
_TURN_BY_NOISE = 1.4  # Radians between neighboring normals, for a noise of one vertex spacing.
_MAX_NOISE = 0.01  # On a coarse scan, the shape itself would pass for noise.
_MAX_EXACT_NOISE = 1e-4  # The same bound for a CAD or modeled mesh.


class DataKind(Enum):
    EXACT = auto()  # A CAD export or a model, whose vertices lie on their surfaces.
    QUANTIZED = auto()  # The same, after its file rounded the coordinates to a grid.
    SCANNED = auto()  # A scan, a remesh or a point cloud, which has noise or softened edges.


@dataclass(frozen=True, eq=False)
class DataDescription:
    graph: CellGraph
    kind: DataKind = DataKind.SCANNED
    precision: float = 0.0  # How far rounding may have moved a vertex.
    has_polygons: bool = False  # A scan that has them is a remesh, or an evenly divided model.

    @classmethod
    def of(cls, mesh: HalfedgeMesh, graph: CellGraph) -> "DataDescription":
        if graph.is_cloud:
            return cls(graph)
        precision = precision_of(mesh)
        has_polygons = has_flat_polygons(mesh, graph, precision)
        data = cls(graph, DataKind.SCANNED, precision, has_polygons)
        is_even = len(graph) > MIN_SCAN_CELLS and has_even_faces(graph.areas)
        is_soft = is_even and np.mean(np.abs(graph.cosines) < _SHARP) <= _MAX_SHARP_SHARE
        if (is_soft or not has_polygons) and not _has_drawn_creases(mesh, graph):
            return data
        kind = DataKind.QUANTIZED if mesh.quantization else DataKind.EXACT
        return replace(data, kind=kind, has_polygons=True)

    def within(self, cells: Indices) -> "DataDescription":
        """The description of some cells, given in ascending order, with figures of their own."""
        if len(cells) == len(self.graph):
            return self
        return replace(self, graph=self.graph.subgraph(cells))

    @property
    def is_exact(self) -> bool:
        return self.kind is not DataKind.SCANNED

    def is_exact_on(self, regions: Sequence[Region], cell_count: int) -> bool:
        """Whether so many cells lie exactly on these regions, as those of a remesh do not.

        An evenly divided model passes for a remesh until its surfaces are known.
        """
        exact_count = 0.0
        for region in regions if self.has_polygons else ():
            sampled = region.cells[thinned(len(region.cells), 500)]
            distances = np.abs(self.graph.distances(region.surface, sampled)).max(axis=0)
            exact_count += len(region.cells) * np.mean(distances < EXPORT_ERROR)
        return exact_count > _MIN_EXACT_SHARE * cell_count

    @cached_property
    def mean_spacing(self) -> float:
        """The distance between vertices at which it is read. `graph.spacing` is the median."""
        cells_per_vertex = 1 if self.graph.is_cloud else 2
        return max(float(np.sqrt(cells_per_vertex * self.graph.areas.mean())), _FINEST_SPACING)

    @property
    def least_error(self) -> float:
        """The error that its resolution accounts for, with no noise."""
        return _LEAST_ERROR * min(self.mean_spacing, _COARSEST_RESOLUTION)

    @property
    def lever(self) -> float:
        """An error in a normal counts as the distance that it makes over this length."""
        share = _CLOUD_LEVER if self.graph.is_cloud else _MESH_LEVER
        return share * min(self.mean_spacing, _COARSEST_RESOLUTION)

    @property
    def soft_radius(self) -> float:
        """The radius to which a sharp edge may have been rounded. It is 0 on an exact mesh."""
        return 0.0 if self.is_exact else min(SOFT_RADIUS * self.graph.spacing, MAX_SOFT_RADIUS)

    @property
    def soft_depth(self) -> float:
        """How far a softened edge may lie from its walls. It is 0 on an exact mesh."""
        return 0.0 if self.is_exact else SOFT_DEPTH * self.graph.spacing

    @property
    def noise(self) -> float:
        """The standard deviation of the vertices in the smoother parts."""
        return float(self._noises[0])

    @property
    def worst_noise(self) -> float:
        """The same in the noisier parts."""
        return float(self._noises[1])

    @property
    def normal_noise(self) -> float:
        """The angle by which that noise turns a cell."""
        return (
            (0.3 if self.graph.is_cloud else 1.6) * self.worst_noise / (self.graph.spacing + TINY)
        )

    @cached_property
    def _noises(self) -> Floats:
        return np.minimum(_scatter(self.graph), _MAX_EXACT_NOISE if self.is_exact else _MAX_NOISE)


def precision_of(mesh: HalfedgeMesh) -> float:
    """How far rounding may have moved a vertex of a mesh of size 1."""
    return _MIN_PRECISION + 4 * mesh.rounding + min(0.6 * mesh.quantization, _MAX_QUANTIZATION)


def _has_drawn_creases(mesh: HalfedgeMesh, graph: CellGraph) -> bool:
    """Whether many edges are creases that run on at a steady angle, as only a model's do.

    That shows a thread or a twisted wall to be exact, though it has no flat polygons.
    """
    soft, sharp = (np.mean(graph.cosines < limit) for limit in _CREASE_COSINES)
    if sharp < _MIN_CREASE_SHARE or soft - sharp > _MAX_SOFT_PER_CREASE * sharp:
        return False
    cosines = dot(mesh.facets.normals[:, None], mesh.facets.normals[mesh.opposite_faces])
    is_crease = (cosines < _CREASE_COSINES[1]) & (mesh.opposite_faces >= 0)
    starts, angles = mesh.triangles[is_crease], np.arccos(cosines[is_crease].clip(-1, 1))
    order = np.argsort(starts)
    changes = np.abs(np.diff(angles[order]))[np.diff(starts[order]) == 0]
    return bool(len(changes)) and float(np.median(changes)) < _MAX_CREASE_JITTER


def _scatter(graph: CellGraph) -> Floats:
    """The scatter about small paraboloids, in the smoother and in the noisier parts."""
    scatters, jitters = [], []
    count = _NEIGHBORHOOD_POINTS if graph.is_cloud else 1.2 * _NEIGHBORHOOD_POINTS
    for seed in thinned(len(graph), _NEIGHBORHOODS):
        cells = graph.flood(np.array([seed]), graph.all_cells, limit=count)
        points = graph.points[np.unique(graph.corners[cells])]
        if len(points) > 9:
            scatters.append(local_noise(points))
            # An edge raises the scatter too, but turns only a few cells against their neighbors.
            turns = np.cross(graph.normals[cells], graph.normals[graph.first_neighbors(cells)])
            jitter = np.quantile(length(turns), 0.35) * graph.spacing / _TURN_BY_NOISE
            jitters.append(min(scatters[-1], float(jitter)))
    if not scatters:
        return np.zeros(2)
    typical = np.quantile(scatters, _SCATTER_QUANTILE) / _SCATTER_PER_NOISE
    return np.array([typical, max(typical, 0 if graph.is_cloud else np.quantile(jitters, 0.8))])
