"""Rebuilding an object from its regions, for Rebuild Part and for corrections made on a part."""

from dataclasses import dataclass
from functools import partial

from ..core.base.errors import FitError
from ..core.base.progress import Work, subtask
from ..core.editing.crossings import find_crossings
from ..core.segmentation.corrections import with_corrections
from ..core.segmentation.segmentation import Segmentation
from ..core.segmentation.segmenting import SegmentRequest
from ..core.solid.preparing import segment_repaired
from ..core.solid.rebuilding import RebuiltPart, rebuild, rebuild_mesh
from ..core.solid.solid_mesh import SolidMesh, solid_mesh
from ..scene.mathutils_routines import overlap
from ..scene.part_sources import RebuildOptions, source_fields
from ..scene.records import has_regions, typed_sizes
from ..scene.regions import Choices, read_regions
from ..scene.shown_mesh import has_own_faces, is_shown_as_stored
from ..scene.whole_mesh import WholeMesh

_crossings = partial(find_crossings, overlap=overlap)


@dataclass(frozen=True, eq=False)
class PartSource:
    """An object as it is shown, with its regions if it has current ones."""

    shown: WholeMesh
    regions: Segmentation | None
    choices: Choices

    @classmethod
    def of(cls, shown: WholeMesh, warnings: list[str]) -> "PartSource":
        if regions := _current_regions(shown, warnings):
            return cls(shown, regions, Choices.stored(shown, regions))
        return cls(shown, None, Choices.none(shown))

    def key(self, options: RebuildOptions) -> object:
        """All that the solid depends on, besides the mesh."""
        if not self.regions:
            return options.detail, options.max_bulge
        records = [surface.record() for surface in self.regions.surfaces]
        cells = self.regions.labels.tobytes(), self.choices.corrected.tobytes()
        return options.detail, options.max_bulge, self.choices.detail, cells, records

    def regions_at(self, detail: float) -> Work[Segmentation]:
        """The stored regions if they have that Detail, or else new ones with the corrections."""
        if self.regions and detail == self.choices.detail:
            return self.regions
        request = SegmentRequest(detail=detail)
        fresh = yield from segment_repaired(self.shown.mesh, self.shown.polygons, request)
        if self.regions and self.choices.corrected.any():
            return with_corrections(fresh, self.regions, self.choices.corrected)
        return fresh

    def rebuilt(self, options: RebuildOptions) -> Work[RebuiltPart]:
        shown, bulge = self.shown, options.max_bulge / 100
        is_corrected = bool(self.choices.corrected.any())
        is_stored = self.regions and options.detail == self.choices.detail
        if not (is_stored or is_corrected):
            request = SegmentRequest(detail=options.detail)
            return (yield from rebuild_mesh(shown.mesh, shown.polygons, request, _crossings, bulge))
        start = 0.0 if is_stored else 0.5
        regions = yield from subtask(self.regions_at(options.detail), 0, start)
        work = rebuild(regions, shown.polygons, _crossings, bulge, is_corrected=is_corrected)
        return (yield from subtask(work, start, 1 - start))

    def meshed(self, part: RebuiltPart, options: RebuildOptions) -> Work[SolidMesh]:
        made = yield from solid_mesh(part, options.segments, options.color_range, _crossings)
        made.result.record.update(source_fields(self.shown, part.flaws.left_out, options))
        return made


def _current_regions(shown: WholeMesh, warnings: list[str]) -> Segmentation | None:
    """The object's stored regions, if they hold for the mesh that is shown."""
    obj = shown.obj
    instanced = obj.instance_collection.all_objects if obj.type == "EMPTY" else ()
    if typed := next(filter(typed_sizes, instanced), None):
        raise FitError(
            f"'{typed.name}' has typed sizes, which its instance '{obj.name}' would lose. "
            "Rebuild that object itself"
        )
    if not has_regions(obj):
        return None
    if has_own_faces(obj) or shown.has_labels:
        regions, is_current = read_regions(shown)
        if is_current:
            return regions
    is_plain = is_shown_as_stored(obj)
    change = "has changed" if is_plain else "was edited, or is changed by modifiers or shape keys,"
    if typed_sizes(obj):
        raise FitError(
            f"'{obj.name}' {change} since its regions were set, so their typed sizes would be "
            "lost. Apply the changes, run Segment and type them again, or use Clear Regions"
        )
    warnings.append(f"'{obj.name}' {change} since it was segmented, so it was segmented again")
    return None
