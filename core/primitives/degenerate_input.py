"""Selections that determine no surface."""

import numpy as np

from ..algebraic.methods import AlgebraicProblem
from ..algebraic.taubin import taubin_sphere
from ..base.arrays import Floats, rms
from ..base.errors import FitError
from ..base.pose import Pose
from ..estimation.subsample import Subsample
from ..mesh.preparation import _require_width
from ..mesh.samples import Samples
from ..surfaces.analytic import Shape

_THIN_RING = 0.02  # Of the size.


def require_surface(vertices: Samples, shape: Shape, floor: float) -> None:
    """Enough distinct vertices for the shape, and not all on a line."""
    if len(vertices) < shape.freedom:
        raise FitError(
            f"{len(vertices)} separate vertices are too few for this shape ({shape.label}). "
            f"Select at least {shape.freedom}"
        )
    _require_width(vertices, floor)


def is_ring(subsample: Subsample, noise: float = 0.0) -> bool:
    """Whether one circle passes the samples as closely as a surface with this RMS error does."""
    samples = subsample.samples
    local = Pose.along(samples.centroid, samples.principal_axes[0]).local(samples.points)
    center, radius = taubin_sphere(local[:2], samples.shares)
    radial = np.hypot(*(local[:2] - center[:, None])) - radius
    return rms(np.hypot(radial, local[2])) <= min(2 * noise + 2 * subsample.floor, _THIN_RING)


def is_cap(subsample: Subsample) -> bool:
    """Whether it is one rough ring with faces across it."""
    samples, facets = subsample.samples, subsample.facets
    normal = samples.principal_axes[0]
    is_across = facets.weights @ np.abs(facets.normals @ normal) > 0.95 * facets.weights.sum()
    return bool(is_across) and is_ring(subsample, rms((samples.points - samples.centroid) @ normal))


def loop_normal(subsample: Subsample) -> Floats | None:
    """The normal of the samples' plane, if they are one flat conic: a cylinder's cross-section."""
    samples = subsample.samples
    view = Pose.along(samples.centroid, samples.principal_axes[0])
    local = view.local(samples.points)
    problem = AlgebraicProblem(local[:2].T, samples.shares, np.eye(6))
    is_conic = problem.taubin_errors(problem.solve()) < (_THIN_RING / 4) ** 2
    return view.axis if is_conic and rms(local[2]) <= 2 * subsample.floor else None


def ring_error(shape: Shape) -> FitError:
    return FitError(
        f"The selection is one flat ring, which does not fix the size of any {shape.label}. "
        "Select a second ring too, or fit a cylinder or a plane"
    )
