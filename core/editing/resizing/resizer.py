"""Resize Fillet: take the old bevels out, meet their walls, and put new fillets on the edges.

`fillets.sharp` gives the sharp part. `junctions` ends the fillets at its corners, `new_edges` makes
the strips, and `refilling` makes the walls anew as far as they have to move. A group of bevels in
which any of that fails stays as it is, and the rest is tried again.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...base.arrays import Indices, Mask
from ...base.errors import FitError
from ...base.progress import PAUSE, Work, subtask
from ...fillets.neighborhood import MAX_UNCROPPED_FACES
from ...fillets.sharp.recovery import Attempt, SharpSelection
from ...fillets.sharp.traced_part import TracedPart
from ...mesh.triangle_mesh import TriangleMesh
from ...part.faults import FaultError
from ...part.model import Blend
from ...surfaces.analytic import AnalyticSurface
from ..crossings import Overlap
from .building import Build
from .finishing import FinishedEdit, finished
from .outgrowing import SHARES, outgrown

_BISECTIONS = 9  # Enough for about three digits of the largest radius. A wide range gets more.
_TRIAL_SEGMENTS = 4  # Few segments keep the trial builds of that search quick.
_SEGMENTS_FOR_CHAMFER = 8  # A chamfer has one face across, which would not look round.
_MAX_SEGMENTS = 32  # A dense scan has more faces across a fillet than a new one needs.
_HOLE_REACH = 2.0  # Radii. A fillet on an edge of 55° reaches so far along its walls.
_SAME_RADIUS = 0.05  # Bevels whose radii differ by less than this share were meant to be alike.
_TAPERED = "The fillet tapers back to its old size where it has no clean end in the selection"


class TooLargeError(FitError):
    """No fillet can take the size. The scene words it, since it knows the units."""

    def __init__(self, share: float) -> None:
        super().__init__(f"The fillets do not fit. They do at {share:.1%} of that size")
        self.share = share


@dataclass(frozen=True)
class NewSize:
    """One radius for all the fillets, or else a factor on each, which keeps chamfers flat."""

    value: float
    segments: int
    is_factor: bool = False


@dataclass(frozen=True, eq=False)
class Resized:
    edit: FinishedEdit
    count: int  # Of the edges that have changed.
    share: float  # Of the size that was asked for, at which some fillets had to stop. Else 1.
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Resizer:
    """The selected bevels of a mesh, ready to take any size."""

    mesh: TriangleMesh
    polygons: Indices  # The polygon of each triangle.
    selection: SharpSelection
    read: Callable[[float], Work[SharpSelection]] | None  # Again, with the holes within a reach.

    @classmethod
    def of(
        cls,
        mesh: TriangleMesh,
        polygons: Indices,
        chosen: Mask,
        walls: Sequence[AnalyticSurface] = (),
        radius: float = 0.0,
        growth: float = 0.0,
    ) -> Work["Resizer"]:
        """Read the mesh as far around the chosen triangles as `SharpSelection.of` describes."""
        read = partial(SharpSelection.of, mesh, polygons, chosen, walls, radius, growth)
        return cls(mesh, polygons, (yield from read()), read)

    @staticmethod
    def crops(mesh: TriangleMesh) -> bool:
        """Whether the mesh is so large that only a part of it is read."""
        return len(mesh.triangles) > MAX_UNCROPPED_FACES

    @cached_property
    def _blends(self) -> dict[int, Blend]:
        """The blends on the selected edges, those with the most area first."""
        traced, bevels = self.selection.traced, self.selection.traced.bevels
        edges = [edge for edge, bevel in bevels.items() if not bevel.is_dependent] or [*bevels]
        edges.sort(key=lambda n: -bevels[n].setback * np.ptp(traced.courses[n].arc_lengths))
        return {edge: traced.blends[edge] for edge in edges}

    @property
    def old_radius(self) -> float:
        return (
            self.selection.neighborhood.placement.scale * next(iter(self._blends.values())).radius
        )

    @property
    def has_both_kinds(self) -> bool:
        """Whether there are chamfers as well as round fillets."""
        return len({blend.is_chamfer for blend in self._blends.values()}) > 1

    @property
    def are_alike(self) -> bool:
        radii = np.array([blend.radius for blend in self._blends.values()])
        return not self.has_both_kinds and bool(np.ptp(radii) < _SAME_RADIUS * radii.max())

    @cached_property
    def old_segments(self) -> int:
        """About how many faces the old fillets have across, or a default for chamfers."""
        bevels = self.selection.traced.bevels
        rounds = (bevels[edge].rows() for edge, own in self._blends.items() if not own.is_chamfer)
        return min(next(rounds, _SEGMENTS_FOR_CHAMFER), _MAX_SEGMENTS)

    @property
    def modifier_profile(self) -> tuple[int, float]:
        """The segments and the profile with which a Bevel modifier gives the largest bevel back."""
        edge, blend = next(iter(self._blends.items()))
        if blend.is_chamfer:
            return 1, 0.5
        return self.old_segments, self.selection.traced.bevels[edge].profile

    def resized(self, size: NewSize, overlap: Overlap, may_stop_short: bool) -> Work[Resized]:
        """Change all that can be changed. Fillets that do not fit stay, or else stop short."""
        selection, share = self.selection, 1.0
        builder = _Builder(size, selection.neighborhood.placement.scale, overlap)
        # At first a group stays whole, since it may only need a smaller size.
        attempt = yield from subtask(selection.attempt(builder.build, not size.value), 0, 0.3)
        if size.value and (is_lost := attempt.left_faces & selection.traced.region.band).any():
            if wider := (yield from subtask(self._with_holes(builder), 0.3, 0)):
                return (yield from subtask(wider.resized(size, overlap, may_stop_short), 0.3, 0.7))
            found = yield from subtask(self._largest(builder, is_lost), 0.3, 0.5)
            short = replace(builder, share=found or 1.0, tight=is_lost)
            if found and (grown := (yield from subtask(short.outgrown(selection.traced), 0.8, 0))):
                attempt = Attempt(selection.traced.region.mesh, grown, selection.left)
            elif found and attempt.result is None and not may_stop_short:
                raise TooLargeError(found)
            elif may_stop_short or not found:
                again = yield from subtask(selection.attempt(short.build, True), 0.8, 0.2)
                attempt, share = (again, short.share) if again.result else (attempt, share)
        if (build := attempt.result) is None:
            raise attempt.refusal()
        left, neighborhood = attempt.left_faces, selection.neighborhood
        edit = yield from finished(build, left, neighborhood, self.mesh, self.polygons)
        warnings = attempt.warnings()
        if build.is_tapered:
            warnings.append(_TAPERED)
        return Resized(edit, len(build.traced.blends), share, warnings)

    def _with_holes(self, builder: "_Builder") -> Work["Resizer | None"]:
        """A resizer that knows the holes in the fillets' way, if those are all that stops them."""
        if self.read is None or self.selection.traced.region.spacing:
            return None
        size = builder.size
        with suppress(FitError, FaultError):
            selection = yield from self.read(
                _HOLE_REACH * size.value * (self.old_radius if size.is_factor else 1)
            )
            if len(selection.traced.traces) > len(self.selection.traced.traces):
                yield from builder.build(selection.traced)
                return replace(self, selection=selection, read=None)
        return None

    def _largest(self, builder: "_Builder", is_tight: Mask) -> Work[float | None]:
        """The largest share of the size that these bevels can all take, if they can take any."""
        segments = min(builder.size.segments, _TRIAL_SEGMENTS)
        trial = replace(builder, size=replace(builder.size, segments=segments), tight=is_tight)
        old = 1.0 if builder.size.is_factor else self.old_radius
        for low in min(old / builder.size.value, 1.0) * np.array([0.99, 0.5, 0.125]):
            work = self.selection.attempt(replace(trial, share=low).build, False, is_tight)
            attempt: Attempt[Build] = yield from subtask(work, 0, 0)
            if attempt.result:
                break
        else:
            return None
        high, count = 1.0, _BISECTIONS + int(np.log2(1 / low + 1)) // 2
        for done in range(count):
            yield done / count
            middle = float(np.sqrt(low * high))
            fits = yield from _succeeds(replace(trial, share=middle).build, attempt.result.traced)
            low, high = (middle, high) if fits else (low, middle)
        return float(low)


@dataclass(frozen=True, eq=False)
class _Builder:
    size: NewSize
    scale: float  # Of the input, in the units of the sharp part.
    overlap: Overlap
    share: float = 1.0  # Of the size, for the bevels on the `tight` triangles.
    tight: Mask | None = None

    def build(self, traced: TracedPart) -> Work[Build]:
        size, sizes = self.size, {}
        for edge, blend in traced.blends.items() if size.value else ():
            yield PAUSE
            trace = traced.traces[edge]
            radius = size.value * (blend.radius if size.is_factor else 1 / self.scale)
            if self.tight is not None and self.tight[trace.triangles[trace.in_band]].any():
                radius *= self.share
            sizes[edge] = radius, 1 if size.is_factor and blend.is_chamfer else size.segments
        return (yield from Build.of(traced, sizes, self.overlap))

    def outgrown(self, traced: TracedPart) -> Work[Build | None]:
        """The build at the whole size, if there is one although only its `share` fits."""
        builds = []
        try:
            for share in SHARES:
                builds.append((yield from replace(self, share=share * self.share).build(traced)))
            if build := outgrown(builds, 1 / self.share):
                yield from build.require_sound(self.overlap)
        except FaultError:
            return None
        return build


def _succeeds(step: Callable[[TracedPart], Work[Build]], traced: TracedPart) -> Work[bool]:
    try:
        yield from step(traced)
    except FaultError:
        return False
    return True
