"""How noisy a scan is, and normals that are steady in spite of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import TINY, Floats, Indices, length, thinned, unit
from ..mesh.neighbors import local_noise
from ..surfaces.protocol import Geometry
from .cell_graph import CellGraph
from .cloud_cells import along_surface

_PATCHES = 60
_PATCH_POINTS = 18
_SMOOTHER_PLACES = 0.35  # The quantile of the patches' scatter, and what it is of pure noise.
_QUANTILE_OF_NOISE = 0.9
_TURN_BY_NOISE = 1.4  # In radians for a noise of one spacing.
_MOST_NOISE, _MOST_EXACT_NOISE = 0.01, 1e-4  # On a coarse mesh, the shape would pass for noise.
_STEADY = 0.025  # Radians of noise that smoothing may leave in the normals.
_MOST_ROUNDS = 30
_CREASE = np.radians(25)
_AGREEMENT = np.radians(11)


def noise_of(graph: CellGraph) -> tuple[float, float]:
    """The scatter about small paraboloids: in the smoother places, and in the noisier ones."""
    free, scatters, jitters = np.ones(len(graph), bool), [], []
    cells = _PATCH_POINTS if graph.is_cloud else 1.2 * _PATCH_POINTS
    for seed in thinned(len(graph), _PATCHES):
        rows = graph.spread(np.array([seed]), free, limit=cells)
        points = graph.points[np.unique(graph.corners[rows])]
        if len(points) > 9:
            scatters.append(local_noise(points))
            # An edge raises the scatter too, but turns only a few cells against their neighbors.
            turns = np.cross(graph.normals[rows], graph.normals[graph.first_around(rows)])
            jitter = np.quantile(length(turns), 0.35) * graph.spacing / _TURN_BY_NOISE
            jitters.append(min(scatters[-1], float(jitter)))
    if not scatters:
        return 0.0, 0.0
    usual = float(np.quantile(scatters, _SMOOTHER_PLACES)) / _QUANTILE_OF_NOISE
    return usual, max(usual, 0.0 if graph.is_cloud else float(np.quantile(jitters, 0.8)))


@dataclass(frozen=True, eq=False)
class SmoothedScan:
    graph: CellGraph  # With steady normals,
    smooth: CellGraph  # and the same with no links across creases.
    noise: float
    worst_noise: float
    shake: float  # The angle by which the noise turns a cell.
    is_coarse: bool  # What is left of a CAD mesh, whose edges are sharp and whose faces are large.
    agreement: float  # The least cosine between a cell and a surface that it lies on.

    @classmethod
    def of(cls, graph: CellGraph, is_exact: bool) -> "SmoothedScan":
        most_noise = _MOST_EXACT_NOISE if is_exact else _MOST_NOISE
        noise, worst = (min(value, most_noise) for value in noise_of(graph))
        if graph.is_cloud:  # The two sides of a thin wall would pass for noise.
            aligned = np.abs(graph.cosines) > np.cos(_CREASE)
            apart = noise_of(graph.linked(aligned & along_surface(graph, 0.0)))[0]
            noise = worst = apart if apart < noise / 10 else noise
        shake = (0.3 if graph.is_cloud else 1.6) * worst / (graph.spacing + TINY)
        kept = np.abs(graph.cosines) >= np.cos(min(_CREASE + 3 * shake, np.pi / 2))
        if graph.is_cloud:
            kept &= along_surface(graph, noise)
        signs = np.sign(graph.cosines[kept])
        smooth = graph.linked(kept)
        blur = csr_array((signs, smooth.links.indices, smooth.links.indptr), smooth.links.shape)
        rounds = int(min(1.3 * (shake / _STEADY - 1), _MOST_ROUNDS))
        normals = graph.normals
        if rounds > 0:
            pushes = (normals * (graph.areas / graph.spacing**2)[:, None]).astype(np.float32)
            share = (1 / (1 + np.diff(blur.indptr)))[:, None].astype(np.float32)
            for _ in range(rounds):
                pushes = share * (pushes + blur @ pushes)
            normals = unit(pushes.astype(float))
        left = shake / (1 + max(rounds, 0) / 1.3)
        agreement = np.cos(min(_AGREEMENT * (1 + graph.is_cloud) + 3 * left, 1.0))
        graph, smooth = (replace(one, normals=normals) for one in (graph, smooth))
        return cls(
            graph, smooth, noise, worst, shake, is_exact and not graph.is_even, float(agreement)
        )

    def gaps(self, surface: Geometry, rows: Indices) -> Floats:
        """How far each cell is off. The mean of its corners has less noise than any of them."""
        gaps = self.graph.gaps(surface, rows)
        return np.abs(gaps).max(axis=0) if self.is_coarse else np.abs(gaps.mean(axis=0))
