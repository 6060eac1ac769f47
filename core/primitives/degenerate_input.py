"""Selections that determine no surface."""

import numpy as np

from ..algebraic.methods import Problem
from ..algebraic.taubin import taubin_sphere
from ..base.arrays import Floats, rms
from ..base.errors import FitError
from ..base.pose import Pose
from ..estimation.subsample import Probe
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import Patch
from ..surfaces.shape import Shape

_THIN_RING = 0.02  # Of the size.


def require_extent(given: Patch, finite: Patch) -> None:
    if not len(given.points):
        raise FitError("There are no vertices to fit. Select some faces or vertices")
    if not len(finite.points):
        raise FitError(
            "No selected vertex has a valid position (all are NaN or infinite). "
            "Import the mesh again, or select another part"
        )
    if len(finite.points) == 1:
        raise FitError("One vertex is too few to fit. Select at least 3")
    if finite.size <= 8 * finite.rounding:
        raise FitError(
            "The selected vertices are all in one place. "
            "Select a wider area, and check that the object's scale is not zero"
        )


def require_surface(vertices: Samples, shape: Shape, floor: float) -> None:
    """Enough distinct vertices for the shape, and not all on a line."""
    if len(vertices) < shape.freedom:
        raise FitError(
            f"{len(vertices)} separate vertices are too few for this shape ({shape.label}). "
            f"Select at least {shape.freedom}"
        )
    _require_width(vertices, floor)


def require_area(patch: Patch) -> None:
    """For a surface that takes whatever shape the vertices have."""
    require_extent(patch, patch)
    _require_width(patch.vertices.thinned(4000), 1e-7 * patch.size + patch.rounding)


def _require_width(vertices: Samples, floor: float) -> None:
    line = Pose.along(np.median(vertices.points, axis=0), vertices.principal_axes[2])
    offsets = line.local(vertices.points)[:2]
    if np.ptp(offsets, axis=1).max() <= 8 * floor:
        raise FitError(
            "The selected vertices lie on one line, which many surfaces pass through. "
            "Select an area"
        )


def is_ring(probe: Probe, noise: float = 0.0) -> bool:
    """Whether one circle passes the samples as closely as a surface with this RMS error does."""
    samples = probe.samples
    local = Pose.along(samples.centroid, samples.principal_axes[0]).local(samples.points)
    center, radius = taubin_sphere(local[:2], samples.shares)
    radial = np.hypot(*(local[:2] - center[:, None])) - radius
    return rms(np.hypot(radial, local[2])) <= min(2 * noise + 2 * probe.floor, _THIN_RING)


def is_cap(probe: Probe) -> bool:
    """Whether it is one rough ring with faces across it."""
    samples, facets = probe.samples, probe.facets
    normal = samples.principal_axes[0]
    is_across = facets.weights @ np.abs(facets.normals @ normal) > 0.95 * facets.weights.sum()
    return bool(is_across) and is_ring(probe, rms((samples.points - samples.centroid) @ normal))


def loop_normal(probe: Probe) -> Floats | None:
    """The normal of the samples' plane, if they are one flat conic: a cylinder's cross-section."""
    samples = probe.samples
    view = Pose.along(samples.centroid, samples.principal_axes[0])
    local = view.local(samples.points)
    problem = Problem(local[:2].T, samples.shares, np.eye(6))
    is_conic = problem.taubin_errors(problem.solve()) < (_THIN_RING / 4) ** 2
    return view.axis if is_conic and rms(local[2]) <= 2 * probe.floor else None


def ring_error(shape: Shape) -> FitError:
    return FitError(
        f"The selection is one flat ring, which does not fix the size of any {shape.label}. "
        "Select a second ring too, or fit a cylinder or a plane"
    )
