"""A scan whose normals are smoothed until its noise no longer turns them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Floats, Indices, dot, unit
from ...surfaces.protocol import Geometry
from .cell_graph import CellGraph
from .description import CREASE, DataDescription

_TARGET_NORMAL_NOISE = 0.025  # Radians of noise that smoothing may leave in the normals.
_MAX_ROUNDS = 30  # A work limit on smoothing.
_MAX_TILT = np.radians(11)  # Between a cell and a surface that it lies on, beyond the noise.


@dataclass(frozen=True, eq=False)
class SmoothedScan:
    data: DataDescription
    graph: CellGraph  # With smoothed normals.
    creased: CellGraph  # The same graph without its links across creases.
    min_cosine: float  # The least cosine between a cell and a surface that it lies on.

    @classmethod
    def of(cls, graph: CellGraph) -> "SmoothedScan":
        """Smooth scanned cells that have no description yet."""
        return cls.described_by(DataDescription(graph))

    @classmethod
    def described_by(cls, data: DataDescription) -> "SmoothedScan":
        graph, normal_noise = data.graph, data.normal_noise
        kept = np.abs(graph.cosines) >= np.cos(min(CREASE + 3 * normal_noise, np.pi / 2))
        signs = np.sign(graph.cosines[kept])
        creased = graph.with_links(kept)
        signed_links = csr_array(
            (signs, creased.links.indices, creased.links.indptr), creased.links.shape
        )
        rounds = int(min(1.3 * (normal_noise / _TARGET_NORMAL_NOISE - 1), _MAX_ROUNDS))
        normals = graph.normals
        if rounds > 0:
            weighted = (normals * (graph.areas / graph.spacing**2)[:, None]).astype(np.float32)
            share = (1 / (1 + np.diff(signed_links.indptr)))[:, None].astype(np.float32)
            for _ in range(rounds):
                weighted = share * (weighted + signed_links @ weighted)
            normals = unit(weighted.astype(float))
        residual_noise = normal_noise / (1 + max(rounds, 0) / 1.3)
        min_cosine = np.cos(min(_MAX_TILT * (1 + graph.is_cloud) + 3 * residual_noise, 1.0))
        graph, creased = (replace(view, normals=normals) for view in (graph, creased))
        return cls(data, graph, creased, float(min_cosine))

    @property
    def noise(self) -> float:
        return self.data.noise

    def offsets(self, surface: Geometry, cells: Indices) -> tuple[Floats, Floats]:
        """Each cell's distance from a surface, and the absolute cosine between their normals.

        The distance is that of the center, or of the worst corner on an exact mesh.
        """
        graph = self.graph
        distances, normals = surface.offset(graph.centers.take(cells, axis=0))
        if self.data.is_exact:
            distances = np.abs(graph.distances(surface, cells)).max(axis=0)
        return np.abs(distances), np.abs(dot(normals, graph.normals.take(cells, axis=0)))
