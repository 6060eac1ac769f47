"""Recognizing selections that determine no surface: too few vertices, a line, or a flat ring."""

import numpy as np

from ..algebraic.methods import AlgebraicProblem
from ..algebraic.taubin import taubin_sphere
from ..base.arrays import Floats, rms
from ..base.errors import FitError
from ..base.pose import Pose
from ..estimation.subsample import Subsample
from ..mesh.preparation import require_width
from ..mesh.samples import Samples
from ..surfaces.analytic import Shape

_MAX_RING_THICKNESS = 0.02  # RMS, of the size. A thicker ring is a band, however noisy.
_MIN_CAP_COSINE = 0.95  # Mean, of the faces' normals to the ring's axis. A band has about 0.


def require_surface(vertices: Samples, shape: Shape, floor: float) -> None:
    """Refuse vertices that are too few for the shape, or that all lie on one line."""
    if len(vertices) < shape.degrees_of_freedom:
        raise FitError(
            f"{len(vertices)} separate vertices are too few for this shape ({shape.label}). "
            f"Select at least {shape.degrees_of_freedom}"
        )
    require_width(vertices, floor)


def is_ring(subsample: Subsample, noise: float = 0.0) -> bool:
    """Whether one circle passes the samples as closely as a surface with this RMS error does."""
    samples = subsample.samples
    local = Pose.along(samples.centroid, samples.principal_axes[0]).local(samples.points)
    center, radius = taubin_sphere(local[:2], samples.shares)
    radial = np.hypot(*(local[:2] - center[:, None])) - radius
    thickness = rms(np.hypot(radial, local[2]))
    return thickness <= min(2 * noise + 2 * subsample.floor, _MAX_RING_THICKNESS)


def is_cap(subsample: Subsample) -> bool:
    """Whether the selection is one rough ring of vertices with faces across it."""
    samples, facets = subsample.samples, subsample.facets
    normal = samples.principal_axes[0]
    projected_area = facets.weights @ np.abs(facets.normals @ normal)
    is_across = projected_area > _MIN_CAP_COSINE * facets.weights.sum()
    return bool(is_across) and is_ring(subsample, rms((samples.points - samples.centroid) @ normal))


def loop_normal(subsample: Subsample) -> Floats | None:
    """The normal of the samples' plane, if they are one flat conic: a cylinder's cross-section."""
    samples = subsample.samples
    plane = Pose.along(samples.centroid, samples.principal_axes[0])
    local = plane.local(samples.points)
    problem = AlgebraicProblem(local[:2].T, samples.shares, np.eye(6))
    is_conic = problem.taubin_errors(problem.solve()) < (_MAX_RING_THICKNESS / 4) ** 2
    return plane.axis if is_conic and rms(local[2]) <= 2 * subsample.floor else None


def ring_error(shape: Shape) -> FitError:
    return FitError(
        f"The selection is one flat ring, which does not fix the size of any {shape.label}. "
        "Select a second ring too, or fit a cylinder or a plane"
    )
