"""Fit Primitive, from arrays to a finished fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.batch import Batch, fit_each_island
from ..base.constraints import HELD_SIZES, Constraints, as_vector
from ..base.errors import FitError
from ..base.progress import PAUSE, Work, run_to_end
from ..base.records import label_of
from ..estimation.model_selection import simplest_within
from ..estimation.search import search_surface
from ..estimation.subsample import Subsample
from ..mesh.connectivity import islands, weld
from ..mesh.preparation import invalid_vertex_warnings, require_extent, usable_part
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.analytic import Shape
from ..surfaces.sweeps import SWEEPS
from .degenerate_input import is_cap, is_ring, loop_normal, require_surface, ring_error
from .finishing import FinishedFit, finish
from .primitive_fit import PrimitiveFit
from .request import PrimitiveRequest
from .several_surfaces import SEVERAL_SURFACES, is_several_surfaces
from .sweeps import fit_sweep, freeform_sweep
from .warnings import poor_match_warning

_MAX_ISLANDS = 1000  # A work limit: each is a fit of its own.
_MAX_WELDED_VERTICES = 20_000  # In a larger mesh, doubled vertices only shift the weights a little.
_SWITCH_VARIANCE_RATIO = 1.5**2  # Under constraints, a fit this much closer replaces the first.


def fit_primitive(
    points: ArrayLike,
    triangles: ArrayLike | None = None,
    *,
    shape: str = "AUTO",
    rotational: bool = False,
    family: str = "ANY",
    extra_error: float = 0.0,
    sampling: str = "AUTO",
    robust: bool = True,
    method: str = "AUTO",
    refine: bool = True,
    weights: ArrayLike | None = None,
    axis: ArrayLike | None = None,
    through: ArrayLike | None = None,
    center: ArrayLike | None = None,
    radius: float = 0.0,
    half_angle: float = 0.0,
    major_radius: float = 0.0,
    minor_radius: float = 0.0,
    size_step: float = 0.0,
    angle_step: float = 0.0,
) -> PrimitiveFit:
    """Fit a surface to points (n, 3), with triangles (m, 3) over them if there are any.

    docs/scripting.md explains the options. Raises `FitError`.
    """
    sizes = dict(zip(HELD_SIZES, (radius, half_angle, major_radius, minor_radius), strict=True))
    request = PrimitiveRequest(
        shape=shape,
        rotational=rotational,
        family=family,
        extra_error=extra_error,
        sampling=sampling,
        robust=robust,
        method=method,
        refine=refine,
        constraints=Constraints(
            axis=as_vector(axis),
            through=as_vector(through),
            center=as_vector(center),
            sizes={name: size for name, size in sizes.items() if size},
            size_step=size_step,
            angle_step=angle_step,
        ),
    )
    return run_to_end(_fit_mesh(TriangleMesh.checked(points, triangles, weights), request))


def _fit_mesh(given: TriangleMesh, request: PrimitiveRequest) -> Work[PrimitiveFit]:
    yield 0.0
    if request.shape in SWEEPS:
        return (yield from fit_sweep(given, request))
    fit = yield from _fit_analytic(given, request)
    if request.may_sweep and fit.warnings:
        if sweep := (yield from freeform_sweep(given, request, fit)):
            return sweep
        is_poor = poor_match_warning(label_of(fit.record()["shape"])) in fit.warnings
        yield PAUSE
        if is_poor and is_several_surfaces(given.finite()):
            return replace(fit, warnings=(SEVERAL_SURFACES,), runner_up=None)
    return fit


def _fit_analytic(given: TriangleMesh, request: PrimitiveRequest) -> Work[PrimitiveFit]:
    mesh, (usable, _, warnings) = given.finite(), usable_part(given)
    to_unit_size = usable.placement.inverse()
    extra_error = request.extra_error * to_unit_size.scale
    constraints = request.constraints.moved(to_unit_size)
    request = replace(request, extra_error=extra_error, constraints=constraints)
    finished = yield from _fit_normalized(usable.normalized(), request)
    fit = PrimitiveFit.of(mesh, finished, usable.placement)
    return replace(fit, warnings=(*warnings, *fit.warnings))


def fit_whole(given: TriangleMesh, request: PrimitiveRequest) -> Work[Batch[PrimitiveFit]]:
    """Fit one surface to the whole selection."""
    return Batch([((yield from _fit_mesh(given, request)), slice(None))])


def fit_islands(given: TriangleMesh, request: PrimitiveRequest) -> Work[Batch[PrimitiveFit]]:
    """Fit each connected piece, the largest first."""
    mesh = given.finite()
    require_extent(given, mesh)
    pieces = islands(*weld(mesh))
    if len(pieces) > _MAX_ISLANDS:
        raise FitError(
            f"The selection has {len(pieces)} islands, and the limit is {_MAX_ISLANDS}. "
            "Select fewer, or fit the selection as a whole"
        )
    valid = np.flatnonzero(np.isfinite(given.points).all(axis=1))
    parts = zip(pieces, mesh.split(pieces), strict=True)
    jobs = [(_fit_mesh(piece, request), valid[indices]) for indices, piece in parts]
    return (yield from fit_each_island(jobs, invalid_vertex_warnings(given, mesh)))


def _fit_normalized(mesh: TriangleMesh, request: PrimitiveRequest) -> Work[FinishedFit]:
    """Find and finish the surface of a mesh of size 1, or refuse a degenerate selection."""
    if len(mesh.points) <= _MAX_WELDED_VERTICES:
        mesh = weld(mesh)[0]
    subsample, shapes = Subsample.of(mesh.vertices, mesh), request.shapes
    require_surface(subsample.samples, shapes[0], subsample.floor)
    if request.sampling == "FACES" and not len(subsample.facets):
        raise FitError("Sampling faces needs faces with some area. Sample vertices instead")

    if request.shape == "AUTO" and shapes[0].name == "PLANE" and is_cap(subsample):
        shapes = shapes[:1]  # Noise on one ring is fitted better by any shape through it.

    # One ring determines a plane or a cylinder, and nothing else.
    needs_area = shapes[0].name != "PLANE" and "CYLINDER" not in shapes[0].name
    if shapes[0].name != "PLANE" and is_ring(subsample):
        if needs_area:
            raise ring_error(shapes[0])
        request = replace(request, sampling="VERTICES")  # Its face would be the cylinder's cap.
    if shapes[0].name.endswith("_CYLINDER") and (normal := loop_normal(subsample)) is not None:
        held = replace(request.constraints, axis=request.constraints.axis or as_vector(normal))
        request = replace(request, sampling="VERTICES", constraints=held)
    if request.sampling == "VERTICES":
        subsample = subsample.without_faces()

    def fitted(
        shapes: Sequence[Shape], part: TriangleMesh, subsample: Subsample
    ) -> Work[FinishedFit]:
        yield PAUSE
        search = yield from search_surface(
            shapes, part.vertices, subsample, request.robust, request.extra_error
        )
        yield PAUSE
        return finish(search, part, request)

    outcome = yield from fitted(shapes, mesh, subsample)
    if needs_area and is_ring(subsample, np.sqrt(outcome.search.solution.variance)):
        raise ring_error(shapes[0])
    if not outcome.is_overconstrained:
        return outcome

    # The constraints may be meant for another shape, or for the part that was set aside.
    # A size names no shape, since a sphere of nearly any size passes through a cylinder's rims.
    options = [outcome]
    for shape in () if request.constraints.sizes else shapes:
        if len(shapes) > 1 and not shape.is_quadric and shape.degrees_of_freedom < len(mesh.points):
            options.append((yield from fitted([shape], mesh, subsample)))
    distances = np.abs(outcome.search.solution.surface.distance(mesh.points))
    outliers = mesh.select_vertices(distances > outcome.search.cutoff)
    if len(outliers.points) > max(len(mesh.points) / 3, 20):  # Enough to be a face of their own.
        own = Subsample.of(outliers.vertices, outliers)
        options.append((yield from fitted(shapes, outliers, own)))
    variances = [option.solution.variance for option in options]
    return options[simplest_within(variances, _SWITCH_VARIANCE_RATIO)]
