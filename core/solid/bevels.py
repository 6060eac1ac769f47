"""Reading a modeler's bevels as blends on the edges of a sharp part.

Such a bevel lies on no surface that is tangent to its supports: its profile is a superellipse, and
its corners are a few twisted quads. So it is not fitted. Its triangles are shared out among the
supports and moved onto them, which gives a sharp mesh. The part of that mesh gets a blend on each
edge that had a bevel, with the radius that comes closest to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    indices_by_label,
    length,
    pair_keys,
    renumber,
    sample_by_weight,
)
from ..base.progress import PAUSE, Work
from ..fillets.finding.bevels import Bevels
from ..fillets.finding.corners import with_corners
from ..fillets.finding.rows import bevels_by_rows, facets_of
from ..fillets.finding.search import with_regions
from ..fillets.sharp.blend_region import KEPT, BlendRegion
from ..fillets.sharp.sharing import shared_out
from ..mesh.graphs import components
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..part.meeting import meet
from ..part.model import NO_FACE, Blend, Convexity, FaceSurface, Part
from ..part.rounding import ball_on
from ..segmentation.cells.cell_mesh import CellMesh
from ..segmentation.cells.coplanar_facets import EXPORT_ERROR
from ..segmentation.segmenting import SegmentRequest, segment
from ..surfaces.cylinder import Cylinder
from ..surfaces.sphere import Sphere
from ..surfaces.torus import Torus
from .freeform_faces.fragments import without_fragments
from .patches import Patches

_MIN_REGULAR = 0.6  # Of a group's runs, by area. Cuts and twisted quads add rows to the others.
_MIN_MISSED = 0.05  # Of a group's triangles. An export has fewer slivers that fit no face.
_SAME_RADIUS = 0.1  # One bevel's widths differ by up to this share, as it slides along other edges.
_MAX_STRAY_AREA = 0.6  # In squared widths of a bevel. A face that is meant as one is larger.
_MIN_BEVELED = 0.25  # Of an edge's triangles. The others are those of the corners at its ends.
_MAX_SAMPLES = 64  # A work limit on the vertices that give a radius.


@dataclass(frozen=True, eq=False)
class BeveledMesh:
    """Patches, and the bevels among their triangles that are to become blends."""

    patches: Patches
    polygons: Indices  # The polygon of each triangle.
    runs: Bevels  # Each is the rows of facets that lead from one support to another.
    groups: Indices  # For each triangle, the connected set of bevels that it is in, or -1.
    is_flat: Mask  # Whether each run has only one row, and so is a chamfer.

    @classmethod
    def of(cls, patches: Patches, polygons: Indices) -> Work["BeveledMesh | None"]:
        """The rounded bevels that the patches do not show as true fillets, if there are any."""
        mesh = patches.mesh
        if patches.spacing or (coplanar := CellMesh.as_it_is(mesh).coplanar) is None:
            return None
        yield PAUSE
        facets = facets_of(coplanar.facet_of, polygons)
        rows = bevels_by_rows(mesh, facets, float(length(np.ptp(mesh.points, axis=0))))
        found = with_corners(mesh, rows, facets)
        runs, band = found.bevels, found.faces(found.chosen())
        yield PAUSE
        counts = np.r_[_row_counts(runs, facets), 0][runs.labels]
        if not (is_modeled := _are_modeled(patches, _groups_of(mesh, band), counts)).any():
            return None
        # A short fillet, or one that a cut has broken up, shows no rows.
        found = yield from with_regions(mesh, rows, facets, patches.regions)
        is_added = found.faces(found.chosen()) & ~band
        runs = replace(found.bevels, labels=np.where(is_added, found.bevels.labels, -1)).under(runs)
        band |= is_added
        groups = _groups_of(mesh, band | _are_strays(mesh, band, facets))
        groups[~np.isin(groups, groups[is_modeled])] = -1
        return cls(patches, polygons, runs, groups, _row_counts(runs, facets) < 2)

    @cached_property
    def band(self) -> Mask:
        return self.groups >= 0

    def without(self, triangles: Indices | Mask) -> "BeveledMesh":
        """A copy in which the groups with any of these triangles are no bevels."""
        return replace(
            self, groups=np.where(np.isin(self.groups, self.groups[triangles]), -1, self.groups)
        )

    def supports(self) -> Work[Patches]:
        """The patches with the band free, and with those that it had misled found anew."""
        patches, mesh = self.patches, self.patches.mesh
        is_misled = np.isin(patches.labels, patches.labels[self.band]) & ~self.band
        is_misled = (is_misled | (patches.labels < 0)) & np.r_[~patches.is_typed, True][
            patches.labels
        ]
        is_misled = mesh.flood(is_misled & ~self.band, mesh.touching(mesh.vertices_of(self.band)))
        labels, surfaces = np.where(self.band, -1, patches.labels), list(patches.surfaces)
        if mesh.facets.weights[is_misled].any():
            found = yield from segment(
                mesh.select_faces(is_misled), self.polygons[is_misled], SegmentRequest()
            )
            labels[is_misled] = np.where(found.labels < 0, -1, found.labels + len(surfaces))
            surfaces += cast("Sequence[FaceSurface]", found.surfaces)
        return replace(patches, labels=labels, surfaces=surfaces).connected()

    def sharpened(self, supports: Patches) -> Work[Patches]:
        """The patches of the sharp mesh. The band's triangles that no support reaches stay free."""
        mesh, none = supports.mesh, np.zeros_like(self.band)
        region = BlendRegion.of(
            mesh,
            renumber(self.polygons)[1],
            self.band,
            none,
            np.where(supports.labels < 0, KEPT, supports.labels),
            supports.regions.surfaces,
            0,
            EXPORT_ERROR,
        )
        shared = replace(
            supports,
            labels=np.where(
                self.band, (yield from shared_out(region)).labels.clip(-1), supports.labels
            ),
        )
        is_moving = mesh.vertices_of(self.band)
        vertices = (np.unique(mesh.triangles[own]) for own in shared.members)
        held = [
            ([surface], own[is_moving[own]])
            for surface, own in zip(shared.surfaces, vertices, strict=True)
        ]
        points = yield from meet(mesh.points, held)
        return replace(shared, mesh=replace(mesh, points=points))

    def with_blends(self, sharp: Part) -> Work[Part]:
        """The part of the sharp mesh, with a blend on each edge that had a bevel."""
        mesh, labels = self.patches.mesh, np.full(len(self.groups), -1)
        for index, face in sharp.faces.items():
            labels[face.triangles] = index
        count = len(sharp.faces) + 1
        rests = pair_keys(self.runs.supports[:, 0], labels[self.runs.supports[:, 1]] + 1, count)
        cells, sides = np.nonzero(
            self.band[:, None] & (labels[:, None] != labels[mesh.opposite_faces])
        )
        pairs = np.column_stack([labels[cells], labels[mesh.opposite_faces[cells, sides]]])
        runs, ends = self.runs.labels[cells], mesh.points[mesh.halfedges[cells, sides]]
        is_bevel = np.isin(pair_keys(runs[:, None], pairs + 1, count), rests).all(axis=1)
        blends, weights = {}, []
        for index, own in _nearest_edges(sharp, pairs, ends.mean(axis=1)).items():
            yield PAUSE
            spans = length(ends[own, 1] - ends[own, 0]) + TINY
            if spans @ is_bevel[own] > _MIN_BEVELED * spans.sum():
                own = own[sample_by_weight(spans * is_bevel[own], _MAX_SAMPLES)]
                blends[index] = self._blend(sharp, index, ends[own].reshape(-1, 3), runs[own])
                weights.append(spans.sum())
        lengths, edges = np.array(weights), dict(sharp.edges)
        radii = _equalized(np.array([blend.radius for blend in blends.values()]), lengths)
        setbacks = _equalized(np.array([blend.setback for blend in blends.values()]), lengths)
        for (index, blend), radius, setback in zip(
            blends.items(), radii.tolist(), setbacks.tolist(), strict=True
        ):
            edges[index] = replace(
                edges[index], blend=replace(blend, radius=radius, setback=setback)
            )
        return replace(sharp, edges=edges)

    def _blend(self, sharp: Part, edge: int, middle: Floats, runs: Indices) -> Blend:
        """The blend through some vertices of a bevel, each two of which are in one of the runs."""
        supports = ball_on(sharp, edge, Blend(0.0, ())).supports
        creases = supports.balls(middle, 0.0)
        sines, cosines = (
            length(creases.first - creases.second) / 2,
            length(creases.first + creases.second) / 2,
        )
        if is_chamfer := bool(self.is_flat[runs].mean() > 0.5):
            radii = np.add(*supports.distances(middle)) / (2 * sines**2 + TINY)
        else:
            radii = supports.radii_through(middle)
        slopes = sines / (cosines + TINY)  # Of half the turn. It is the setback over the radius.
        is_even = np.ptp(slopes) < _SAME_RADIUS * slopes.mean()
        setback = 0.0 if is_even else float(np.median(radii * slopes))
        return Blend(
            float(np.median(radii)), sharp.sides[edge], is_chamfer, setback, is_mitered=True
        )


def _groups_of(mesh: HalfedgeMesh, band: Mask) -> Indices:
    links = mesh.triangles[band][:, [0, 1, 0, 2]].reshape(-1, 2)
    return np.where(band, components(len(mesh.points), links)[mesh.triangles[:, 0]], -1)


def _row_counts(runs: Bevels, facets: Indices) -> Indices:
    """Each run's rows. A twisted quad is two facets, and a cut one is over two triangles."""
    count, is_run = len(runs.radii), runs.labels >= 0
    owners = np.unique(pair_keys(runs.labels, facets, len(facets))[is_run]) // len(facets)
    triangles = np.bincount(runs.labels[is_run], minlength=count)
    return np.minimum(np.bincount(owners, minlength=count), triangles // 2)


def widths_of(mesh: HalfedgeMesh, band: Mask) -> Floats:
    """For each triangle of a band, the width of a strip with its group's area and outline."""
    groups, corners = _groups_of(mesh, band) + 1, mesh.facets.corners
    outlines = (length(np.roll(corners, -1, axis=1) - corners) * mesh.outline(band)).sum(axis=1)
    areas = np.bincount(groups, mesh.facets.weights * band)
    return (2 * areas / (np.bincount(groups, outlines) + TINY))[groups]


def _are_strays(mesh: HalfedgeMesh, band: Mask, facets: Indices) -> Mask:
    """The small facets that lie mostly along a band. They are quads of its corners."""
    corners, widths = mesh.facets.corners, np.zeros(facets.max() + 1)
    np.maximum.at(
        widths, facets, np.r_[widths_of(mesh, band) * band, 0][mesh.opposite_faces].max(axis=1)
    )
    is_rim = facets[:, None] != np.r_[facets, -1][mesh.opposite_faces]
    spans = length(np.roll(corners, -1, axis=1) - corners) * is_rim
    votes = np.bincount(facets, (spans * np.where(mesh.halfedges_facing(band), 1, -1)).sum(axis=1))
    is_small = np.bincount(facets, mesh.facets.weights) < _MAX_STRAY_AREA * widths**2
    return (is_small & (votes > 0))[facets]


def _are_modeled(patches: Patches, groups: Indices, rows: Indices) -> Mask:
    """The groups that have one number of rows throughout, and that lie on no true round faces.

    `rows` is that number for the run of each triangle, or 0 outside the runs.
    """
    areas, size = patches.mesh.facets.weights, groups.max() + 2
    table = np.zeros((size, rows.max() + 3))
    np.add.at(table, (groups + 1, rows), areas)
    is_regular = table[:, 2:].max(axis=1) > _MIN_REGULAR * table[:, 1:].sum(axis=1)
    if not is_regular[1:].any():
        return np.zeros(len(groups), bool)
    proved = without_fragments(patches.connected())
    is_round = np.array(
        [*(isinstance(own, Cylinder | Torus | Sphere) for own in proved.surfaces), False]
    )
    misses = np.bincount(groups + 1, ~is_round[proved.labels] & (rows != 1), size)
    is_modeled = is_regular & (misses > _MIN_MISSED * np.bincount(groups + 1))
    usual = table[:, 2:].argmax(axis=1)  # The same bevel has made the other groups with as many.
    return (groups >= 0) & (is_regular & np.isin(usual, usual[1:][is_modeled[1:]]))[groups + 1]


def _nearest_edges(sharp: Part, pairs: Indices, points: Floats) -> dict[int, Indices]:
    """Some points between pairs of faces, sorted by the nearest crease between the same two."""
    creases: dict[tuple[int, int], list[int]] = {}
    for index, edge in sharp.edges.items():
        if (
            edge.convexity in (Convexity.CONVEX, Convexity.CONCAVE)
            and NO_FACE not in sharp.sides[index]
        ):
            creases.setdefault((min(sharp.sides[index]), max(sharp.sides[index])), []).append(index)
    found = dict[int, Indices]()
    distinct, numbers = np.unique(np.sort(pairs, axis=1), axis=0, return_inverse=True)
    for pair, own in zip(
        distinct.tolist(), indices_by_label(numbers.ravel(), len(distinct)), strict=True
    ):
        if edges := creases.get(tuple(pair)):
            paths = (
                sharp.edges[edge].points_at(sharp.points, np.linspace(0, 1, 33)) for edge in edges
            )
            nearest = np.argmin(
                [length(points[own, None] - path).min(axis=1) for path in paths], axis=0
            )
            found |= {edges[rank]: own[nearest == rank] for rank in np.unique(nearest).tolist()}
    return found


def _equalized(sizes: Floats, weights: Floats) -> Floats:
    """The sizes, with each set of close ones made their median. The largest set is taken first."""
    sizes, weights = sizes.copy(), weights * (sizes > 0)
    is_close = np.abs(sizes[:, None] - sizes) < _SAME_RADIUS * sizes[:, None]
    while weights.any():
        own = np.flatnonzero(
            is_close[((is_close @ weights) * (weights > 0)).argmax()] & (weights > 0)
        )
        own = own[np.argsort(sizes[own])]
        sizes[own] = sizes[own[np.searchsorted(np.cumsum(weights[own]), weights[own].sum() / 2)]]
        weights[own] = 0
    return sizes
