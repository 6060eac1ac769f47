"""The result as an artist wants to see it: trimmed, facing the right way, and colored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Mask, length, rms, thinned
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.records import Record
from ..mesh.triangle_mesh import Patch
from ..primitives.primitive_fit import Fit
from ..surfaces.extent import Extent
from ..surfaces.protocol import Geometry
from .colors import histogram, rounded_up
from .deviation import Deviation
from .meshing import Grid, PolygonMesh

# An origin farther off than this many times the mesh's size would cost its single-precision
# vertices their accuracy.
_FARTHEST_ORIGIN = 200
_VISIBLE_SAG = 0.02
FAINTEST = 3e-4  # Of the size.
_LONGEST = 180  # Times the selection: the full turn of an arc of 2°.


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

    def __post_init__(self) -> None:
        if not np.isfinite([self.margin, self.color_range]).all():
            raise FitError("The margin and the color range must be finite numbers. Use 0 for none")


@dataclass(frozen=True, eq=False)
class Result:
    mesh: PolygonMesh
    pose: Pose
    errors: Floats
    covered: Mask
    color_range: float
    record: Record
    distance: Callable[[Floats], Floats]  # Positive on the side that the faces look to.
    layers: Mapping[str, Floats] = field(default_factory=dict)  # More attributes, by vertex.


@dataclass(frozen=True, eq=False)
class Net:
    """A NURBS curve or surface with evenly spaced knots, clamped where it is open."""

    points: Floats  # (n, 4) or (n, m, 4): x, y, z and weight. A closed net repeats none.
    degrees: tuple[int, ...]
    closed: bool  # In the first direction.
    pose: Pose
    record: Record
    is_piecewise: bool = False  # Bézier pieces end to end: each inner knot is repeated.


def color_scale(deviation: Deviation, faintest: float, color_range: float, side: int = 1) -> Record:
    """The record's fields for the legend. A range of 0 follows the noise."""
    color_range = color_range or rounded_up(max(3 * deviation.inlier_rms, faintest))
    counts = histogram(deviation.distances, color_range)[::side]
    return {"color_range": color_range, "histogram": counts}


def faintest_on(surface: Geometry, patch: Patch, deviation: Deviation) -> float:
    """The least error that gets a full color. The sag of a coarse mesh's faces stays pale."""
    centers = patch.facets(thinned(len(patch.triangles), 500)).centers
    sag = rms(surface.distance(centers)) if len(centers) else 0.0
    is_coarse = sag > 3 * deviation.inlier_rms
    return max(FAINTEST * patch.size, is_coarse * min(10 * sag, _VISIBLE_SAG * patch.size))


def build(fit: Fit, look: Look) -> Result:
    extent, side = _extent(fit, look), fit.facing
    if look.caps and any(span.closed for span in extent.spans):
        # A solid faces outward even where it fills a hole, or a boolean would take its inverse.
        mesh, side = Grid.over(extent, look.segments, look.rings).capped(), 1
    else:
        grid = Grid.over(extent, look.segments, look.rings)
        mesh = grid.slab(side) if look.caps else grid.sheet()
    side *= -1 if look.flip else 1

    errors, covered = np.zeros(len(mesh.vertices)), np.zeros(len(mesh.vertices), bool)
    sheet = slice(mesh.on_surface)
    errors[sheet], covered[sheet] = fit.footprint.errors_at(fit.surface, mesh.vertices[sheet])
    scale = color_scale(fit.deviation, fit.faintest, look.color_range, side)
    return Result(
        mesh=mesh if side > 0 else mesh.reversed(),
        pose=pose_near(fit.surface.pose, mesh.vertices),
        errors=side * errors,
        covered=covered,
        color_range=scale["color_range"],
        record=fit.record() | scale,
        distance=lambda points: side * fit.surface.distance(points),
    )


def _extent(fit: Fit, look: Look) -> Extent:
    """As asked for, except that a nearly flat selection is not carried all the way round."""
    extent, layer = fit.extent, fit.footprint.on
    if (look.full or look.caps or look.margin) and (
        closable := fit.surface.closable()
    ) is not fit.surface:
        extent = Extent.covering(closable, layer.points, layer.spacing)
    extent = (extent.full() if look.full else extent).widened(look.margin)
    (u, v), (whole_u, whole_v) = extent.spans, extent.surface.spans
    if look.caps and whole_u.closed:  # Round the tube of a torus, or the axis of any other shape.
        extent = Extent(extent.surface, (u, whole_v) if whole_v.closed else (whole_u, v))
    plain = fit.extent.widened(look.margin)
    return plain if max(extent.side_lengths()) > _LONGEST * max(plain.side_lengths()) else extent


def pose_near(pose: Pose, vertices: Floats) -> Pose:
    middle = vertices.mean(axis=0)
    too_far = length(middle - pose.origin) > _FARTHEST_ORIGIN * length(vertices - middle).max()
    return Pose(middle, pose.axes) if too_far else pose
