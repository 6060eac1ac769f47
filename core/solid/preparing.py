"""From a mesh and its regions to the patches that a solid is built on: mended, and of size 1."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Indices, distinct_rows, dot
from ..base.progress import Work, subtask
from ..mesh.copies import copies_in
from ..mesh.neighbors import kd_tree
from ..mesh.preparation import PreparedMesh
from ..mesh.repair import Repair
from ..mesh.triangle_mesh import TriangleMesh
from ..segmentation.cells.cell_mesh import CellMesh
from ..segmentation.cells.coplanar_facets import EXPORT_ERROR
from ..segmentation.scan.dense_scan import MIN_DENSE_TRIANGLES, DenseScan
from ..segmentation.segmentation import Segmentation
from ..segmentation.segmenting import Segmenter, SegmentRequest, segment
from ..surfaces.primitive import Primitive
from ..surfaces.surface_table import offsets_by_label
from ..surfaces.sweeps import Sweep
from .patches import Patches
from .repeating import originals_among, with_copied_regions
from .source import Source

_FLAWLESS_SHARE = 0.2  # Of all vertices. With fewer on their surfaces, an even mesh is a scan.
_SOFT_COSINES = np.cos(np.radians([60, 33]))  # Softened edges fold by between these.
_SCAN_PRECISION = 0.06  # In spacings. It is about the noise and the warp of a good scanner.
_MAX_CLOUD_GAP = 4.0  # Times the median. Random points leave a wider hole once in 60,000.
_EXACT_SHARE = 0.9  # Of the vertices. With so many on their surfaces, an even mesh is no scan.


def in_canonical_order(mesh: TriangleMesh) -> tuple[TriangleMesh, Indices]:
    """An exact mesh sorted by its coordinates, and the given triangle that each of its own is.

    Ties and work limits then fall the same way, in whatever order a file lists the triangles.
    A scan is left as it is.
    """
    if not 0 < len(mesh.triangles) < MIN_DENSE_TRIANGLES or not CellMesh.of(mesh).data.is_exact:
        return mesh, np.arange(len(mesh.triangles))
    ranks = distinct_rows(mesh.points)[1]
    turns = (ranks[mesh.triangles].argmin(axis=1)[:, None] + np.arange(3)) % 3
    triangles = np.take_along_axis(mesh.triangles, turns, axis=1)
    order, vertices = np.lexsort(ranks[triangles].T[::-1]), np.argsort(ranks, kind="stable")
    return mesh.with_vertices(vertices, np.argsort(vertices)[triangles[order]]), order


def segment_repaired(
    mesh: TriangleMesh, polygons: Indices, request: SegmentRequest
) -> Work[Segmentation]:
    """The regions of a mesh. An exact one is mended first, and a repeated body is read once."""
    segmenter = yield from subtask(Segmenter.of(mesh), 0, 0)
    prepared = segmenter.prepared
    if segmenter.dense or not prepared.data.is_exact:
        return (yield from segmenter.segment(polygons, request))
    repair = Repair.of(prepared.mesh, False)
    if not ((copies := copies_in(repair.mesh)) or repair.counts):
        return (yield from segmenter.segment(polygons, request))
    sources, placement = prepared.input_cells[repair.sources[repair.kept]], prepared.placement
    kept, own = originals_among(len(sources), copies), np.full(len(sources), -1)
    originals = repair.mesh.select_faces(kept).moved(placement)
    found = yield from segment(originals, polygons[sources[kept]], request)
    own[kept], labels = found.labels, np.full(len(polygons), -1)
    surfaces = [surface.moved(placement.inverse()) for surface in found.surfaces]
    labels[sources], surfaces = with_copied_regions(own, surfaces, copies)
    return Segmentation(mesh, labels, [own.moved(placement) for own in surfaces]).compacted()


def decimated(segmentation: Segmentation) -> tuple[Segmentation, Indices | None, float]:
    """A dense scan with few triangles inside its regions, and the vertex that each has become.

    Last comes the spacing that it had, as a share of its size, or 0 if it is left as it is.
    """
    if len(segmentation.mesh.triangles) < MIN_DENSE_TRIANGLES:
        return segmentation, None, 0.0
    prepared = PreparedMesh.of(segmentation.mesh)
    mesh, labels = prepared.mesh, segmentation.labels[prepared.input_cells]
    if (dense := DenseScan.of(mesh)) is None:
        return segmentation, None, 0.0
    is_border = mesh.vertex_labels(labels)[1] | mesh.is_unbalanced
    kept = dense.decimated.manifold(mesh, is_border)
    clusters = np.where(prepared.vertex_map < 0, -1, kept.clusters[prepared.vertex_map])
    light = TriangleMesh(kept.mesh.points, kept.mesh.triangles, mesh.rounding)
    placed = light.moved(prepared.placement)
    return (
        Segmentation(placed, labels[kept.sources], segmentation.surfaces),
        clusters,
        dense.spacing,
    )


def carried_from_cloud(cloud: Segmentation, valid: Indices, mesh: TriangleMesh) -> Segmentation:
    """The regions of a cloud's valid points on the mesh that wraps them, where that has data."""
    gaps, nearest = kd_tree(cloud.mesh.points[valid]).query(mesh.facets_at().centers)
    labels = np.where(gaps < _MAX_CLOUD_GAP * np.median(gaps), cloud.labels[valid[nearest]], -1)
    return Segmentation(mesh, labels, cloud.surfaces).compacted()


def with_scan_precision(patches: Patches) -> Patches:
    """A scan that was cleaned up shows no noise, but its surfaces are no surer than before."""
    if not patches.spacing or patches.areas @ np.sign(patches.errors - EXPORT_ERROR) >= 0:
        return patches
    precision = max(patches.mesh.rounding, _SCAN_PRECISION * patches.spacing)
    return replace(patches, mesh=replace(patches.mesh, rounding=precision))


def patches_of(segmentation: Segmentation, dense_spacing: float = 0.0) -> tuple[Patches, Source]:
    """The regions on a welded mesh of size 1 that bounds the part, and the way back to the source.

    A scan that was decimated gives the spacing that it had, and still has along its borders.
    """
    prepared = CellMesh.of(segmentation.mesh)
    repair = Repair.of(prepared.mesh, bool(dense_spacing) or not prepared.data.is_exact)
    mesh, cells, normalize = repair.mesh, repair.kept, prepared.placement.inverse()
    mended = replace(prepared, mesh=repair.mended, input_cells=prepared.input_cells[repair.sources])
    is_kept = np.array([*(isinstance(s, Primitive | Sweep) for s in segmentation.surfaces), False])
    labels = np.where(is_kept, np.cumsum(is_kept) - 1, -1)[segmentation.labels]
    surfaces = [
        s.moved(normalize) for s in segmentation.surfaces if isinstance(s, Primitive | Sweep)
    ]
    patches = Patches(mesh, labels[mended.input_cells][cells], surfaces, 0.0)
    if (dense_spacing or not prepared.data.is_exact) and _is_scan(patches, bool(dense_spacing)):
        patches = replace(patches, spacing=dense_spacing or prepared.graph.spacing)
        if (is_speck := patches.is_speck).any():
            mesh, cells = replace(mesh, triangles=mesh.triangles[~is_speck]), cells[~is_speck]
            patches = replace(patches, mesh=mesh, labels=patches.labels[~is_speck])
    return patches, Source(segmentation.mesh, mended, cells, prepared.vertex_map, repair.counts)


def _is_scan(patches: Patches, is_decimated: bool) -> bool:
    """Whether an evenly divided mesh has noise, or edges that a scanner or a remesher softened."""
    mesh, is_labeled = patches.mesh, patches.labels >= 0
    distances = offsets_by_label(patches.surfaces, patches.labels, mesh.facets.corners[:, 0])[0]
    is_exact = is_labeled & (np.abs(distances) < EXPORT_ERROR)
    if is_exact.mean() < _FLAWLESS_SHARE:
        return True
    # A scan that was cleaned up is exact, except along the borders where its faces only touch.
    on_border = is_labeled & mesh.vertex_labels(patches.labels)[1][mesh.triangles[:, 0]]
    is_loose = any(
        is_exact[own].sum() < _EXACT_SHARE * own.sum() for own in (is_labeled, on_border)
    )
    if is_decimated:  # Its folds are decimation's, and say nothing of the source's edges.
        return is_loose
    cosines = dot(*mesh.facets.normals[mesh.face_links.T])
    sharp, soft, _ = np.bincount(np.digitize(cosines, _SOFT_COSINES), minlength=3)
    return is_loose and sharp < 2 * soft + 1
