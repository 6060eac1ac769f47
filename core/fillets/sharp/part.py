"""The sharp part as a graph of edges and corners.

1. `exact_reading` or `scan_reading` finds the band of bevel faces and the walls around it.
2. `sharing` gives each face of the band to a wall.
3. `edges` traces the borders between the walls' shares, and `corners` finds their ends.
4. `old_bevels` measures the bevel that each edge has now.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...base.progress import PAUSE, Work, collected
from .blend_region import KEPT, BlendRegion, Cause, Fault
from .corners import SharpCorner, corners_of
from .edges import SharpEdge, edges_of
from .old_bevels import OldBevel, old_bevels
from .splitting import split_corner

Item = TypeVar("Item")


class FaultsError(Exception):
    """All the faults of one step."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.faults = faults


def for_each(items: Iterable[Item], step: Callable[[Item], object]) -> Work[None]:
    """Take a step, which may be `Work`, for every item. Then raise the faults of all together."""
    faults = []
    for item in items:
        yield PAUSE
        try:
            if isinstance(outcome := step(item), Generator):
                yield from outcome
        except Fault as fault:
            faults.append(fault)
    if faults:
        raise FaultsError(faults)


@dataclass(frozen=True, eq=False)
class SharpPart:
    """The edges and corners that touch the band. The rest of the part is as the mesh has it."""

    region: BlendRegion
    edges: Sequence[SharpEdge]
    shrunk: Sequence[SharpEdge]  # The borders that have become part of a corner.
    corners: Sequence[SharpCorner]
    bevels: dict[SharpEdge, OldBevel]  # For the blended edges.

    @classmethod
    def of(cls, region: BlendRegion) -> Work["SharpPart"]:
        """The graph of a region whose band has been shared out. Raises `FaultsError`."""
        if (is_torn := region.in_band & region.mesh.on_crowded_edges).any():
            raise FaultsError([Fault(Cause.TORN, region.mesh.points[is_torn])])
        if (is_lost := region.band & (region.labels == KEPT)).any():
            raise FaultsError([Fault(Cause.NO_WALLS, region.mesh.facets.centers[is_lost])])
        edges = yield from edges_of(region)
        yield from for_each((edge for edge in edges if edge.hides_wall), lambda edge: edge.polyline)
        corners, shrunk, faults = yield from corners_of(region, edges)
        if faults:
            raise FaultsError(faults)
        edges = [edge for edge in edges if edge not in shrunk]
        splits = yield from collected(map(split_corner, corners))
        corners = [corner for parts, _ in splits for corner in parts]
        edges += [edge for _, between in splits for edge in between]
        yield from for_each(edges, lambda edge: edge.polyline)
        yield from for_each(corners, SharpCorner.require_met)
        blended = [edge for edge in edges if edge.is_blended]
        groups = [region.groups[edge.faces[edge.in_band]] for edge in blended]
        if (
            is_bare := region.band & ~np.isin(region.groups, np.concatenate([[[-1, -1]], *groups]))
        ).any():
            raise FaultsError([Fault(Cause.NO_WALLS, region.mesh.facets.centers[is_bare])])
        return cls(region, edges, shrunk, corners, (yield from old_bevels(region, blended)))
