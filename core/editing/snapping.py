"""Snap to Fit: where the selected vertices go."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Indices, chunks, length
from ..base.batch import Batch
from ..base.errors import FitError
from ..base.progress import Work
from ..base.records import label_of
from ..curves.curve import Curve
from ..curves.fitting import CurveFit, fit_chains
from ..curves.request import CurveRequest
from ..estimation.model_selection import simplest_within
from ..mesh.triangle_mesh import TriangleMesh
from ..primitives.fitting import fit_islands, fit_whole
from ..primitives.request import PrimitiveRequest
from ..surfaces.protocol import Geometry

# A projection onto a fit, and the vertices that it applies to.
Target = tuple[Callable[[Floats], Floats], Indices | slice]

_LINE_ERROR_RATIO = 2.0  # Auto prefers lines with up to this many times the error of circles.


def fit_for_snap(
    mesh: TriangleMesh, edges: Indices, shape: str, islands: bool
) -> Work[tuple[list[Target], str, list[str]]]:
    """Fit the selection; return the targets, their name and warnings. Edge chains get curves."""
    is_chains = len(edges) and np.bincount(edges.ravel()).max() <= 2
    if shape in ("LINE", "CIRCLE") or (shape == "AUTO" and is_chains):
        curves = yield from _fit_curves(mesh, edges, shape)
        targets: list[Target] = [(onto([fit.curve]), vertices) for fit, vertices in curves.fits]
        return targets, f"the {label_of(curves.fits[0][0].curve.shape)}", curves.every_warning
    batch = yield from (fit_islands if islands else fit_whole)(mesh, PrimitiveRequest(shape=shape))
    targets = [(fit.surface.nearest, vertices) for fit, vertices in batch.fits]
    name = f"the {label_of(batch.fits[0][0].record()['shape'])}"
    return targets, name if len(targets) == 1 else f"{len(targets)} fits", batch.every_warning


def _fit_curves(mesh: TriangleMesh, edges: Indices, shape: str) -> Work[Batch[CurveFit]]:
    if shape != "AUTO":
        return (yield from fit_chains(mesh, edges, CurveRequest(shape=shape)))
    lines = yield from _fit_curves(mesh, edges, "LINE")
    try:
        circles = yield from _fit_curves(mesh, edges, "CIRCLE")
    except FitError:
        return lines
    errors = [max(fit.deviation.inlier_rms for fit, _ in batch.fits) for batch in (lines, circles)]
    return (lines, circles)[simplest_within(errors, _LINE_ERROR_RATIO)]


def onto(shapes: Sequence[Geometry | Curve]) -> Callable[[Floats], Floats]:
    """The function that projects each point onto the nearest of these shapes."""

    def project(points: Floats) -> Floats:
        best = np.full_like(points, np.inf)
        for shape in shapes:
            feet = (shape.nearest_on_shape if isinstance(shape, Curve) else shape.nearest)(points)
            closer = length(feet - points) < length(best - points)
            best[closer] = feet[closer]
        return best

    return project


def snapped(
    points: Floats, targets: Sequence[Target], strength: float, falloff: float, rim: Floats
) -> Work[Floats]:
    """The shift (n, 3) of each point, eased to zero within `falloff` of the unselected `rim`."""
    shifts, is_valid = np.zeros_like(points), np.isfinite(points.sum(axis=1))
    if not is_valid.any():
        raise FitError("No selected vertex has a valid position. Select another part")
    tree, done = KDTree(rim[np.isfinite(rim).all(axis=1)]), 0
    for project, vertices in targets:
        valid = np.arange(len(points))[vertices][is_valid[vertices]]
        for chunk in (valid[part] for part in chunks(len(valid))):
            yield done / len(points)
            done += len(chunk)
            shares = np.full(len(chunk), strength)
            if falloff and tree.n:
                distances = tree.query(points[chunk], distance_upper_bound=falloff)[0]
                inward = np.minimum(distances / falloff, 1)
                shares *= inward**2 * (3 - 2 * inward)  # Smoothstep.
            shifts[chunk] = shares[:, None] * (project(points[chunk]) - points[chunk])
    return np.nan_to_num(shifts, posinf=0, neginf=0)
