"""Finding the extrusion or the revolve that a mesh of size 1 lies on."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import (
    Floats,
    Indices,
    Mask,
    dot,
    group_sums,
    length,
    renumber,
    rms,
    thinned,
    unit,
)
from ..base.pose import Pose
from ..base.progress import PAUSE, Work
from ..estimation.subsample import Subsample
from ..mesh.neighbors import kd_tree
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.profile import Profile
from ..surfaces.sweeps import Extrusion, Revolve, Sweep
from .axes import likely_axes, slips
from .profile_reading import read_profile
from .tracing import Trace, trace_of

_MAX_VERTICES = 25_000  # A work limit. A finer mesh is traced as a cloud of so many points.
_MAX_TRIED_AXES = 3
_SAME_AXIS = 0.03  # The distance and the sine within which two candidates are one.
_MAX_SLIP = (
    0.5  # A triangle that the motion leaves more steeply is a cap, and no part of the sweep.
)
_MAX_ROUNDS = 6  # Of tracing and moving the axis.
_MIN_GAIN = 0.9  # A round has to lower the noise to this share, or it is the last.
_LEAST_NOISE = 1e-7  # About what single precision resolves.
_FORM_ERROR = 0.2  # Of the noise. However many points a station has, a real part is off by this.
_MIN_FORM_ERROR = 2e-4  # A scan's profile follows no finer ripple, since no eye would see it.
_EXACT_NOISE = 2e-5  # A mesh with less is exact, and its corners are sharp.
_OUTLIER_DEVIATIONS = 6.0


@dataclass(frozen=True, eq=False)
class SweepFit:
    surface: Sweep
    error: float  # The RMS distance of the inliers.
    cutoff: float  # A vertex that lies farther off is an outlier.
    redundancy: float  # The vertices for each station of the profile. Near 1, anything would fit.


@dataclass(frozen=True, eq=False)
class _Traced:
    pose: Pose
    points: Floats  # Those that were traced.
    trace: Trace

    @property
    def cost(self) -> float:
        """About the error of all the points, in which an outlier counts as a large one."""
        return (
            self.trace.noise
            + 0.1 * self.trace.square
            + 0.02 * float(np.mean(self.trace.owners < 0))
        )


def search_sweep(
    kind: type[Sweep], mesh: TriangleMesh, held: Pose | None = None, min_share: float = 0.0
) -> Work[SweepFit | None]:
    """The best sweep of a kind, about a `held` axis if there is one.

    None is found if less than `min_share` of the area slides along itself, or if it has no profile.
    """
    subsample = Subsample.of(mesh.vertices, mesh)
    spacing = _spacing(mesh.points)
    yield PAUSE
    poses = (
        [held]
        if held
        else _distinct([p for p, s in likely_axes(kind, subsample) if s >= min_share])
    )
    options = []
    for pose in poses:
        if traced := (yield from _refined(kind, mesh, pose, not held)):
            options.append(traced)
    if (best := min(options, key=lambda option: option.cost, default=None)) is None:
        return None
    trace, floor = best.trace, subsample.floor
    spacing *= trace.noise > _EXACT_NOISE + floor
    form_error = max(_FORM_ERROR * trace.noise, _MIN_FORM_ERROR * bool(spacing), floor)
    deviations = np.hypot(trace.noise / np.sqrt(trace.counts), form_error)
    yield PAUSE
    if (profile := read_profile(trace.stations, deviations, trace.closed, spacing)) is None:
        return None
    yield PAUSE
    surface = _posed(kind, best, profile, spacing)
    error = rms(surface.distance(best.points[trace.owners >= 0]))
    cutoff = _OUTLIER_DEVIATIONS * (error + floor) + 0.5 * spacing
    return SweepFit(surface, error, cutoff, float(trace.counts.mean()))


def _spacing(points: Floats) -> float:
    some = points[thinned(len(points), _MAX_VERTICES)]
    gaps = kd_tree(some).query(some[thinned(len(some), 300)], [min(4, len(some))])[0]
    return float(np.median(gaps) * np.sqrt(len(some) / len(points)))


def _distinct(poses: list[Pose]) -> list[Pose]:
    kept = list[Pose]()
    for pose in poses:
        offsets = (np.cross([other.axis, other.origin - pose.origin], pose.axis) for other in kept)
        if all(length(own).max() > _SAME_AXIS for own in offsets):
            kept.append(pose)
    return kept[:_MAX_TRIED_AXES]


def _refined(
    kind: type[Sweep], mesh: TriangleMesh, pose: Pose, may_move: bool
) -> Work[_Traced | None]:
    """The trace about an axis, after that has been moved to where the trace is thinnest."""
    best, points, triangles = None, *_along_sweep(kind, mesh, pose)
    noise = np.inf
    for _ in range(_MAX_ROUNDS if len(points) > 3 else 0):
        flat = kind.flattened(pose.local(points))
        least = best.trace.square / 30 if best else 0.0
        if (trace := (yield from trace_of(flat, triangles, least))) is None:
            break
        traced, earlier = _Traced(pose, points, trace), best.cost if best else np.inf
        best = traced if traced.cost < earlier else best
        if not may_move or trace.noise > _MIN_GAIN * noise or trace.noise < _LEAST_NOISE:
            break
        pose, noise = _stepped(kind, traced), trace.noise
    return best


def _along_sweep(kind: type[Sweep], mesh: TriangleMesh, pose: Pose) -> tuple[Floats, Indices]:
    """The points and triangles of a mesh, without its caps."""
    if (is_large := len(mesh.points) > _MAX_VERTICES) and len(mesh.triangles):
        mesh = mesh.select_faces(thinned(len(mesh.triangles), _MAX_VERTICES))
    facets = mesh.facets_at()
    is_along: Mask = slips(kind, pose, facets.centers, facets.normals) < _MAX_SLIP
    used, triangles = renumber(mesh.triangles[is_along])
    points = mesh.points[used] if len(used) else mesh.points
    return (
        (points[thinned(len(points), _MAX_VERTICES)], triangles[:0])
        if is_large
        else (points, triangles)
    )


def _stepped(kind: type[Sweep], traced: _Traced) -> Pose:
    """The axis after a Gauss-Newton step, in which each station is free to follow its points."""
    trace, is_on = traced.trace, traced.trace.owners >= 0
    local, owners = traced.pose.local(traced.points[is_on]), trace.owners[is_on]
    flat = kind.flattened(local)
    offsets = flat - trace.stations[owners]
    ahead, behind = (np.roll(trace.stations, n, axis=0) for n in (-1, 1))
    if not trace.closed:
        ahead[-1], behind[0] = trace.stations[[-1, 0]]
    across = (unit(ahead - behind)[:, ::-1] * (1, -1))[owners]
    normals = kind.lifted(local, across).T
    rates = np.hstack([normals[:, :2] * (kind is Revolve), np.cross(local.T, normals)[:, :2]])
    rates -= (group_sums(owners, rates, len(trace.counts)) / trace.counts[:, None])[owners]
    step = np.linalg.lstsq(rates, dot(offsets, across), rcond=1e-6)[0]
    return traced.pose.nudged(np.r_[step[:2], 0], np.r_[step[2:], 0])


def _posed(kind: type[Sweep], traced: _Traced, profile: Profile, spacing: float) -> Sweep:
    """The sweep with its origin amid its points and its normal outward, over all of its points."""
    points = traced.points[traced.trace.owners >= 0]
    local = traced.pose.local(points)
    middle = (local[2].min() + local[2].max()) / 2
    if not profile.closed:
        profile = _covering(profile, kind.flattened(local), kind is Revolve, spacing)
    shift = (
        np.array([0, middle])
        if kind is Revolve
        else (profile.controls.min(axis=0) + profile.controls.max(axis=0)) / 2
    )
    origin = kind(traced.pose, profile).in_space(shift[None])[0]
    origin += middle * traced.pose.axis * (kind is Extrusion)
    profile = replace(profile, beziers=profile.beziers - shift)
    x, y = profile.controls.T
    is_outward = x[:-1] @ y[1:] - x[1:] @ y[:-1] > 0
    return kind(Pose(origin, traced.pose.axes), profile if is_outward else profile.reversed())


def _covering(profile: Profile, points: Floats, has_axis: bool, spacing: float) -> Profile:
    """An open profile whose ends are drawn out over the last points, or onto an axis close by."""
    beziers = profile.beziers.copy()
    parameters = profile.feet_of(points)[0]
    for bezier, is_past in (
        (beziers[0, ::-1], parameters <= 0),
        (beziers[-1], parameters >= profile.span.high),
    ):
        way = unit(bezier[3] - bezier[2])
        reach = min(
            ((points[is_past] - bezier[3]) @ way).max(initial=0), length(bezier[3] - bezier[0])
        )
        bezier[2:] += np.outer((2 / 3, 1), reach * way)
        if has_axis and bezier[3, 0] < spacing + _EXACT_NOISE and way[0] < 0:
            bezier[2:] -= np.outer((2 / 3, 1), way * bezier[3, 0] / min(way[0], -0.2))
            bezier[3, 0] = 0
    return replace(profile, beziers=beziers)
