"""Building a valid solid from patches. Where that fails, they are mended for another try.

The primitives are met first. What is free then is covered with freeform faces, which are divided
anew wherever they fail, for as long as a budget lasts. What fails in the end keeps its facets, so
the worst outcome is the source. A try fits and meshes only what has changed since the last.

A rough scan goes the same way, on a stand-in that `rough` moves onto its faces.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..base.arrays import Indices, Mask, mask_of
from ..base.budget import Budget
from ..base.progress import PAUSE, Work, subtask
from ..mesh.label_transfer import nearest_labels
from ..part.evaluation import MAX_TOLERANCE, KnownCourses
from ..part.model import NO_FACE
from ..part.repair import settle
from ..segmentation.cells.description import MIN_SCAN_CELLS
from .exact_mending import ExactMender
from .faults import Crossings, crossing_faults, face_faults, straying_faces
from .freeform_faces.covering import covered
from .freeform_faces.flats import DEFAULT_MAX_BULGE, flattened
from .freeform_faces.fragments import without_fragments
from .freeform_faces.revolves import with_revolves
from .freeform_faces.rims import SheetBender
from .freeform_faces.sweeps import with_sweeps
from .mending import Mender
from .patches import Patches
from .posing import KnownPoses, posed
from .reading import guidance_of, part_of, triangles_at
from .rough.mending import RoughMender
from .rough.stand_in import stand_in_for
from .soundness import Inspector
from .tessellation import KnownMeshes, Tessellation, tessellate, unpinched
from .typed_sizes import require_typed_faces

CHECK_SEGMENTS = 32  # The fineness at which a solid is checked.

_MAX_MENDED_SHARE = 0.04  # Of the area. If mending frees more, a scan is taken to be rough.
_MAX_FLATTENED_FACES = 1000  # A work limit. A part with more gets no planes in place of facets.
_MAX_COVERINGS = 8  # A work limit. After it, a fault leaves facets.
# What an exact mesh may spend on freeform faces. Each of its other faces takes some of the time.
_BUDGET, _BUDGET_PER_TRIANGLE, _BUDGET_PER_FACE = 5000.0, 0.035, -5.0
_SCAN_BUDGET, _SCAN_BUDGET_PER_TRIANGLE = 15_000.0, 0.3  # The same for a scan.
# About fifty sheets, and a few tries with them. Each other face took some of the time to find.
_ROUGH_BUDGET, _ROUGH_BUDGET_PER_FACE = 11_500.0, -50.0
_COARSE_BUDGET = 6500.0  # For a coarse mesh that only passes for a scan. It is a model after all.
_ORGANIC_BUDGET = 2500.0  # About ten sheets. An organic mesh that needs more is kept as it is.
# In the budget's units: of one try, and of each face and each triangle in it.
_TRY_COST, _FACE_COST, _TRIANGLE_COST = 60.0, 0.9, 0.008
_CONFORMING_COST = 350.0  # The same to move a stand-in, and to measure the faces against it.
_MAX_ROUNDS = 20  # A work limit on each stage. One place has had all its repairs in half as many.

T = TypeVar("T")


class UnmendedError(Exception):
    """Some triangles that may not be mended are at a fault."""

    def __init__(self, triangles: Mask) -> None:
        self.triangles = triangles


def build_solid(
    patches: Patches,
    crossings: Crossings | None,
    is_fixed: Mask | None = None,
    max_bulge: float = DEFAULT_MAX_BULGE,
) -> Work[tuple[Patches, Tessellation]]:
    """Return the patches as they were mended, and their solid with its triangles.

    Raises `UnmendedError` if that would take mending at any triangles that are fixed.
    """
    given, is_scan = patches, bool(patches.spacing)
    patches = patches.connected()
    if is_scan:
        patches = yield from with_sweeps(patches)
        patches = patches.cleaned_scan()
    else:
        patches = with_revolves(without_fragments(patches).connected(), max_bulge)
    builder = _Builder(given, patches, crossings, is_fixed)
    may_be_rough = is_scan and len(patches.labels) >= MIN_SCAN_CELLS
    max_free = patches.free_share + _MAX_MENDED_SHARE if may_be_rough else 1.0
    yield from builder.meet_primitives(max_free)
    if builder.patches.free_share > max_free:  # Primitives that do not meet only approximate.
        return (yield from build_rough_solid(given, crossings))
    return (yield from builder.finished())


def build_rough_solid(
    patches: Patches, crossings: Crossings | None
) -> Work[tuple[Patches, Tessellation]]:
    """The same for a scan that is warped or largely freeform. It is built on a stand-in."""
    stand_in = yield from subtask(stand_in_for(patches), 0, 0.1)
    builder = _Builder(stand_in, stand_in, crossings, None)
    yield from builder.meet_primitives()
    built, tessellation = yield from builder.finished()
    labels = nearest_labels(stand_in.mesh.facets, built.labels, patches.mesh.facets)
    return replace(patches, labels=labels, surfaces=built.surfaces, warp=built.warp), tessellation


def _budget_for(patches: Patches) -> Budget:
    triangles, faces = len(patches.labels), len(patches.surfaces)
    if patches.is_rough:
        return Budget(max(_ROUGH_BUDGET + _ROUGH_BUDGET_PER_FACE * faces, _COARSE_BUDGET))
    if patches.spacing:
        scan = _SCAN_BUDGET + _SCAN_BUDGET_PER_TRIANGLE * triangles
        scan = _COARSE_BUDGET if triangles < MIN_SCAN_CELLS else scan
        return Budget(_ORGANIC_BUDGET if patches.is_organic else scan)
    return Budget(_BUDGET + _BUDGET_PER_TRIANGLE * triangles + _BUDGET_PER_FACE * faces)


class _Builder:
    """The patches from try to try. It has a tessellation once their solid is sound."""

    def __init__(
        self, given: Patches, start: Patches, crossings: Crossings | None, is_fixed: Mask | None
    ) -> None:
        self.given, self.crossings, self.is_fixed = given, crossings, is_fixed
        self.budget, self.inspector = _budget_for(given), Inspector()
        self.known, self.bender = KnownCourses(), SheetBender(MAX_TOLERANCE, self.budget)
        self.tessellation: Tessellation | None = None
        self.meshes, self.poses, self.rounds = KnownMeshes(), KnownPoses(), 0
        # They are sought early once, so as not to turn up only when all else is mended.
        self.has_sought_crossings = bool(given.spacing)
        self.restart(start)

    def restart(self, patches: Patches) -> None:
        self.mender: RoughMender | Mender | ExactMender
        if patches.is_rough:
            self.mender = RoughMender(patches.mesh, self.budget)
            patches = self.mender.prepared(patches)
        else:
            self.mender = Mender(patches) if patches.spacing else ExactMender(patches, self.budget)
        self.patches = patches
        self.is_freeform = np.zeros(len(patches.labels), bool)
        has_room = not patches.spacing and len(patches.surfaces) < _MAX_FLATTENED_FACES
        self.may_flatten = np.full(len(patches.labels), has_room)  # Each has one chance.

    def meet_primitives(self, max_free: float = 1.0) -> Work[None]:
        """Mend the patches until they meet, or until more than a share of the area is free."""
        if self.budget.is_spent and not self.patches.spacing:  # Nothing will be covered after it.
            return
        for _ in range(_MAX_ROUNDS if self.patches.spacing else 1):
            if not (faults := (yield from self._try(is_final=False))):
                break
            self.patches = self.mender.mended(self.patches, faults)
            if self.patches.free_share > max_free:
                break

    def finished(self) -> Work[tuple[Patches, Tessellation]]:
        """The patches and their solid, once what is free has been covered or left as facets."""
        if not self.tessellation:
            yield from self.cover()
        if not self.tessellation:
            yield from self.give_way_to_facets()
        assert self.tessellation
        surfaces = [face.surface for face in self.tessellation.solid.faces.values()]
        return replace(self.patches, surfaces=surfaces), self.tessellation

    def cover(self) -> Work[None]:
        """Try several coverings. If all fail on a scan, return to the first, the least mended."""
        for attempt in range(_MAX_COVERINGS):
            is_free = (self.patches.labels < 0) & self.mender.may_cover
            work = covered(self.patches, is_free, attempt, self.budget)
            self._flatten((yield from self._step(work)))
            if not attempt:
                first, is_first_freeform = self.patches, self.is_freeform
            if not (faults := (yield from self._try())):
                return
            if self.patches.is_rough and attempt == _MAX_COVERINGS - 1:
                self.budget.left = 0  # No sheet would replace one that is freed now.
            self.patches = self.mender.reopened(self.patches, faults, self.is_freeform)
            if self.budget.is_spent:
                return
        if not self.patches.is_exact:
            self.restart(first)
            self.is_freeform = is_first_freeform

    def give_way_to_facets(self) -> Work[None]:
        if self.may_flatten.any():
            self._flatten(self.patches)
        for _ in range(_MAX_ROUNDS):
            if not (faults := (yield from self._try())):
                return
            self.patches = self.mender.reopened(self.patches, faults, self.is_freeform)
        self.patches = self.patches.with_facets(np.ones(len(self.patches.labels), bool))
        yield from self._try()

    def _flatten(self, covering: Patches) -> None:
        """Go on with a covering of the patches, and with planes where the rest is low-poly."""
        self.is_freeform = self.is_freeform | (self.patches.labels < 0)
        is_left = (covering.labels < 0) & self.may_flatten
        self.patches, self.may_flatten = flattened(covering, is_left), self.may_flatten & ~is_left

    def _try(self, *, is_final: bool = True) -> Work[list[Indices]]:
        """Assemble the patches, and return the faults. Free areas pass only in a final try."""
        faults = yield from self._step(self._faults(is_final))
        if self.is_fixed is not None:
            is_faulty = mask_of(np.concatenate([np.arange(0), *faults]), len(self.is_fixed))
            if (is_stuck := self.is_fixed & (is_faulty | (self.patches.labels < 0))).any():
                raise UnmendedError(is_stuck)
        return faults

    def _step(self, work: Work[T]) -> Work[T]:
        """Run a step of an unknown number: each takes a share of what is left of the progress."""
        self.rounds += 1
        start, end = (done / (done + 5) for done in (self.rounds - 1, self.rounds))
        return subtask(work, start, end - start)

    def _faults(self, is_final: bool) -> Work[list[Indices]]:
        yield 0.0
        self.patches = patches = posed(self.patches.connected(), self.poses)
        faces, triangles = len(patches.surfaces), len(patches.labels)
        self.budget.spend(_TRY_COST + _FACE_COST * faces + _TRIANGLE_COST * triangles)
        self.budget.spend(_CONFORMING_COST if patches.is_rough else 0)
        require_typed_faces(self.given, patches)
        yield PAUSE
        read = yield from part_of(patches, self.mender.pinned_vertices(patches))
        part, found = yield from settle(read, replace(guidance_of(patches), known=self.known))
        is_whole = is_final or (patches.labels >= 0).all()
        if patches.is_exact and not is_whole:  # The edges of free areas are yet to be made.
            found = [own for own in found if NO_FACE not in part.sides.get(own.element, ())]
        if not is_whole or (found and not patches.is_exact):
            return [triangles_at(patches, read, fault) for fault in found]
        # A face with a faulty edge cannot be judged yet. The others can, which saves a round.
        unjudged = {face for own in found for face in part.sides.get(own.element, (own.element,))}
        part, misses = yield from subtask(self.bender.bent(part.renumbered()), 0.2, 0.4)
        tessellation = yield from subtask(tessellate(part, CHECK_SEGMENTS, self.meshes), 0.6, 0.4)
        yield PAUSE
        misses += face_faults(patches, tessellation)
        misses += straying_faces(self.given, patches, tessellation)
        found += [fault for fault in misses if fault.element not in unjudged]
        if patches.is_exact:
            unjudged |= {fault.element for fault in found}
            found += self.inspector.faults(part, patches.areas, unjudged)
        faults = [triangles_at(patches, read, fault) for fault in found]
        may_wait = self.has_sought_crossings and not self.budget.is_spent
        if self.crossings and patches.surfaces and not (faults and may_wait):
            is_faulty = mask_of(np.concatenate([np.arange(0), *faults]), len(patches.labels))
            crossed = yield from crossing_faults(patches, tessellation, self.crossings)
            faults += [own for own in crossed if not is_faulty[own].any()]
            self.has_sought_crossings = True
        self.tessellation = (
            None if faults else (yield from unpinched(tessellation, CHECK_SEGMENTS, self.meshes))
        )
        return faults
