"""Doing what can be done: a step that fails is taken again without the bevels that it failed at."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from ...base.arrays import Indices, Mask, renumber
from ...base.errors import FitError
from ...base.progress import PAUSE, Work, subtask
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.triangle_mesh import TriangleMesh
from ...part.faults import Defect, FaultError
from ...surfaces.analytic import AnalyticSurface
from ..neighborhood import FilletNeighborhood
from .blend_region import BlendRegion
from .mending import Mender
from .reading import read_region
from .restoring import restore_sharp_part
from .traced_part import TracedPart

Outcome = TypeVar("Outcome")

_REACH_PER_RADIUS = 3.0  # A fillet on an edge of 37° reaches so far along its walls.
_REASONS = {  # Why some fillets stay as they were.
    Defect.NO_SUPPORT: "no wall was found on each side",
    Defect.FULL_ROUND: "the walls are parallel, so their distance fixes the radius of this full "
    "round",
    Defect.APART: "the walls do not meet in an edge",
    Defect.NO_CORNER: "the faces at one end do not meet in a corner",
    Defect.TORN: "faces are doubled or tangled there",
    Defect.NO_ROOM: "the new edge runs off a wall or into other faces",
}
_REFUSALS = {  # What to say if they all do.
    Defect.NO_SUPPORT: "No walls were found on both sides of the selection, or it is nothing like "
    "a fillet. Select only the fillet's own faces, with some unselected faces left beside it",
    Defect.FULL_ROUND: "This full round has no flat top to restore, and the distance of its walls "
    "fixes its radius. Move a wall instead",
    Defect.APART: "The walls of this fillet do not meet, so it has no sharp edge. "
    "Select a fillet or a chamfer from one wall to the other",
    Defect.NO_CORNER: "The faces at an end of this fillet do not meet in a corner. "
    "Select it with any fillets that it runs into",
    Defect.TORN: "Faces are doubled or tangled at this fillet, so it cannot be rebuilt. "
    "Mend them first",
    Defect.NO_ROOM: "The new edge would run off a wall or into other faces, so the fillet cannot "
    "be rebuilt. Select it with any fillets that it runs into",
}


@dataclass(frozen=True, eq=False)
class Attempt(Generic[Outcome]):
    mesh: HalfedgeMesh
    result: Outcome | None  # None if no bevel was left to take the step with.
    left: dict[Defect, Mask] = field(default_factory=dict)  # The triangles that stay, and why.

    @property
    def left_faces(self) -> Mask:
        return np.any([np.zeros(len(self.mesh.triangles), bool), *self.left.values()], axis=0)

    def refusal(self) -> FitError:
        """The refusal for the first fault, which any others follow from."""
        return FitError(_REFUSALS[next(iter(self.left), Defect.NO_SUPPORT)])

    def warnings(self) -> list[str]:
        return [
            f"Fillets that stay as they were, and selected, since {_REASONS[defect]}: "
            f"{len(np.unique(self.mesh.face_components(faces)[faces]))}"
            for defect, faces in self.left.items()
        ]


@dataclass(frozen=True, eq=False)
class SharpSelection:
    """The sharp part under all the selected bevels that have one."""

    neighborhood: FilletNeighborhood
    bevels: Indices  # The run of rows that each of its triangles is in, or -1.
    traced: TracedPart
    left: dict[Defect, Mask]

    @classmethod
    def of(
        cls,
        mesh: TriangleMesh,
        polygons: Indices,
        chosen: Mask,
        walls: Sequence[AnalyticSurface],
        radius: float,
        growth: float,
        hole_reach: float = 0.0,
    ) -> Work["SharpSelection"]:
        """Read enough of the mesh for fillets of this radius, or that grow by this share.

        The holes within `hole_reach` are read too.
        """
        yield 0.0
        thin = yield from FilletNeighborhood.around(mesh, chosen)
        reach = max(_REACH_PER_RADIUS * radius, growth * thin.width * thin.placement.scale)
        full = thin
        if not thin.is_whole:
            full = yield from FilletNeighborhood.around(mesh, chosen, reach, polygons)
        named = [wall.moved(full.placement.inverse()) for wall in walls]
        reading = read_region(
            full,
            thin,
            renumber(polygons[full.faces])[1],
            named,
            True,
            hole_reach / full.placement.scale,
        )
        region, bevels = yield from subtask(reading, 0, 0.8)
        work = _attempt(region, None, _unchanged, Mender(bevels))
        attempt = yield from subtask(work, 0.8, 0.2)
        if attempt.result is None:
            raise attempt.refusal()
        return cls(replace(full, mesh=region.mesh), bevels, attempt.result, attempt.left)

    def attempt(
        self, step: Callable[[TracedPart], Work[Outcome]], is_local: bool, only: Mask | None = None
    ) -> Work[Attempt[Outcome]]:
        """Take a step with as many bevels as it works for, or only with those on some triangles."""
        region, mender = self.traced.region, Mender(self.bevels, dict(self.left), is_local)
        if only is None or not (others := region.band & ~only).any():
            return _attempt(region, self.traced, step, mender)
        return _attempt(region.without(others), None, step, mender)


def _unchanged(traced: TracedPart) -> Work[TracedPart]:
    yield PAUSE
    return traced


def _attempt(
    region: BlendRegion,
    traced: TracedPart | None,
    step: Callable[[TracedPart], Work[Outcome]],
    mender: Mender,
) -> Work[Attempt[Outcome]]:
    for done in count():
        if not region.band.any():
            break
        yield done / (done + 2)
        try:
            traced = traced or (yield from restore_sharp_part(region))
            return Attempt(region.mesh, (yield from step(traced)), mender.left)
        except FaultError as error:
            region, traced = (yield from mender.mended(region, error.faults)), None
    return Attempt(region.mesh, None, mender.left)
