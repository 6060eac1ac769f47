"""Rebuild Part: from a mesh and its regions to a solid.

1. `preparing` mends the mesh, before it is segmented if it has no regions yet. `repeating` sets
   the copies of a body aside until that is built.
2. `bevels` takes a modeler's bevels off, for `blending` to put back at the end.
3. `simplifying` reads an exact mesh's prisms, scraps and extruded walls as their designer would.
4. Square Up makes the regions' near relations exact, so that tangent neighbors touch.
5. `building` reads the part, evaluates it, and mends what failed.
6. The blends among its faces and the relations between them are noted on it.
7. `comparison` measures the part against the source, and `flaws` words what differs.

A rough scan skips steps 2 to 4. A point cloud is wrapped in a mesh, and goes on as a rough scan.
`solid_mesh` then makes the polygons, and `step` the STEP text.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Indices, dot
from ..base.errors import FitError
from ..base.progress import Work, run_to_end, subtask
from ..base.records import Record
from ..implicit.wrapping import wrapped
from ..mesh.preparation import PreparedMesh
from ..mesh.proximity import TriangleTree
from ..mesh.quantization import quantization_of
from ..mesh.samples import Facets
from ..mesh.triangle_mesh import TriangleMesh
from ..part.meeting import rigid_ones
from ..part.model import FaceSurface, Part
from ..part.recognition import with_known_blends
from ..part.records import part_record
from ..part.relations import relations_of
from ..results.deviation import Deviation
from ..segmentation.cells.cell_graph import CellGraph
from ..segmentation.cells.cell_mesh import RoughMesh
from ..segmentation.cells.description import MIN_SCAN_CELLS
from ..segmentation.scan.hierarchy import DEFAULT_DETAIL
from ..segmentation.segmentation import Segmentation
from ..segmentation.segmenting import Segmenter, SegmentRequest
from .bevels import BeveledMesh
from .blending import build_blended
from .building import build_rough_solid, build_solid
from .comparison import Comparison, compare
from .faults import Crossings
from .flaws import Flaws, flaws_of
from .freeform_faces.flats import DEFAULT_MAX_BULGE
from .patches import Patches
from .preparing import (
    carried_from_cloud,
    decimated,
    in_canonical_order,
    patches_of,
    segment_repaired,
    with_scan_precision,
)
from .repeating import built_once
from .shells import bodies_of
from .simplifying import simplified
from .source import Source
from .step import step_text
from .tessellation import Tessellation

MAX_FACETS = 200_000  # A work limit. Each is a face in STEP, and few programs open more.

_SQUARE_UP = np.radians(2), 0.02  # As in Segment. What the data contradicts is left as it is.
_MAX_PATCHWORK = 0.25  # Freeform faces for each other face. The corners of fillets make fewer.
_SHEETS_PER_AREA = 200.0  # Facets over half a percent of the area are as bad as one such face.
_MIN_KEPT_FACES = 0.8  # Of the primitives. A rough reading with fewer has lost true features.
_CONTACT_COST = 100.0  # To close a gap, tangent faces may move by ten times their noise.


@dataclass(frozen=True, eq=False)
class RebuiltPart:
    """A solid scaled to size 1, and how it compares with its source."""

    source: Source
    tessellation: Tessellation
    faceted_share: float  # Of the source's area.
    comparison: Comparison
    flaws: Flaws
    is_precise_scan: bool

    @classmethod
    def of(
        cls, source: Source, patches: Patches, tessellation: Tessellation
    ) -> Work["RebuiltPart"]:
        comparison, is_left_out = yield from compare(source, patches, tessellation)
        flaws = flaws_of(source, patches, tessellation, comparison, is_left_out)
        return cls(
            source, tessellation, patches.free_share, comparison, flaws, not patches.is_exact
        )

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
    if not len(mesh.triangles):
        return (yield from _rebuild_cloud(Segmentation.empty(mesh), request, crossings))
    mesh, order = in_canonical_order(mesh)
    polygons = polygons[order]
    segmentation = yield from subtask(segment_repaired(mesh, polygons, request), 0, 0.6)
    part = yield from subtask(rebuild(segmentation, polygons, crossings, max_bulge), 0.6, 0.3)
    may_be_rough = len(mesh.triangles) >= MIN_SCAN_CELLS and not request.tolerance
    if may_be_rough and part.is_precise_scan and _patchwork(part) > _MAX_PATCHWORK:
        # Its broad faces were precise, but its small ones were too rough to meet.
        segmentation = yield from subtask(_read_as_rough(mesh, polygons, request), 0.9, 0)
        rival = yield from subtask(rebuild(segmentation, polygons, crossings, max_bulge), 0.9, 0.1)
        part = rival if _is_cleaner(rival, part) else part
    return replace(part, flaws=replace(part.flaws, left_out=np.sort(order[part.flaws.left_out])))


def _read_as_rough(
    mesh: TriangleMesh, polygons: Indices, request: SegmentRequest
) -> Work[Segmentation]:
    return Segmenter(mesh, RoughMesh.of(mesh)).segment(polygons, request)


def _patchwork(part: RebuiltPart) -> float:
    """How many freeform faces a part has for each other one. Facets count by their area."""
    others = _rigid_count(part)
    sheets = len(part.tessellation.solid.faces) - others
    return (sheets + _SHEETS_PER_AREA * part.faceted_share) / max(others, 1)


def _rigid_count(part: RebuiltPart) -> int:
    return len(rigid_ones(face.surface for face in part.tessellation.solid.faces.values()))


def _is_cleaner(rival: RebuiltPart, part: RebuiltPart) -> bool:
    """Whether a rival has far less patchwork, and not by leaving out the small faces."""
    has_faces = _rigid_count(rival) >= _MIN_KEPT_FACES * _rigid_count(part)
    return has_faces and _patchwork(rival) < _patchwork(part) / 2


def _rebuild_cloud(
    cloud: Segmentation, request: SegmentRequest, crossings: Crossings | None
) -> Work[RebuiltPart]:
    """Rebuild the mesh that wraps some points, with their regions if they have any."""
    prepared = PreparedMesh.of(cloud.mesh)
    mesh = (yield from subtask(wrapped(prepared.mesh), 0, 0.3)).moved(prepared.placement)
    if cloud.surfaces:
        regions = carried_from_cloud(cloud, prepared.input_cells, mesh)
    else:
        work = _read_as_rough(mesh, np.arange(len(mesh.triangles)), request)
        regions = yield from subtask(work, 0.3, 0.3)
    patches, source = patches_of(regions)
    patches = replace(patches, spacing=CellGraph.of_mesh(patches.mesh).spacing)
    built = yield from subtask(build_rough_solid(patches, crossings), 0.6, 0.3)
    return (yield from subtask(_finished(source.of_cloud(cloud.mesh), *built), 0.9, 0.1))


def rebuild(
    segmentation: Segmentation,
    polygons: Indices,
    crossings: Crossings | None,
    max_bulge: float = DEFAULT_MAX_BULGE,
    *,
    is_corrected: bool = False,
) -> Work[RebuiltPart]:
    """Rebuild a segmented mesh. With `crossings`, no face may pass through another.

    A round face stays flat polygons if it would stand off them by over `max_bulge` of the size.
    """
    if not len(segmentation.mesh.triangles):
        return (yield from _rebuild_cloud(segmentation, SegmentRequest(), crossings))
    yield 0.0
    given, (segmentation, clusters, spacing) = segmentation.mesh, decimated(segmentation)
    yield 0.1
    patches, source = patches_of(segmentation, spacing)
    if clusters is not None:
        vertex_map = np.r_[source.vertex_map, -1][clusters]
        source = replace(source, given=given, vertex_map=vertex_map)
    yield 0.15
    patches = with_scan_precision(patches)
    if is_corrected and patches.spacing:  # A corrected face was fitted without its neighbors.
        patches = yield from _squared(patches)
    cells = source.prepared.input_cells[source.kept]
    own_polygons = polygons[cells] if clusters is None else cells
    build = partial(_built, crossings=crossings, max_bulge=max_bulge)
    work = built_once(patches, own_polygons, build)
    patches, tessellation = yield from subtask(work, 0.2, 0.7)
    return (yield from subtask(_finished(source, patches, tessellation), 0.9, 0.1))


def _finished(source: Source, patches: Patches, tessellation: Tessellation) -> Work[RebuiltPart]:
    solid = yield from with_known_blends(
        tessellation.solid, dict(enumerate(patches.areas.tolist()))
    )
    tessellation = replace(tessellation, solid=replace(solid, relations=relations_of(solid)))
    require_few_facets(patches.labels)
    return (yield from RebuiltPart.of(source, patches, tessellation))


def _built(
    patches: Patches, polygons: Indices, crossings: Crossings | None, max_bulge: float
) -> Work[tuple[Patches, Tessellation]]:
    """The solid with a modeler's bevels as blends, or else with a face for each patch."""
    if patches.spacing and not patches.is_precise:
        return (yield from build_rough_solid(patches, crossings))
    start = 0.0
    if beveled := (yield from BeveledMesh.of(patches, polygons)):
        start = 0.5
        if built := (yield from subtask(build_blended(beveled, _squared, crossings), 0, start)):
            return built
    if not patches.spacing:
        patches = simplified(patches, max_bulge)
    squared = yield from _squared(patches)
    return (yield from subtask(build_solid(squared, crossings, None, max_bulge), start, 1 - start))


def _squared(patches: Patches) -> Work[Patches]:
    squared = yield from patches.regions.regularized(*_SQUARE_UP, _CONTACT_COST, joins_pieces=False)
    return replace(patches, surfaces=cast("list[FaceSurface]", squared.surfaces))


def require_few_facets(labels: Indices) -> None:
    if (count := np.count_nonzero(labels < 0)) > MAX_FACETS:
        raise FitError(
            f"No face closed over {count:,} triangles, and a solid can keep {MAX_FACETS:,}. "
            "Decimate the mesh, or run Segment with a larger tolerance"
        )
