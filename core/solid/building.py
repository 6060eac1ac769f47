"""Building a valid solid from patches. Where that fails, they are mended for another try.

The primitives are met first. What is free then is covered with freeform faces, which are divided
anew wherever they fail. What fails in the end keeps its facets, so the worst outcome is the source.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from ..base.arrays import Indices
from ..base.progress import Work, subtask
from .assembly import MAX_TOLERANCE, KnownEdges, assemble
from .boundary import Solid
from .faults import Crossings, crossing_faults, face_faults, straying_faults, triangles_near
from .freeform_faces.covering import covered
from .freeform_faces.fragments import without_fragments
from .freeform_faces.rims import SheetBender
from .mending import Mender
from .patches import Patches
from .posing import posed
from .tessellation import Tessellation, tessellate

CHECK_SEGMENTS = 32  # The fineness at which a solid is checked.

_MAX_COVERINGS = 8  # A work limit. After it, a fault leaves facets.
_MAX_ROUNDS = 40  # A work limit. After it, the whole part keeps its facets.


def build_solid(
    patches: Patches, crossings: Crossings | None
) -> Work[tuple[Patches, Tessellation]]:
    """Return the patches as they were mended, and their solid with its triangles."""
    patches = patches.cleaned_scan() if patches.spacing else patches.connected()
    regions, patches = patches.labels, patches if patches.spacing else without_fragments(patches)
    mender, known, bender = Mender(patches), KnownEdges(), SheetBender(MAX_TOLERANCE)
    is_freeform, coverings = np.zeros(len(patches.labels), bool), 0
    for done in count():
        start, share = done / (done + 3), 1.5 / (done + 3) / (done + 4)
        yield start
        patches = posed(patches.connected())
        assembly = assemble(patches, known)
        faults, is_first_covering = assembly.faults, not coverings and (patches.labels < 0).any()
        if assembly.solid is not None and not is_first_covering:
            outcome = yield from subtask(
                _checked(patches, assembly.solid, bender, crossings), start, share
            )
            if isinstance(outcome, Tessellation):
                break
            faults = outcome
        if faults:
            patches = (
                mender.reopened(patches, faults, is_freeform)
                if coverings
                else mender.mended(patches, faults)
            )
        if coverings < _MAX_COVERINGS and (coverings or not faults):
            is_freeform |= patches.labels < 0
            patches = yield from subtask(covered(patches, regions, coverings), start + share, share)
            coverings += 1
        if done >= _MAX_ROUNDS:
            patches, coverings = (
                patches.with_facets(np.ones(len(patches.labels), bool)),
                _MAX_COVERINGS,
            )
    return replace(patches, surfaces=[face.surface for face in outcome.solid.faces]), outcome


def _checked(
    patches: Patches, solid: Solid, bender: SheetBender, crossings: Crossings | None
) -> Work[Tessellation | list[Indices]]:
    """The finished solid in triangles, or else the faults that stand in its way."""
    solid, misses = yield from subtask(bender.bent(solid), 0, 0.5)
    tessellation = yield from subtask(tessellate(solid, CHECK_SEGMENTS), 0.5, 0.5)
    faults = [triangles_near(patches, patches.members[face], at) for face, at in misses.items()]
    faults += face_faults(patches, tessellation) + straying_faults(patches, tessellation)
    if not faults and crossings and patches.surfaces:
        faults = crossing_faults(patches, tessellation, crossings)
    return faults or tessellation
