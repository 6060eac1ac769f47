"""Select Fillets: all the bevels of a mesh, with the corners in which they meet."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length, mask_of, pair_keys, renumber
from ...base.errors import FitError, require_one_of
from ...base.progress import Work, subtask
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.orientation import facing_outward
from ...mesh.triangle_mesh import TriangleMesh
from ...segmentation.cell_mesh import CellMesh
from ...segmentation.segmentation import Segmentation
from ...segmentation.segmenting import Segmenter, SegmentRequest
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from .bevels import MAX_FOLD, Bevels
from .regions import bevels_by_regions
from .rows import bevels_by_rows, facets_of

_CURVED_COSINE = np.cos(np.radians(47))  # Facets that fold by less may be part of a curved face.
# A wall is as large as a square of its bevel's radius, and of this share of any other's beside it.
_MIN_WALL_SHARE = 0.35
_MAX_CORNER_AREA = 8.0  # In squared radii. A fillet that rolls around a right angle has 4.
_MIN_BEVEL_SHARE = 0.3  # Of a corner's outline. The rest may lie along walls.
_MAX_SHARP_SHARE = 0.25  # Of a corner's outline. A hole may cut away so much.
_RADIUS_SLACK = 0.01  # A radius that was typed in finds a fillet that was measured this far off.


@dataclass(frozen=True, eq=False)
class FoundBevels:
    """What was found in a mesh. Labels are for its triangles, and radii in its units."""

    bevels: Bevels
    corners: Indices  # The corner that each triangle is part of, or -1.
    contacts: Indices  # (k, 2): a corner, and a bevel that ends in it.

    def chosen(self, min_radius: float = 0, max_radius: float = 0, bend: str = "ALL") -> Mask:
        """The bevels within these radii, where 0 sets no limit, that bend a certain way."""
        require_one_of("bend", bend, ("ALL", "CONVEX", "CONCAVE"))
        radii = self.bevels.radii
        is_chosen = radii >= (1 - _RADIUS_SLACK) * min_radius
        is_chosen &= radii <= (1 + _RADIUS_SLACK) * (max_radius or np.inf)
        return is_chosen & ((bend == "ALL") | (self.bevels.is_convex == (bend == "CONVEX")))

    def faces(self, chosen: Mask) -> Mask:
        """The triangles of these bevels, and of the corners that mostly they end in."""
        corners, bevels = self.contacts.T
        votes = np.bincount(corners, np.where(chosen[bevels], 1, -1), self.corners.max() + 2)
        return self.bevels.faces_of(chosen) | (votes > 0)[self.corners]


def find_bevels(mesh: TriangleMesh, polygons: Indices) -> Work[FoundBevels]:
    """Find the fillets and chamfers of a mesh. `polygons` gives the polygon of each triangle."""
    yield 0.0
    if len(mesh.points) and not len(mesh.triangles):
        raise FitError("Bare points have no faces to select. Mesh them first")
    prepared = CellMesh.of(mesh)
    welded, cells = prepared.mesh, prepared.input_cells
    if not (
        is_proper := (welded.triangles != np.roll(welded.triangles, 1, axis=1)).all(axis=1)
    ).all():
        welded, cells = replace(welded, triangles=welded.triangles[is_proper]), cells[is_proper]
    welded = facing_outward(welded)
    segmenter = yield from Segmenter.of(welded)
    found = yield from subtask(_search(welded, segmenter, renumber(polygons[cells])[1]), 0, 1)
    labels, corners = np.full((2, len(polygons)), -1)
    labels[cells], corners[cells] = found.bevels.labels, found.corners
    supports = np.column_stack([found.bevels.supports[:, 0], cells[found.bevels.supports[:, 1]]])
    radii = prepared.placement.scale * found.bevels.radii
    return FoundBevels(
        Bevels(labels, radii, found.bevels.is_convex, supports), corners, found.contacts
    )


def _search(mesh: HalfedgeMesh, segmenter: Segmenter, polygons: Indices) -> Work[FoundBevels]:
    """Read a modeled mesh by its rows, and ask for regions only if more of it is curved."""
    size, prepared = float(length(np.ptp(mesh.points, axis=0))), segmenter.prepared
    bevels, faces = Bevels.none(len(polygons)), None
    if prepared.is_coarse and prepared.coplanar is not None:
        faces = facets_of(prepared.coplanar.facet_of, polygons)
        found = _with_corners(mesh, bevels := bevels_by_rows(mesh, faces, size), faces)
        links = mesh.face_links[~found.faces(found.chosen())[mesh.face_links].any(axis=1)]
        links = links[faces[links[:, 0]] != faces[links[:, 1]]]
        if not (dot(*mesh.facets.normals[links.T]) > _CURVED_COSINE).any():
            return found
    regions = yield from segmenter.segment(polygons, SegmentRequest())
    among_regions, nodes = bevels_by_regions(mesh, regions, size), regions.graph.nodes
    if faces is None:
        return _with_corners(mesh, among_regions, nodes)
    bevels = _by_whole_regions(mesh, bevels, regions, np.bincount(faces)[faces] == 1)
    is_wall = np.isin(nodes, nodes[among_regions.supports[:, 1]]) & (regions.labels >= 0)
    faces = np.where(is_wall, faces.max() + 1 + nodes, faces)
    return _with_corners(mesh, bevels.under(among_regions), faces)


def _by_whole_regions(
    mesh: HalfedgeMesh, bevels: Bevels, regions: Segmentation, is_lone: Mask
) -> Bevels:
    """The bevels, with each curved region that they mostly cover and none that they only dot.

    An exporter's uneven triangles leave gaps between the rows, and slivers that look like rows.
    Those are each a facet (`is_lone`). True rows are kept, since the regions of a modeled bevel
    are often wrong.
    """
    nodes, areas = regions.graph.nodes, mesh.facets.weights
    is_curved = ~mask_of(
        np.flatnonzero([isinstance(s, Plane) for s in regions.surfaces]), nodes.max() + 1
    )
    labels = _without_inner_rows(bevels, regions, areas, is_lone)
    is_covered = np.bincount(nodes, areas * (labels >= 0)) > np.bincount(nodes, areas) / 2
    is_stray = (is_curved & ~is_covered)[nodes] & is_lone
    is_bevel = np.bincount(labels + 1, areas * np.where(is_stray, -1, 1)) > 0
    labels = np.where(is_bevel[labels + 1], labels, -1)
    order, largest = np.argsort(areas * (labels >= 0)), np.full(len(is_curved), -1)
    largest[nodes[order]] = labels[order]
    is_gap = (is_curved & is_covered)[nodes] & (labels < 0)
    return replace(bevels, labels=np.where(is_gap, largest[nodes], labels))


def _without_inner_rows(
    bevels: Bevels, regions: Segmentation, areas: Floats, is_lone: Mask
) -> Indices:
    """The labels of the bevels, but for those that lie in one cylinder or cone with their wall."""
    is_ruled = np.array([*(isinstance(s, Cylinder | Cone) for s in regions.surfaces), False])
    owners, walls = bevels.supports.T
    count = len(is_ruled) + 1
    rests_on = pair_keys(owners + 1, regions.labels[walls] + 1, count)
    is_inner = np.isin(pair_keys(bevels.labels + 1, regions.labels + 1, count), rests_on)
    votes = areas * np.where(is_inner & is_ruled[regions.labels] & is_lone, -1, 1)
    return np.where(np.bincount(bevels.labels + 1, votes)[bevels.labels + 1] > 0, bevels.labels, -1)


def _with_corners(mesh: HalfedgeMesh, bevels: Bevels, faces: Indices) -> FoundBevels:
    """Add the small areas that bevels run into smoothly. `faces` groups the triangles."""
    areas, radii = mesh.facets.weights, np.r_[bevels.radii, 0]
    owners, walls = bevels.supports[np.isin(bevels.supports[:, 0], bevels.labels)].T
    nearby = np.zeros(faces.max() + 1)
    np.maximum.at(nearby, faces, radii[bevels.labels[mesh.opposite_faces]].max(axis=1))
    least = np.maximum(radii[owners], _MIN_WALL_SHARE * nearby[faces[walls]])
    is_large = np.bincount(faces, areas)[faces[walls]] > least**2
    is_free = (bevels.labels < 0) & ~mask_of(faces[walls[is_large]], faces.max() + 1)[faces]
    beyond = mesh.opposite_faces
    is_gentle = dot(mesh.facets.normals[:, None], mesh.facets.normals[beyond]) > np.cos(MAX_FOLD)
    is_gentle &= beyond >= 0
    is_inner = is_gentle & is_free[:, None] & is_free[beyond]
    pieces = components(len(faces), np.column_stack([np.nonzero(is_inner)[0], beyond[is_inner]]))
    rows, sides = np.nonzero(is_free[:, None] & ~is_inner)
    spans: Floats = length(np.diff(mesh.points[mesh.halfedges[rows, sides]], axis=1)[:, 0])
    others = np.where(is_gentle[rows, sides], bevels.labels[beyond[rows, sides]], -1)
    outlines, along_bevels, along_creases = (
        np.bincount(pieces[rows], spans * share, pieces.max() + 1)
        for share in (1, others >= 0, ~is_gentle[rows, sides])
    )
    largest = np.zeros(len(outlines))
    np.maximum.at(largest, pieces[rows], radii[others])
    is_corner = np.bincount(pieces, areas) < _MAX_CORNER_AREA * largest**2
    is_corner &= along_bevels > _MIN_BEVEL_SHARE * outlines
    is_corner &= along_creases < _MAX_SHARP_SHARE * outlines
    numbers = np.where(is_corner, np.cumsum(is_corner) - 1, -1)[pieces]
    contacts = np.column_stack([numbers[rows], others])
    return FoundBevels(bevels, numbers, np.unique(contacts[(contacts >= 0).all(axis=1)], axis=0))
