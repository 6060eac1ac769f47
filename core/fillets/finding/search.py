"""Select Fillets: all the bevels of a mesh, with the corners in which they meet."""

from dataclasses import replace
from types import UnionType

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length, mask_of, pair_keys, renumber
from ...base.errors import FitError
from ...base.progress import PAUSE, Work, subtask
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.orientation import facing_outward
from ...mesh.triangle_mesh import TriangleMesh, are_proper
from ...segmentation.cells.cell_mesh import CellMesh
from ...segmentation.segmentation import Segmentation
from ...segmentation.segmenting import Segmenter, SegmentRequest
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from .bevels import Bevels, FoundBevels
from .corners import with_corners
from .regions import bevels_by_faces
from .rows import bevels_by_rows, facets_of

_CURVED_COSINE = np.cos(np.radians(47))  # Facets that fold by less may be part of a curved face.


def find_bevels(mesh: TriangleMesh, polygons: Indices) -> Work[FoundBevels]:
    """Find the fillets and chamfers of a mesh. `polygons` gives the polygon of each triangle."""
    yield 0.0
    if len(mesh.points) and not len(mesh.triangles):
        raise FitError("Bare points have no faces to select. Mesh them first")
    prepared = CellMesh.of(mesh)
    welded, cells = prepared.mesh, prepared.input_cells
    if not (is_proper := are_proper(welded.triangles)).all():
        welded, cells = replace(welded, triangles=welded.triangles[is_proper]), cells[is_proper]
    yield PAUSE
    welded = facing_outward(welded)
    segmenter = yield from Segmenter.of(welded)
    size = float(length(np.ptp(welded.points, axis=0)))
    work = bevels_of_welded(welded, segmenter, renumber(polygons[cells])[1], size)
    found = yield from subtask(work, 0, 1)
    labels, corners = np.full((2, len(polygons)), -1)
    labels[cells], corners[cells] = found.bevels.labels, found.corners
    supports = np.column_stack([found.bevels.supports[:, 0], cells[found.bevels.supports[:, 1]]])
    radii = prepared.placement.scale * found.bevels.radii
    return FoundBevels(
        Bevels(labels, radii, found.bevels.is_convex, supports), corners, found.contacts
    )


def bevels_of_welded(
    mesh: HalfedgeMesh, segmenter: Segmenter, polygons: Indices, size: float
) -> Work[FoundBevels]:
    """The same for a mesh that faces outward, and may be cut from a part of a larger `size`.

    A modeled mesh is read by its rows. Regions are asked for only if more of it is curved.
    """
    prepared = segmenter.prepared
    yield PAUSE
    bevels, faces = Bevels.none(len(polygons)), None
    if prepared.data.is_exact and prepared.coplanar is not None:
        yield PAUSE
        faces = facets_of(prepared.coplanar.facet_of, polygons)
        found = with_corners(mesh, bevels := bevels_by_rows(mesh, faces, size), faces)
        links = mesh.face_links[~found.faces(found.chosen())[mesh.face_links].any(axis=1)]
        links = links[faces[links[:, 0]] != faces[links[:, 1]]]
        if not (dot(*mesh.facets.normals[links.T]) > _CURVED_COSINE).any():
            return found
    yield PAUSE
    regions = yield from segmenter.segment(polygons, SegmentRequest())
    yield PAUSE
    if faces is not None:
        return (yield from with_regions(mesh, bevels, faces, regions, size))
    among_regions = yield from bevels_by_faces(mesh, regions.part(), size, is_scan=True)
    return with_corners(mesh, among_regions, regions.graph.nodes)


def with_regions(
    mesh: HalfedgeMesh,
    rows: Bevels,
    facets: Indices,
    regions: Segmentation,
    size: float = 0.0,
    *,
    is_partial: bool = False,
) -> Work[FoundBevels]:
    """The bevels that an exact mesh's rows show, with those that only its regions do.

    If the search for regions `is_partial`, an area in none may hold many bevels and their corners.
    """
    nodes, size = regions.graph.nodes, size or float(length(np.ptp(mesh.points, axis=0)))
    among_regions = yield from bevels_by_faces(mesh, regions.part(), size, is_scan=False)
    by_regions = _by_whole_regions(mesh, rows, regions, _is_lone(rows, facets))
    is_unread = is_partial & (regions.labels < 0) & (rows.labels < 0)
    rows = replace(rows, labels=np.where(is_unread, -1, by_regions.labels))
    is_wall = np.isin(nodes, nodes[among_regions.supports[:, 1]]) & (regions.labels >= 0)
    facets = np.where(is_wall, facets.max() + 1 + nodes, facets)
    return with_corners(mesh, rows.under(among_regions), facets)


def _lying_on(regions: Segmentation, shapes: type | UnionType) -> Mask:
    """The triangles of the regions of certain shapes."""
    return np.array([*(isinstance(s, shapes) for s in regions.surfaces), False])[regions.labels]


def _is_lone(bevels: Bevels, faces: Indices) -> Mask:
    """The triangles that are a facet each, or whose facet is the only row of a bevel."""
    sizes = np.bincount(faces)[faces]
    return (sizes == 1) | (sizes == np.bincount(bevels.labels + 1)[bevels.labels + 1])


def _by_whole_regions(
    mesh: HalfedgeMesh, bevels: Bevels, regions: Segmentation, is_lone: Mask
) -> Bevels:
    """The bevels, with each curved region that they mostly cover and none that they only dot.

    An exporter's uneven triangles leave gaps between the rows, and slivers that look like rows.
    Those are lone facets. True rows are kept, since the regions of a modeled bevel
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
    labels = np.where(is_bevel[labels + 1] & ~(is_stray & _lying_on(regions, Cylinder)), labels, -1)
    order, largest = np.argsort(areas * (labels >= 0)), np.full(len(is_curved), -1)
    largest[nodes[order]] = labels[order]
    is_gap = (is_curved & is_covered)[nodes] & (labels < 0)
    return replace(bevels, labels=np.where(is_gap, largest[nodes], labels))


def _without_inner_rows(
    bevels: Bevels, regions: Segmentation, areas: Floats, is_lone: Mask
) -> Indices:
    """The labels of the bevels, but for those that lie in one cylinder or cone with their wall."""
    owners, walls = bevels.supports.T
    count = len(regions.surfaces) + 2
    rests_on = pair_keys(owners + 1, regions.labels[walls] + 1, count)
    is_inner = np.isin(pair_keys(bevels.labels + 1, regions.labels + 1, count), rests_on)
    votes = areas * np.where(is_inner & _lying_on(regions, Cylinder | Cone) & is_lone, -1, 1)
    return np.where(np.bincount(bevels.labels + 1, votes)[bevels.labels + 1] > 0, bevels.labels, -1)
