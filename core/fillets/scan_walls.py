"""Growing walls on a scan, whose faces lie near their surfaces.

Faces are grown, and weighed by area: a decimated scan has its vertices where it is not flat.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import TINY, Floats, Indices, Mask, dot, mask_of, thinned, unit
from ..estimation.candidate import fit_shape
from ..estimation.model_selection import choose_shape
from ..estimation.refinement import refine
from ..estimation.subsample import Subsample
from ..mesh.graphs import distance_graph
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import local_noise, nearest_neighbors
from ..mesh.samples import Samples
from ..surfaces.analytic import AnalyticSurface, Model, Shape

_MIN_NORMAL_COSINE = np.cos(np.radians(14))  # A face that turns more from a surface has left it.
_MAX_NORMAL_NOISE = 0.04  # Radians of noise that smoothing may leave in the normals.
_MAX_ROUNDS = 12  # Of growing and refitting. It bounds the work.
_SIMPLE_SHAPES = 2  # The plane and the cylinder, which most walls are.
_NOISE_SLACK = 1.25  # Times the noise. A fit with no more RMS error needs no richer shape.
_MIN_GROWTH = 1.1  # A region whose area grows by a smaller factor has stalled.
_NOISE_SAMPLES = 24  # Neighborhoods in which the noise is measured. It bounds the work.
_NOISE_NEIGHBORS = 14  # Well over a paraboloid's six terms, yet few enough to stay local.


def noise_of(points: Floats) -> float:
    """A scan's noise: the scatter of its points about small paraboloids, where it is smoother."""
    groups = nearest_neighbors(points, _NOISE_NEIGHBORS, thinned(len(points), _NOISE_SAMPLES))[1]
    return float(np.quantile([local_noise(points[group]) for group in groups], 0.45))


def best_surface(
    mesh: HalfedgeMesh,
    faces: Mask,
    shapes: Sequence[Shape],
    noise: float,
    known: Sequence[Model] = (),
) -> AnalyticSurface:
    """The first of the simple shapes that leaves only the noise, or else Auto's choice."""
    samples = weighted_vertices(mesh, faces).thinned(3000)
    subsample = Subsample.of(samples.thinned(240), mesh.select_faces(np.flatnonzero(faces)[:0]))
    fits = (
        fit_shape(shape, subsample, known)
        for shape in shapes[:_SIMPLE_SHAPES]
        if shape.degrees_of_freedom < len(samples)
    )
    winner = next((fit for fit in fits if fit.variance <= (_NOISE_SLACK * noise) ** 2), None)
    winner = winner or choose_shape(shapes, subsample, known, noise / 4).winner
    refined = refine(winner.surface, samples, steps=8, tolerance=1e-6).surface
    return refined.canonical(samples.points)


def weighted_vertices(mesh: HalfedgeMesh, faces: Mask) -> Samples:
    """The vertices of these faces, each weighted by the area around it."""
    areas = np.repeat(mesh.facets.weights[faces], 3)
    weights = np.bincount(mesh.triangles[faces].ravel(), areas + TINY, len(mesh.points))
    return Samples(mesh.points, weights.astype(float))[weights > 0]


def face_graph(mesh: HalfedgeMesh) -> csr_array:
    """The graph of adjacent faces, weighted by the distances between their centers."""
    faces, sides = np.nonzero(mesh.opposite_faces >= 0)
    pairs = np.column_stack([faces, mesh.opposite_faces[faces, sides]])
    return distance_graph(mesh.facets.centers, pairs)


@dataclass(frozen=True, eq=False)
class ScanWallGrower:
    mesh: HalfedgeMesh
    graph: csr_array
    domain: Mask  # The faces that a region may take.

    @cached_property
    def noise(self) -> float:
        return noise_of(self.mesh.points[self.mesh.vertices_of(self.domain)])

    @cached_property
    def _faces(self) -> Indices:
        return np.flatnonzero(self.domain)

    @cached_property
    def _normals(self) -> Floats:
        """The domain's face normals, averaged with their neighbors' whatever the winding."""
        facets, across = self.mesh.facets, self.mesh.opposite_faces
        width = np.average(facets.widths[self._faces], weights=facets.weights[self._faces])
        normal_noise = 1.5 * self.noise / width
        normals = facets.normals
        for _ in range(int(min(2 * normal_noise / _MAX_NORMAL_NOISE - 1, 12))):
            signs = np.sign(dot(normals[across], normals[:, None])) * (across >= 0)
            normals = unit(normals + np.einsum("mk,mkx->mx", signs, normals[across]))
        return normals[self._faces]

    def faces_near(self, seed: int, within: Mask, reach: float, fewest: int) -> Mask:
        """The faces within reach of a seed along the mesh, and at least the `fewest` nearest."""
        faces = np.flatnonzero(within)
        paths = dijkstra(self.graph[faces][:, faces], indices=np.searchsorted(faces, seed))
        nearest = np.argsort(paths)[: max(fewest, np.sum(paths < reach))]
        return mask_of(faces[nearest[np.isfinite(paths[nearest])]], len(within))

    def lying_on(self, surface: Model, tolerance: float) -> Mask:
        distance, normal = surface.offset(self.mesh.facets.centers[self._faces])
        is_aligned = np.abs(dot(normal, self._normals)) > _MIN_NORMAL_COSINE
        return mask_of(self._faces[(np.abs(distance) <= tolerance) & is_aligned], len(self.domain))

    def grow(
        self, seeds: Mask, shapes: Sequence[Shape], tolerance: float, fitted: Mask
    ) -> tuple[AnalyticSurface, Mask]:
        """Fit, take in what agrees, and repeat (Andrews and Séquin, section 5).

        The shape is chosen afresh whenever growth stalls. Only `fitted` faces steer the fit.
        """
        mesh, noise, areas = self.mesh, tolerance / 3, self.mesh.facets.weights
        surface, region, chosen_on = best_surface(mesh, seeds, shapes, noise), seeds, areas @ seeds
        for _ in range(_MAX_ROUNDS):
            region, previous = mesh.flood(self.lying_on(surface, tolerance), region), region
            steering = region & fitted
            if areas @ steering < areas @ seeds / 2 or steering.sum() < 4:
                break
            if areas @ region > _MIN_GROWTH * (areas @ previous):
                samples = weighted_vertices(mesh, steering).thinned(1000)
                surface = refine(surface, samples, steps=8, tolerance=1e-4).surface
            elif areas @ steering > _MIN_GROWTH * chosen_on:
                # Held to a tighter bound, as growth has trimmed the region to fit the old shape.
                tighter = max(self.noise, noise / 2)
                surface = best_surface(mesh, steering, shapes, tighter, [surface])
                chosen_on = areas @ steering
            else:
                break
        return surface, region
