"""The solid or the open shell that the mesh of a single fit stands for."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..base.arrays import dot
from ..base.progress import Work, subtask
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.samples import DUNAVANT_POINTS
from ..mesh.triangle_mesh import TriangleMesh
from ..part.model import FaceSurface, Part
from ..segmentation.segmentation import Segmentation
from ..segmentation.segmenting import SegmentRequest, segment
from ..surfaces.analytic import AnalyticSurface
from .building import build_solid
from .preparing import patches_of
from .rebuilding import require_few_facets

_ON_SURFACE = 2e-5  # Of the size. A fit's own vertices are this near it, in single precision.
_MIN_COSINE = 0.45  # A tube of three sides still runs along its surface, and a cap does not.
_SAME_ROW = 1e-4  # Of the chart's height. A fit has far fewer rows than ten thousand.
_CAP_TOLERANCE = 1e-5  # Of the size. Anything that is not this flat keeps its facets.


def solid_of_fit(mesh: TriangleMesh, surfaces: list[FaceSurface]) -> Work[Part]:
    """Faces on the fit's surfaces and on the planes of its caps. The rest is freeform."""
    facets, labels = mesh.facets_at(), np.full(len(mesh.triangles), -1)
    slack = _ON_SURFACE * mesh.size + 8 * mesh.rounding
    is_closed = not HalfedgeMesh.of(mesh).is_boundary.any()
    for label, surface in enumerate(surfaces):
        is_on = (np.abs(surface.distance(mesh.points)) < slack)[mesh.triangles].all(axis=1)
        normals = surface.normal((DUNAVANT_POINTS[3:] @ facets.corners).reshape(-1, 3))
        cosines = np.abs(dot(normals.reshape(-1, 3, 3), facets.normals[:, None])).min(axis=1)
        # A cap has its corners on one rim, and may slope as a wide cone does.
        rows = surface.coordinates(mesh.points)[1]
        is_across = np.ptp(rows[mesh.triangles], axis=1) < _SAME_ROW * np.ptp(rows)
        labels[is_on & (cosines > _MIN_COSINE) & ~(is_closed & is_across)] = label
    segmentation = Segmentation(mesh, labels, cast("list[AnalyticSurface]", surfaces))
    if surfaces and (is_cap := labels < 0).any():
        request = SegmentRequest(detail=1, tolerance=_CAP_TOLERANCE * mesh.size)
        work = segment(mesh.select_faces(is_cap), np.arange(is_cap.sum()), request)
        segmentation = segmentation.with_part(is_cap, (yield from subtask(work, 0, 0.5)))
    require_few_facets(segmentation.labels)
    patches, source = patches_of(segmentation)
    patches = replace(patches, spacing=0.0)  # However even its mesh is, a fit is no scan.
    tessellation = (yield from subtask(build_solid(patches, None), 0.5, 0.5))[1]
    return tessellation.solid.moved(source.placement)
