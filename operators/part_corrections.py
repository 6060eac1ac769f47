"""Correcting a rebuilt part by its own faces. Its source stores that, and it is made again."""

from collections.abc import Callable
from dataclasses import replace

import bpy
import numpy as np

from ..core.base.arrays import Mask
from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.base.progress import Work, subtask
from ..core.segmentation.corrections import Correction, with_whole_regions
from ..core.segmentation.segmentation import Segmentation
from ..core.solid.cells_under import cells_under
from ..scene.part_sources import RebuildOptions, motion_onto_source, note_typed_sizes
from ..scene.regions import Choices, write_regions
from ..scene.shown_mesh import is_shown_as_stored, read_shown
from ..scene.solids import is_edited, replace_solid
from ..scene.source_edits import require_local, select_only
from ..scene.source_ties import sources_of
from ..scene.sources import object_mode
from ..scene.whole_mesh import WholeMesh
from .rebuilding import PartSource

Corrector = Callable[[Segmentation, Mask], Work[Correction]]


def correct_part(
    context: bpy.types.Context, part: WholeMesh, correct: Corrector, is_merge: bool
) -> Work[Correction]:
    """Correct the regions under the part's selected faces, each of which counts whole."""
    is_chosen, (shown, onto) = _chosen_triangles(part, is_merge), _source_of(part.obj)
    options, warnings = RebuildOptions.of(part.obj), list[str]()
    source = PartSource.of(shown, warnings)
    corners = onto(part.mesh.points)[part.mesh.triangles]
    if not (
        cells := (yield from subtask(cells_under(shown.mesh, corners, is_chosen), 0, 0.1))
    ).any():
        raise FitError(f"'{shown.obj.name}' has nothing under the selection. Select other faces")
    regions = yield from subtask(source.regions_at(options.detail), 0.1, 0.3)
    correction = yield from subtask(correct(regions, with_whole_regions(regions, cells)), 0.4, 0.1)
    choices = Choices(source.choices.corrected | correction.cells, options.detail)
    source = PartSource(shown, correction.segmentation, choices)
    rebuilt = yield from subtask(source.rebuilt(options), 0.5, 0.4)
    made = yield from subtask(source.meshed(rebuilt, options), 0.9, 0.1)
    with object_mode(context):
        write_regions(shown, correction.segmentation, correction.segmentation.records(), choices)
        replace_solid(context, part.obj, made, shown.obj, onto.inverse())
        note_typed_sizes(part.obj, shown.obj)
        select_only(context, part.obj.data, np.zeros(len(made.faces), bool))
    return replace(correction, warnings=(*warnings, *correction.warnings, *rebuilt.flaws.warnings))


def _chosen_triangles(part: WholeMesh, is_merge: bool) -> Mask:
    """The triangles of the faces that have any selected, and the selected facets."""
    if is_edited(part.obj) or part.stored_labels is None or not part.has_labels:
        raise FitError(
            f"'{part.obj.name}' was edited, and a correction would make it anew without that. "
            "Correct the regions of its source, and rebuild that"
        )
    faces = part.stored_labels[part.polygons]
    touched = np.unique(faces[part.selected])
    if is_merge and len(touched) == 1:
        raise FitError(
            "The selection is all in one face. Select some of each face to merge, "
            "or use Set Region to change this one"
        )
    return part.selected | np.isin(faces, touched[touched >= 0])


def _source_of(part: bpy.types.Object) -> tuple[WholeMesh, Similarity]:
    """A part's source, which has to be able to store regions, and the motion onto that."""
    if not (sources := sources_of(part)):
        raise FitError(
            f"The source of '{part.name}' was deleted, so it cannot be made again. "
            "Run Segment on the part to treat it as a plain mesh"
        )
    if (source := sources[0]).data is None or not is_shown_as_stored(source):
        raise FitError(
            f"'{source.name}' has modifiers, shape keys or instances, so it cannot store the "
            "correction. Apply them, and rebuild it"
        )
    require_local(source)
    if source.mode != "OBJECT":
        raise FitError(f"'{source.name}' is in Edit Mode too. Edit only '{part.name}'")
    if not (onto := motion_onto_source(part, shown := read_shown(source))):
        raise FitError(f"'{source.name}' has changed since it was rebuilt. Rebuild it first")
    return shown, onto
