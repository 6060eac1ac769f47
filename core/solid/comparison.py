"""The distances between a solid's trimmed faces and its source, measured both ways.

Points on the source are paired with the nearest point of the faces, which finds what the solid
lacks. Points on the faces are paired with the nearest of the source, which finds what it has
added. The worst pairs are then followed uphill, so that the maximum does not rest on chance.

The faces are searched as triangles, and the feet are lifted onto the true surfaces. An exact
source's own triangles are chords of those surfaces, and their slight sag is no error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    chunks,
    dot,
    indices_by_label,
    length,
    pair_keys,
    renumber,
    sample_by_weight,
    thinned,
)
from ..base.progress import Work, subtask
from ..mesh.proximity import TriangleTree
from ..mesh.samples import Facets
from ..results.deviation import Deviation
from ..surfaces.surface_table import offsets_by_label
from .patches import Patches
from .source import Source
from .tessellation import Tessellation

# Lengths are shares of the part's size.
_MAX_SAG = 0.005  # A cylinder of 20 sides sags by less. A coarser mesh is visibly not its solid.
_SLIGHT_SAG = 2e-4  # Any triangle may sag by this much.
_MAX_CHORD = 2 * np.sin(np.radians(20))  # Between unit normals. A side of an octagon spans more.
_INSET = 0.03  # Of the way to a triangle's center. A cone's apex has a normal only from one side.
_SAME_PLACE = 1e-5  # A triangle that lies this near another one only doubles it.
_ON_RIM = 1e-9  # The weight of a triangle's inner vertices in a point of its open side.
_SAMPLES = 3000  # For each of vertices, triangles and area. They are 2% of the size apart.
_SUSPECTS = 300  # The vertices farthest from their own surfaces, which are always measured.
_PEAKS, _PROBES = 30, 12  # The worst pairs that are followed uphill, and the tries around each.
_STEPS = 0.5, 0.25, 0.1, 0.04, 0.015  # Of the way to a corner of the triangle.


@dataclass(frozen=True, eq=False)
class Comparison:
    """Pairs of points, one on the source and one on the solid, at size 1."""

    on_source: Floats
    on_solid: Floats
    faces: Indices  # The face that each pair ends on, or -1 for a facet.
    errors: Floats  # The distances, positive where the source lies outside the solid.
    is_left_out: Mask  # Whether a pair starts on a piece that is no part of the solid.
    is_over_gap: Mask  # Whether it starts on the solid, where a scan has no data.
    is_even: Mask  # Whether it is one of those that are spread evenly over the area.

    @classmethod
    def joined(cls, parts: Sequence["Comparison"]) -> "Comparison":
        names = (field.name for field in fields(cls))
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __getitem__(self, pairs: Indices | Mask) -> "Comparison":
        return Comparison(*(getattr(self, field.name)[pairs] for field in fields(self)))

    @property
    def is_inlier(self) -> Mask:
        """The pairs at which the source and the solid are both meant to be the same surface."""
        return ~(self.is_left_out | self.is_over_gap)

    def deviation(self, scale: float) -> Deviation:
        """The errors in the source's space: those that are spread evenly, and the worst."""
        sizes, chosen = np.abs(self.errors), self.is_even.copy()
        chosen[[sizes.argmax(), np.where(self.is_inlier, sizes, -1).argmax()]] = True
        return Deviation(scale * self.errors[chosen], self.is_inlier[chosen])


def compare(
    source: Source, patches: Patches, tessellation: Tessellation
) -> Work[tuple[Comparison, Mask]]:
    """Measure a solid against its source. Also tell which of the source's triangles it lacks."""
    yield 0.0
    triangles = source.mesh.facets.corners[source.kept]
    source_tree = yield from subtask(TriangleTree.of(triangles), 0, 0.3)
    facets = Facets.by_area(tessellation.corners)
    solid_tree = yield from subtask(TriangleTree.of(facets.corners), 0.3, 0.1)
    labels = np.full(len(source.mesh.triangles), -1)
    labels[source.kept] = patches.labels[: len(source.kept)]
    is_left_out = ~source.is_kept & (source.mesh.facets.widths > _SAME_PLACE)
    gaps = source_tree.nearest(source.mesh.facets.centers[is_left_out]).distances
    is_left_out[is_left_out] = gaps > _SAME_PLACE

    gauge = _Gauge(
        source, labels, is_left_out, source_tree, tessellation, facets, solid_tree, patches.spacing
    )
    measured = np.flatnonzero(source.is_kept | is_left_out)
    starts = [_spread(source.mesh.facets.weights, measured), gauge.vertices(measured)]
    if is_left_out.any():
        starts.append(_spread(source.mesh.facets.weights, np.flatnonzero(is_left_out)))
    parts = [(yield from subtask(_with_peaks(gauge.from_source, starts), 0.4, 0.3))]
    everywhere = np.arange(len(facets))
    starts = [_spread(facets.weights, everywhere), _corners(tessellation.triangles, everywhere)]
    parts.append((yield from subtask(_with_peaks(gauge.from_solid, starts), 0.7, 0.3)))
    if source.is_cloud:  # Its mesh is not the data.
        pairs = gauge.from_dense_scan()
        parts[0] = replace(pairs, is_even=np.ones(len(pairs.errors), bool))
    elif source.is_decimated:
        parts.append(gauge.from_dense_scan())
    return Comparison.joined(parts), is_left_out


Samples = tuple[Indices, Floats]  # Triangles (n,), and barycentric coordinates (n, 3) in them.


def _spread(areas: Floats, triangles: Indices) -> Samples:
    """Samples spread evenly over some triangles' area, and the centers of large and small alike."""
    by_area = triangles[sample_by_weight(areas[triangles] + TINY, _SAMPLES)]
    some = triangles[thinned(len(triangles), _SAMPLES)]
    shares = np.random.default_rng(0).dirichlet(np.ones(3), _SAMPLES)
    return np.r_[by_area, some], np.vstack([shares, np.full((len(some), 3), 1 / 3)])


def _corners(vertices: Indices, triangles: Indices, limit: int = _SAMPLES) -> Samples:
    """A sample at each vertex of some triangles, given the vertices (m, 3) of all."""
    slots = np.full(vertices.max() + 1, -1)
    slots[vertices[triangles].ravel()] = np.arange(3 * len(triangles))
    slots = slots[slots >= 0]
    slots = slots[thinned(len(slots), limit)]
    return triangles[slots // 3], np.eye(3)[slots % 3]


def _with_peaks(
    measure: Callable[[Indices, Floats], Comparison], starts: list[Samples]
) -> Work[Comparison]:
    """The pairs at some samples, and the worst that there are in the triangles of the worst.

    The first samples have to be those that are spread evenly.
    """
    triangles, shares = (np.concatenate(column) for column in zip(*starts, strict=True))
    parts = []
    for part in chunks(len(triangles), _SAMPLES):
        yield part.start / len(triangles)
        parts.append(measure(triangles[part], shares[part]))
    pairs = replace(Comparison.joined(parts), is_even=np.arange(len(triangles)) < _SAMPLES)
    sizes = np.abs(pairs.errors)
    worst = np.union1d(*(np.argsort(own)[-_PEAKS:] for own in (sizes, sizes * pairs.is_inlier)))
    triangles, shares, rng = triangles[worst], shares[worst], np.random.default_rng(0)
    for step in _STEPS:
        yield 1.0
        moves = rng.normal(0, step, (len(worst), _PROBES, 3)) * (np.arange(_PROBES) > 0)[:, None]
        probes = (shares[:, None] + moves).clip(TINY).reshape(-1, 3)
        probes /= probes.sum(axis=1, keepdims=True)
        tried = measure(triangles.repeat(_PROBES), probes)
        best = np.abs(tried.errors).reshape(-1, _PROBES).argmax(axis=1)
        best += _PROBES * np.arange(len(worst))
        shares = probes[best]
    return Comparison.joined([pairs, tried[best]])


@dataclass(frozen=True, eq=False)
class _Gauge:
    """Pairs points of the source and of the solid with the nearest of the other."""

    source: Source
    labels: Indices  # The face that each of the source's triangles became, or -1.
    is_left_out: Mask
    source_tree: TriangleTree  # Of the triangles that were kept.
    tessellation: Tessellation
    facets: Facets  # The tessellation's triangles.
    solid_tree: TriangleTree
    spacing: float  # Of a scan, or 0 for an exact mesh.

    def vertices(self, triangles: Indices) -> Samples:
        """Samples at a sample of these triangles' vertices, and at those that stand out most."""
        mesh = self.source.mesh
        triangles, shares = _corners(mesh.triangles, triangles, len(mesh.points))
        chosen = self._sample(self.labels[triangles], self.source.points_on(triangles, shares))
        return triangles[chosen], shares[chosen]

    def from_source(self, triangles: Indices, shares: Floats) -> Comparison:
        points = self.source.points_on(triangles, shares)
        found = self.solid_tree.nearest(points)
        feet = self._lifted(found.triangles, found.feet)
        return self._pairs((triangles, shares), points, found.triangles, feet)

    def from_solid(self, triangles: Indices, shares: Floats) -> Comparison:
        points = np.einsum("nc,ncx->nx", shares, self.facets.corners[triangles])
        found = self.source_tree.nearest(points := self._lifted(triangles, points))
        samples = self.source.kept[found.triangles], found.barycentric
        pairs = self._pairs(samples, found.feet, triangles, points)
        if not self.spacing:
            return pairs
        is_inner = self.source.is_measured[self.source.mesh.triangles[samples[0]]]
        is_over_gap, errors = dot(found.barycentric, is_inner) < _ON_RIM, pairs.errors.copy()
        if self.source.is_cloud:  # There its mesh is only a guess, and the data is farther off.
            errors[is_over_gap] = self.source.measured_tree.query(points[is_over_gap])[0]
        return replace(pairs, errors=errors, is_over_gap=is_over_gap)

    def from_dense_scan(self) -> Comparison:
        """The pairs at a sample of the vertices that a scan had before it was decimated."""
        source = self.source
        owners = source.mesh.vertex_labels(np.arange(len(self.labels)))[0]
        valid = np.flatnonzero(source.vertex_map >= 0)
        triangles = owners[source.vertex_map[valid]]
        valid, triangles = valid[triangles >= 0], triangles[triangles >= 0]
        points = source.placement.inverse()(source.given.points[valid])
        chosen = self._sample(self.labels[triangles], points)
        found = self.solid_tree.nearest(points[chosen])
        feet = self._lifted(found.triangles, found.feet)
        samples = triangles[chosen], np.full((len(chosen), 3), 1 / 3)
        return self._pairs(samples, points[chosen], found.triangles, feet)

    def _sample(self, labels: Indices, points: Floats) -> Indices:
        if len(points) <= _SAMPLES:
            return np.arange(len(points))
        heights = np.abs(self._heights(labels, points))
        suspects = np.argpartition(heights, -_SUSPECTS)[-_SUSPECTS:]
        return np.union1d(thinned(len(points), _SAMPLES), suspects)

    def _heights(self, labels: Indices, points: Floats) -> Floats:
        """How far each point lies outside the untrimmed surface of its face, or 0 without one."""
        heights, faces = np.zeros(len(points)), self.tessellation.solid.faces
        for face, own in zip(faces.values(), indices_by_label(labels, len(faces)), strict=True):
            if len(own):
                heights[own] = face.side * face.surface.distance(points[own])
        return heights

    def _lifted(self, triangles: Indices, points: Floats) -> Floats:
        """Points of the tessellation, on the true faces. An exact mesh's pairs do without."""
        if not self.spacing:
            return points
        heights = self._heights(self.tessellation.owners[triangles], points)
        return points - heights[:, None] * self.facets.normals[triangles]

    def _pairs(
        self, samples: Samples, on_source: Floats, triangles: Indices, on_solid: Floats
    ) -> Comparison:
        offsets, faces = on_source - on_solid, self.tessellation.owners[triangles]
        errors = np.copysign(length(offsets), dot(offsets, self.facets.normals[triangles]))
        if not self.spacing:
            errors = self._without_sag(errors, samples, faces)
        is_left_out, none = self.is_left_out[samples[0]], np.zeros(len(errors), bool)
        return Comparison(on_source, on_solid, faces, errors, is_left_out, none, none)

    def _without_sag(self, errors: Floats, samples: Samples, faces: Indices) -> Floats:
        """The errors, taken from the source's vertices wherever they differ only by the sag."""
        mesh, (triangles, shares) = self.source.mesh, samples
        labels, count = self.labels[triangles], len(mesh.points)
        keys, corners = renumber(pair_keys(labels[:, None] + 1, mesh.triangles[triangles], count))
        heights = dot(self._heights(keys // count - 1, mesh.points[keys % count])[corners], shares)
        excess = np.abs(errors) - np.abs(heights)
        # Another face may be nearer than a point's own surface, but its own face cannot be.
        # A bevel's triangle may reach onto the next blend, though.
        is_plain = np.array(
            [
                *(
                    not (own.blend and own.blend.is_mitered)
                    for own in self.tessellation.solid.faces.values()
                ),
                True,
            ]
        )
        is_own = (labels == faces) & is_plain[faces]
        is_sag = (excess < _MAX_SAG * self.source.diagonal) & ((excess > 0) | is_own)
        is_deep = is_sag & (excess > _SLIGHT_SAG)
        is_sag[is_deep] = self._are_chords(triangles[is_deep])
        return np.where(is_sag & ~self.is_left_out[triangles], heights, errors)

    def _are_chords(self, triangles: Indices) -> Mask:
        """Whether each triangle spans no more of its surface than an exporter's facet does."""
        corners = self.source.mesh.facets.corners[triangles]
        points = corners + _INSET * (corners.mean(axis=1, keepdims=True) - corners)
        surfaces = [face.surface for face in self.tessellation.solid.faces.values()]
        nodes = self.labels[triangles].repeat(3)
        normals = offsets_by_label(surfaces, nodes, points.reshape(-1, 3))[1].reshape(-1, 3, 3)
        return length(normals - np.roll(normals, 1, axis=1)).max(axis=1) < _MAX_CHORD
