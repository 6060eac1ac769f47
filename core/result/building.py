"""The result as an artist wants to see it: trimmed, facing the right way, and colored."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask, length, rms
from ..extent import Extent
from ..fit import Fit
from ..pose import Pose
from ..surface import Record
from .colors import histogram, rounded_up
from .meshing import Grid, PolygonMesh

# An origin farther off than this many times the mesh's size would cost its single-precision
# vertices their accuracy.
_FARTHEST_ORIGIN = 200


@dataclass(frozen=True, kw_only=True)
class Look:
    """The options that change the result but not the fit. A count or range of 0 is automatic."""

    segments: int = 0
    rings: int = 0
    full: bool = False
    margin: float = 0.0
    caps: bool = False
    flip: bool = False
    color_range: float = 0.0


@dataclass(frozen=True, eq=False)
class Result:
    fit: Fit
    mesh: PolygonMesh
    pose: Pose
    side: int  # 1 if the faces look along the surface's normal, and -1 if against it.
    errors: Floats
    covered: Mask
    color_range: float

    def record(self) -> Record:
        counts = histogram(self.fit.deviation.distances, self.color_range)[:: self.side]
        return {**self.fit.record(), "color_range": self.color_range, "histogram": counts}


def build(fit: Fit, look: Look) -> Result:
    extent = fit.extent
    if (look.full or look.caps) and (closable := fit.surface.closable()) is not fit.surface:
        extent = Extent.covering(closable, fit.footprint.on.points, fit.footprint.on.spacing)
    extent = (extent.full() if look.full else extent).widened(look.margin)
    is_round = extent.surface.spans[0].closed
    side = fit.facing
    if look.caps and is_round:
        # A solid faces outward even where it fills a hole, or a boolean would take its inverse.
        mesh, side = Grid.over(_cappable(extent), look.segments, look.rings).capped(), 1
    else:
        grid = Grid.over(extent, look.segments, look.rings)
        mesh = grid.slab(side) if look.caps else grid.sheet()
    side *= -1 if look.flip else 1

    errors, covered = np.zeros(len(mesh.vertices)), np.zeros(len(mesh.vertices), bool)
    sheet = slice(mesh.on_surface)
    errors[sheet], covered[sheet] = fit.footprint.errors_at(fit.surface, mesh.vertices[sheet])
    noise = rms(fit.deviation.distances[fit.deviation.inliers])
    return Result(
        fit=fit,
        mesh=mesh if side > 0 else mesh.reversed(),
        pose=_pose_near(fit.surface.pose, mesh.vertices),
        side=side,
        errors=side * errors,
        covered=covered,
        color_range=look.color_range or rounded_up(max(3 * noise, fit.faintest)),
    )


def _cappable(extent: Extent) -> Extent:
    """Closed round the tube of a torus, and round the axis of any other shape."""
    (u, v), (whole_u, whole_v) = extent.spans, extent.surface.spans
    return Extent(extent.surface, (u, whole_v) if whole_v.closed else (whole_u, v))


def _pose_near(pose: Pose, vertices: Floats) -> Pose:
    middle = vertices.mean(axis=0)
    too_far = length(middle - pose.origin) > _FARTHEST_ORIGIN * length(vertices - middle).max()
    return Pose(middle, pose.axes) if too_far else pose
