"""Reading a modeler's bevels as blends on the edges of a sharp part.

Such a bevel lies on no surface that is tangent to its supports: its profile is a superellipse, and
its corners are a few twisted quads. So it is not fitted. Its triangles are shared out among the
supports and moved onto them, which gives a sharp mesh. `bevel_sizes` then gives the part of that
mesh a blend on each edge that had a bevel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, dot, length, mask_of, pair_keys, renumber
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
from ..part.model import FaceSurface
from ..segmentation.cells.cell_mesh import CellMesh
from ..segmentation.cells.coplanar_facets import EXPORT_ERROR
from ..segmentation.segmenting import SegmentRequest, segment
from ..surfaces.plane import Plane
from ..surfaces.surface_table import offsets_by_label
from .freeform_faces.fragments import without_fragments
from .patches import Patches

_MIN_REGULAR = 0.6  # Of a group's runs, by area. Cuts and twisted quads add rows to the others.
_MIN_RUNS = 3  # In a group. Fewer may be the odd arcs of an export.
_MIN_MISSED = 0.05  # Of a group's triangles. An export has fewer slivers that fit no face.
# A circle through a bevel's rows meets its supports at such angles. No designer asks for them.
_NEAR_TANGENT = np.cos(np.radians([5, 0.3]))
_MAX_CHAMFER_ROWS = 2  # A designer may chamfer a chamfer, but no more.
_MAX_STRAY_WIDTH = 0.6  # Of a bevel's width. Each row of two has half of it.
_STRAY_RINGS = 6  # Of triangles around a fault. A corner of twelve segments lies within them.


@dataclass(frozen=True, eq=False)
class BeveledMesh:
    """Patches, and the bevels among their triangles that are to become blends."""

    patches: Patches
    polygons: Indices  # The polygon of each triangle.
    facets: Indices  # Its flat facet, or else its polygon.
    groups: Indices  # For each triangle, the connected set of bevels that it is in, or -1.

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
        if not (is_modeled := _are_modeled(patches, _groups_of(mesh, band), runs, facets)).any():
            return None
        # A short fillet, or one that a cut has broken up, shows no rows.
        found = yield from with_regions(mesh, rows, facets, patches.regions)
        groups = _groups_of(mesh, band | found.faces(found.chosen()))
        groups[~np.isin(groups, groups[is_modeled])] = -1
        is_typed = np.r_[patches.is_typed, False][patches.labels]  # Those faces stay as they are.
        beveled = cls(patches, polygons, facets, groups).without(np.flatnonzero(is_typed))
        return beveled if beveled.band.any() else None

    @cached_property
    def band(self) -> Mask:
        return self.groups >= 0

    def without(self, triangles: Indices) -> "BeveledMesh":
        """A copy in which the groups with any of these triangles are no bevels."""
        is_lost = np.isin(self.groups, self.groups[triangles])
        return replace(self, groups=np.where(is_lost, -1, self.groups))

    def with_strays(self, triangles: Indices) -> "BeveledMesh":
        """A copy with the narrow facets near some triangles in the band, if they lie along it.

        Those are rows and corners that were taken for supports.
        """
        mesh, band, facets = self.patches.mesh, self.band, self.facets
        is_rim = facets[:, None] != np.r_[facets, -1][mesh.opposite_faces]
        spans, is_near = _side_lengths(mesh) * is_rim, mask_of(triangles, len(band))
        outlines = np.bincount(facets, spans.sum(axis=1))
        is_narrow = 2 * np.bincount(facets, mesh.facets.weights) < (
            _MAX_STRAY_WIDTH * widths_of(mesh, band)[triangles].max() * outlines
        )
        for _ in range(_STRAY_RINGS):
            is_near = mesh.touching(mesh.vertices_of(is_near))
            along = np.bincount(facets, (spans * mesh.halfedges_facing(band)).sum(axis=1))
            is_stray = is_narrow & (along > outlines / 4) & (np.bincount(facets, is_near) > 0)
            band = band | is_stray[facets]
        return replace(self, groups=_groups_of(mesh, band))

    def with_gaps(self, supports: Patches) -> "BeveledMesh":
        """A copy with the narrow areas beside the band that are no support, as twisted rows."""
        mesh, is_free = self.patches.mesh, (supports.labels < 0) & ~self.band
        groups, widths = _groups_of(mesh, self.band | is_free), np.zeros(len(mesh.points) + 1)
        np.maximum.at(widths, groups[self.band], widths_of(mesh, self.band)[self.band])
        is_gap = is_free & (widths_of(mesh, is_free) < widths[groups])
        return replace(self, groups=_groups_of(mesh, self.band | is_gap))

    def supports(self) -> Work[Patches]:
        """The patches with the band free, and with those that it had misled found anew."""
        patches, mesh, band = self.patches, self.patches.mesh, self.band
        is_misled = np.isin(patches.labels, np.r_[patches.labels[band], -1]) & ~band
        is_misled &= np.r_[~patches.is_typed, True][patches.labels]
        is_misled = mesh.flood(is_misled, mesh.touching(mesh.vertices_of(band)))
        labels, surfaces = np.where(band, -1, patches.labels), list(patches.surfaces)
        if mesh.facets.weights[is_misled].any():
            rest, polygons = mesh.select_faces(is_misled), self.polygons[is_misled]
            found = yield from segment(rest, polygons, SegmentRequest())
            labels[is_misled] = np.where(found.labels < 0, -1, found.labels + len(surfaces))
            surfaces += cast("Sequence[FaceSurface]", found.surfaces)
        return replace(patches, labels=labels, surfaces=surfaces).connected()

    def sharpened(self, supports: Patches) -> Work[Patches]:
        """The patches of the sharp mesh. The band's triangles that no support reaches stay free."""
        mesh, band, polygons = supports.mesh, self.band, renumber(self.polygons)[1]
        labels = np.where(supports.labels < 0, KEPT, supports.labels)
        surfaces, none = supports.regions.surfaces, np.zeros_like(band)
        region = BlendRegion.of(mesh, polygons, band, none, labels, surfaces, 0, EXPORT_ERROR)
        shares = (yield from shared_out(region)).labels
        shared = replace(supports, labels=np.where(band, shares, labels).clip(-1))
        is_moving, held = mesh.vertices_of(band), []
        for surface, triangles in zip(shared.surfaces, shared.members, strict=True):
            vertices = np.unique(mesh.triangles[triangles])
            held.append(([surface], vertices[is_moving[vertices]]))
        return replace(shared, mesh=replace(mesh, points=(yield from meet(mesh.points, held))))


def _side_lengths(mesh: HalfedgeMesh) -> Floats:
    return length(np.roll(mesh.facets.corners, -1, axis=1) - mesh.facets.corners)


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
    groups = _groups_of(mesh, band) + 1
    outlines = (_side_lengths(mesh) * mesh.outline(band)).sum(axis=1)
    areas = np.bincount(groups, mesh.facets.weights * band)
    return (2 * areas / (np.bincount(groups, outlines) + TINY))[groups]


def _are_modeled(patches: Patches, groups: Indices, runs: Bevels, facets: Indices) -> Mask:
    """The groups that have one number of rows throughout, and that lie on no true round faces."""
    rows = np.r_[_row_counts(runs, facets), 0][runs.labels]
    areas, size = patches.mesh.facets.weights, groups.max() + 2
    firsts = np.unique(runs.labels, return_index=True)[1]
    is_broad = np.bincount(groups[firsts[rows[firsts] > 1]] + 1, minlength=size) >= _MIN_RUNS
    table = np.zeros((size, rows.max() + 3))
    np.add.at(table, (groups + 1, rows), areas)
    is_regular = table[:, 2:].max(axis=1) > _MIN_REGULAR * table[:, 1:].sum(axis=1)
    if not (is_regular & is_broad)[1:].any():
        return np.zeros(len(groups), bool)
    misses = np.bincount(groups + 1, _are_missed(patches, rows) & (rows != 1), size)
    is_modeled = is_regular & is_broad & (misses > _MIN_MISSED * np.bincount(groups + 1))
    # Beside more that is freeform, such as a thread, they are not worth building it all again.
    is_modeled &= 2 * misses[1:] @ is_modeled[1:] > misses.sum()
    usual = table[:, 2:].argmax(axis=1)  # The same bevel has made the other groups with as many.
    return (groups >= 0) & (is_regular & np.isin(usual, usual[1:][is_modeled[1:]]))[groups + 1]


def _are_missed(patches: Patches, rows: Indices) -> Mask:
    """The triangles that lie on no face that a designer would have made.

    They lie on scraps, on a plane for each of many rows, or on a round that is not quite tangent.
    """
    mesh, proved = patches.mesh, without_fragments(patches.connected())
    labels, surfaces = proved.labels, proved.surfaces
    is_flat = np.array([*(isinstance(own, Plane) for own in surfaces), False])[labels]
    cells, sides = np.nonzero(labels[:, None] != np.r_[labels, -1][mesh.opposite_faces])
    pairs = np.array([labels[cells], np.r_[labels, -1][mesh.opposite_faces[cells, sides]]])
    points = mesh.points[mesh.triangles[cells, sides]]
    cosines = np.abs(dot(*(offsets_by_label(surfaces, own, points)[1] for own in pairs)))
    is_kinked = np.isin(labels, pairs[0, np.digitize(cosines, _NEAR_TANGENT) == 1])
    return (labels < 0) | np.where(is_flat, rows > _MAX_CHAMFER_ROWS, is_kinked)
