"""Rebuild Part: from a mesh and its regions to a solid.

1. `mesh.repair` mends the mesh, before it is segmented if it has no regions yet.
2. `bevels` takes a modeler's bevels off, for `blending` to put back at the end.
3. On an exact mesh, prisms become planes, scraps are freed, and runs of folds become extrusions.
4. Square Up makes the regions' near relations exact, so that tangent neighbors touch.
5. `building` reads the part, evaluates it, and mends what failed.
6. The blends among its faces and the relations between them are noted on it.
7. `comparison` measures the part against the source, and `flaws` words what differs.

`solid_mesh` then makes the polygons, and `step` the STEP text.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Indices, dot, mask_of
from ..base.errors import FitError
from ..base.progress import Work, run_to_end, subtask
from ..base.records import Record
from ..mesh.preparation import PreparedMesh
from ..mesh.proximity import TriangleTree
from ..mesh.quantization import quantization_of
from ..mesh.repair import Repair
from ..mesh.samples import Facets
from ..mesh.triangle_mesh import TriangleMesh
from ..part.model import FaceSurface, Part
from ..part.recognition import with_known_blends
from ..part.records import part_record
from ..part.relations import relations_of
from ..results.deviation import Deviation
from ..segmentation.cells.cell_mesh import CellMesh
from ..segmentation.cells.coplanar_facets import EXPORT_ERROR
from ..segmentation.scan.dense_scan import MIN_DENSE_TRIANGLES, DenseScan
from ..segmentation.scan.hierarchy import DEFAULT_DETAIL
from ..segmentation.segmentation import Segmentation
from ..segmentation.segmenting import Segmenter, SegmentRequest, segment
from ..surfaces.primitive import Primitive
from ..surfaces.surface_table import offsets_by_label
from ..surfaces.sweeps import Sweep
from .bevels import BeveledMesh
from .blending import build_blended
from .building import build_solid
from .comparison import Comparison, compare
from .faults import Crossings
from .flaws import Flaws, flaws_of
from .freeform_faces.extrusions import with_extrusions
from .freeform_faces.flats import DEFAULT_MAX_BULGE, with_prisms
from .freeform_faces.fragments import without_fragments
from .patches import Patches
from .shells import bodies_of
from .source import Source
from .step import step_text
from .tessellation import Tessellation

MAX_FACETS = 200_000  # A work limit. Each is a face in STEP, and few programs open more.

_MAX_FACES, _TRIANGLES_PER_FACE = 1500, 100  # A work limit, and the triangles that raise it by one.
_MAX_SPARE_SHARE = 2e-5  # Of the area. A larger face is built, however many there are.
_SQUARE_UP = np.radians(2), 0.02  # As in Segment. What the data contradicts is left as it is.
_CONTACT_COST = 100.0  # To close a gap, tangent faces may move by ten times their noise.
_FLAWLESS_SHARE = 0.2  # Of all vertices. With fewer on their surfaces, an even mesh is a scan.
_SOFT_COSINES = np.cos(np.radians([60, 33]))  # Softened edges fold by between these.
_SCAN_PRECISION = 0.06  # In spacings. It is about the noise and the warp of a good scanner.
_EXACT_SHARE = 0.9  # Of the vertices. With so many on their surfaces, an even mesh is no scan.


@dataclass(frozen=True, eq=False)
class RebuiltPart:
    """A solid scaled to size 1, and how it compares with its source."""

    source: Source
    tessellation: Tessellation
    faceted_share: float  # Of the source's area.
    comparison: Comparison
    flaws: Flaws

    @classmethod
    def of(
        cls, source: Source, patches: Patches, tessellation: Tessellation
    ) -> Work["RebuiltPart"]:
        comparison, is_left_out = yield from compare(source, patches, tessellation)
        flaws = flaws_of(source, patches, tessellation, comparison, is_left_out)
        return cls(source, tessellation, patches.free_share, comparison, flaws)

    @cached_property
    def solid(self) -> Part:
        """The solid in the source's space."""
        return self.tessellation.solid.moved(self.source.placement)

    @property
    def deviation(self) -> Deviation:
        return self.comparison.deviation(self.source.placement.scale)

    def distance(self, points: Floats) -> Floats:
        """How far each point lies outside the solid's triangles."""
        facets = Facets.by_area(self.source.placement(self.tessellation.corners))
        found = run_to_end(TriangleTree.of(facets.corners)).nearest(points)
        return np.copysign(
            found.distances, dot(points - found.feet, facets.normals[found.triangles])
        )

    def record(self) -> Record:
        """The solid and its figures as plain values (docs/scripting.md)."""
        bodies = bodies_of(self.tessellation)
        figures = {
            "shape": "SOLID",
            "solid": part_record(self.solid),
            "face_count": len(self.solid.faces),
            "facet_count": len(self.solid.facets),
            "faceted_share": self.faceted_share,
            "bodies": len(bodies),
            "closed": all(body.is_closed for body in bodies),
            "repairs": dict(self.source.repairs),
            "warnings": list(self.flaws.warnings),
        }
        return self.deviation.record(figures) | {"count": self.source.vertex_count}

    def step(self, name: str = "Part") -> str:
        """The text of a STEP file, in which one unit is one millimeter."""
        return run_to_end(step_text([(name, self.solid)], name))


def rebuild_part(
    points: ArrayLike,
    triangles: ArrayLike,
    *,
    detail: float = DEFAULT_DETAIL,
    tolerance: float = 0.0,
) -> RebuiltPart:
    """Segment a triangle mesh and rebuild it as a solid. Raises `FitError`."""
    mesh = TriangleMesh.checked(points, triangles)
    mesh = replace(mesh, quantization=quantization_of(mesh.points))
    request = SegmentRequest(detail=detail, tolerance=tolerance)
    return run_to_end(rebuild_mesh(mesh, np.arange(len(mesh.triangles)), request, None))


def rebuild_mesh(
    mesh: TriangleMesh,
    polygons: Indices,
    request: SegmentRequest,
    crossings: Crossings | None,
    max_bulge: float = DEFAULT_MAX_BULGE,
) -> Work[RebuiltPart]:
    """Segment a mesh and rebuild it. `polygons` gives the polygon of each triangle."""
    _require_faces(mesh)
    segmentation = yield from subtask(_segment_repaired(mesh, polygons, request), 0, 0.6)
    return (yield from subtask(rebuild(segmentation, polygons, crossings, max_bulge), 0.6, 0.4))


def _segment_repaired(
    mesh: TriangleMesh, polygons: Indices, request: SegmentRequest
) -> Work[Segmentation]:
    """The regions of a mesh. An exact one is read as it is once its defects are mended."""
    segmenter = yield from subtask(Segmenter.of(mesh), 0, 0)
    prepared = segmenter.prepared
    if segmenter.dense or not prepared.data.is_exact:
        return (yield from segmenter.segment(polygons, request))
    if not (repair := Repair.of(prepared.mesh, False)).counts:
        return (yield from segmenter.segment(polygons, request))
    sources, labels = prepared.input_cells[repair.sources[repair.kept]], np.full(len(polygons), -1)
    found = yield from segment(repair.mesh.moved(prepared.placement), polygons[sources], request)
    labels[sources] = found.labels
    return Segmentation(mesh, labels, found.surfaces).compacted()


def _require_faces(mesh: TriangleMesh) -> None:
    if len(mesh.points) and not len(mesh.triangles):
        raise FitError(
            "Bare points have no faces to make a solid from. "
            "Mesh them first, or use Segment with Objects"
        )


def rebuild(
    segmentation: Segmentation,
    polygons: Indices,
    crossings: Crossings | None,
    max_bulge: float = DEFAULT_MAX_BULGE,
) -> Work[RebuiltPart]:
    """Rebuild a segmented mesh. With `crossings`, no face may pass through another.

    A round face stays flat polygons if it would stand off them by over `max_bulge` of the size.
    """
    _require_faces(segmentation.mesh)
    yield 0.0
    given, (segmentation, clusters, spacing) = segmentation.mesh, _decimated(segmentation)
    yield 0.1
    patches, source = patches_of(segmentation, spacing)
    if clusters is not None:
        vertex_map = np.r_[source.vertex_map, -1][clusters]
        source = replace(source, given=given, vertex_map=vertex_map)
    yield 0.15
    patches = _with_scan_precision(patches)
    cells = source.prepared.input_cells[source.kept]
    own_polygons = polygons[cells] if clusters is None else cells
    work = _built(patches, own_polygons, crossings, max_bulge)
    patches, tessellation = yield from subtask(work, 0.2, 0.7)
    solid = yield from with_known_blends(
        tessellation.solid, dict(enumerate(patches.areas.tolist()))
    )
    tessellation = replace(tessellation, solid=replace(solid, relations=relations_of(solid)))
    require_few_facets(patches.labels)
    return (yield from subtask(RebuiltPart.of(source, patches, tessellation), 0.9, 0.1))


def _built(
    patches: Patches, polygons: Indices, crossings: Crossings | None, max_bulge: float
) -> Work[tuple[Patches, Tessellation]]:
    """The solid with a modeler's bevels as blends, or else with a face for each patch."""
    start = 0.0
    if beveled := (yield from BeveledMesh.of(patches, polygons)):
        start = 0.5
        if built := (yield from subtask(build_blended(beveled, _squared, crossings), 0, start)):
            return built
    if not patches.spacing:
        patches = without_fragments(with_prisms(patches, max_bulge).connected())
        patches = _with_few_faces(with_extrusions(patches).connected())
    squared = yield from _squared(patches)
    return (yield from subtask(build_solid(squared, crossings), start, 1 - start))


def _with_few_faces(patches: Patches) -> Patches:
    """The patches, without the smallest if they are too many to build in a reasonable time."""
    limit = _MAX_FACES + len(patches.labels) // _TRIANGLES_PER_FACE
    is_spare = mask_of(np.argsort(-patches.areas)[limit:], len(patches.surfaces))
    is_spare &= (patches.areas < _MAX_SPARE_SHARE * patches.areas.sum()) & ~patches.is_typed
    return patches.with_facets(np.r_[is_spare, False][patches.labels]).connected()


def _squared(patches: Patches) -> Work[Patches]:
    squared = yield from patches.regions.regularized(*_SQUARE_UP, _CONTACT_COST, joins_pieces=False)
    return replace(patches, surfaces=cast("list[FaceSurface]", squared.surfaces))


def _decimated(segmentation: Segmentation) -> tuple[Segmentation, Indices | None, float]:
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


def _with_scan_precision(patches: Patches) -> Patches:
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


def require_few_facets(labels: Indices) -> None:
    if (count := np.count_nonzero(labels < 0)) > MAX_FACETS:
        raise FitError(
            f"No face closed over {count:,} triangles, and a solid can keep {MAX_FACETS:,}. "
            "Decimate the mesh, or run Segment with a larger tolerance"
        )
