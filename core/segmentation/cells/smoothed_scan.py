"""The noise of a scan, and normals that are smoothed until that noise no longer turns them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import TINY, Floats, Indices, dot, length, thinned, unit
from ...mesh.neighbors import local_noise
from ...surfaces.protocol import Geometry
from .cell_graph import CellGraph
from .cloud_cells import tangential_links

# Lengths are shares of the mesh's size.
_FINEST_SPACING = 1 / 400  # A denser scan is read at this spacing: the rest is texture.
_COARSEST_RESOLUTION = 0.005  # Larger faces mean that the mesh is flat there, not that it is vague.
_MIN_FLOOR = 0.04  # Of the resolution. Flat facets leave about this much on a noiseless surface.
_MESH_LEVER, _CLOUD_LEVER = 0.7, 0.3  # In resolutions. A cloud's normals are only estimates.

_NEIGHBORHOODS = 60  # A work limit: the noise is measured in this many places.
_NEIGHBORHOOD_POINTS = 18  # Three for each coefficient of a paraboloid.
_SCATTER_QUANTILE = 0.35  # A low quantile passes over the neighborhoods that hold an edge.
_SCATTER_PER_NOISE = 0.9  # That quantile of the scatter, for pure noise of deviation 1.
_TURN_BY_NOISE = 1.4  # Radians between neighboring normals, for a noise of one vertex spacing.
_MAX_NOISE = 0.01  # Of the size. On a coarse mesh, the shape itself would pass for noise.
_MAX_EXACT_NOISE = 1e-4  # The same bound for a CAD or modeled mesh.
_TARGET_NORMAL_NOISE = 0.025  # Radians of noise that smoothing may leave in the normals.
_MAX_ROUNDS = 30  # A work limit on smoothing.
_MAX_AREA_SPREAD = 1.3  # Faces that vary more are decimated: smoothing would bend the large ones.
_CREASE = np.radians(25)  # Normals are not smoothed across a fold this far beyond the noise.
_MAX_TILT = np.radians(11)  # Between a cell and a surface that it lies on, beyond the noise.


def estimate_noise(graph: CellGraph, places: int = _NEIGHBORHOODS) -> tuple[float, float]:
    """The noise in the smoother and the noisier parts, as the scatter about small paraboloids."""
    free, scatters, jitters = graph.all_cells, [], []
    count = _NEIGHBORHOOD_POINTS if graph.is_cloud else 1.2 * _NEIGHBORHOOD_POINTS
    for seed in thinned(len(graph), places):
        cells = graph.flood(np.array([seed]), free, limit=count)
        points = graph.points[np.unique(graph.corners[cells])]
        if len(points) > 9:
            scatters.append(local_noise(points))
            # An edge raises the scatter too, but turns only a few cells against their neighbors.
            turns = np.cross(graph.normals[cells], graph.normals[graph.first_neighbors(cells)])
            jitter = np.quantile(length(turns), 0.35) * graph.spacing / _TURN_BY_NOISE
            jitters.append(min(scatters[-1], float(jitter)))
    if not scatters:
        return 0.0, 0.0
    typical = float(np.quantile(scatters, _SCATTER_QUANTILE)) / _SCATTER_PER_NOISE
    return typical, max(typical, 0.0 if graph.is_cloud else float(np.quantile(jitters, 0.8)))


@dataclass(frozen=True, eq=False)
class SmoothedScan:
    graph: CellGraph  # With smoothed normals.
    creased: CellGraph  # The same graph without its links across creases.
    noise: float  # The standard deviation in the smoother parts.
    worst_noise: float  # The standard deviation in the noisier parts.
    normal_noise: float  # The angle by which the noise turns a cell.
    is_coarse: bool  # True for a CAD mesh, whose edges are sharp and whose faces are large.
    min_cosine: float  # The least cosine between a cell and a surface that it lies on.

    @classmethod
    def of(cls, graph: CellGraph, is_coarse: bool, is_hasty: bool = False) -> "SmoothedScan":
        """If `is_hasty`, the noise is measured in a quarter of the places."""
        max_noise = _MAX_EXACT_NOISE if is_coarse else _MAX_NOISE
        noise, worst = (
            min(value, max_noise)
            for value in estimate_noise(graph, _NEIGHBORHOODS // (4 if is_hasty else 1))
        )
        if graph.is_cloud:  # The two sides of a thin wall would pass for noise.
            aligned = np.abs(graph.cosines) > np.cos(_CREASE)
            one_sided = estimate_noise(graph.with_links(aligned & tangential_links(graph, 0.0)))[0]
            noise = worst = one_sided if one_sided < noise / 10 else noise
        normal_noise = (0.3 if graph.is_cloud else 1.6) * worst / (graph.spacing + TINY)
        kept = np.abs(graph.cosines) >= np.cos(min(_CREASE + 3 * normal_noise, np.pi / 2))
        if graph.is_cloud:
            kept &= tangential_links(graph, noise)
        signs = np.sign(graph.cosines[kept])
        creased = graph.with_links(kept)
        signed_links = csr_array(
            (signs, creased.links.indices, creased.links.indptr), creased.links.shape
        )
        rounds = int(min(1.3 * (normal_noise / _TARGET_NORMAL_NOISE - 1), _MAX_ROUNDS))
        normals = graph.normals
        if not graph.is_cloud and graph.areas.std() > _MAX_AREA_SPREAD * graph.areas.mean():
            rounds = 0
        if rounds > 0:
            weighted = (normals * (graph.areas / graph.spacing**2)[:, None]).astype(np.float32)
            share = (1 / (1 + np.diff(signed_links.indptr)))[:, None].astype(np.float32)
            for _ in range(rounds):
                weighted = share * (weighted + signed_links @ weighted)
            normals = unit(weighted.astype(float))
        residual_noise = normal_noise / (1 + max(rounds, 0) / 1.3)
        min_cosine = np.cos(min(_MAX_TILT * (1 + graph.is_cloud) + 3 * residual_noise, 1.0))
        graph, creased = (replace(view, normals=normals) for view in (graph, creased))
        return cls(graph, creased, noise, worst, normal_noise, is_coarse, float(min_cosine))

    @cached_property
    def spacing(self) -> float:
        """The distance between vertices at which it is read."""
        cells_per_vertex = 1 if self.graph.is_cloud else 2
        return max(float(np.sqrt(cells_per_vertex * self.graph.areas.mean())), _FINEST_SPACING)

    @property
    def least_floor(self) -> float:
        """The error that its resolution accounts for, with no noise."""
        return _MIN_FLOOR * min(self.spacing, _COARSEST_RESOLUTION)

    @property
    def lever(self) -> float:
        """An error in a normal counts as the distance that it makes over this length."""
        share = _CLOUD_LEVER if self.graph.is_cloud else _MESH_LEVER
        return share * min(self.spacing, _COARSEST_RESOLUTION)

    def offsets(self, surface: Geometry, cells: Indices) -> tuple[Floats, Floats]:
        """Each cell's distance from a surface, and the absolute cosine between their normals.

        The distance is that of the center, or of the worst corner on a coarse mesh.
        """
        graph = self.graph
        distances, normals = surface.offset(graph.centers.take(cells, axis=0))
        if self.is_coarse:
            distances = np.abs(graph.distances(surface, cells)).max(axis=0)
        elif not (graph.is_cloud or graph.is_even):  # A large face's center sags.
            distances = graph.distances(surface, cells).mean(axis=0)
        return np.abs(distances), np.abs(dot(normals, graph.normals.take(cells, axis=0)))
