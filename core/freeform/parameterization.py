"""Parameters for every vertex of an island."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Floats, length
from ..base.errors import FitError
from ..base.pose import Pose
from ..mesh.chains import Chain
from ..mesh.halfedge_mesh import HalfedgeMesh
from .cluster_graph import ClusterGraph
from .coons_layout import boxed, four_sided
from .flattening import Flattening, flattened
from .tubes import Tube, unrolled

PARAMETERIZATIONS = ("AUTO", "FLATTEN", "TUBE", "PLANE", "UV")

_EASY_STRAIN = 0.06  # A washer or a shallow funnel lies flat with less,
_HARD_STRAIN = 0.24  # and a dome somewhat past its equator with this.
_FOLDED = 0.03
_LIKE_RIMS = 0.2  # The shorter rim of a tube, against the longer. Less is a hole in a dome.
_CLOSED_SHELL = (
    "The selection is a closed shell, which one sheet cannot cover. "
    "Select an open part of it, such as one side or a band around it"
)


@dataclass(frozen=True, eq=False)
class Layout:
    parameters: Floats  # (n, 2), from 0 to 1.
    lengths: tuple[float, float]
    kind: str
    pinched: bool = False
    is_folded: bool = False

    @property
    def closed(self) -> bool:
        return self.kind == "TUBE"


def layout_of(mesh: HalfedgeMesh, outline: list[Chain], kind: str) -> Layout:
    """For a welded mesh that is wound alike, or for bare points."""
    if kind == "PLANE":
        return _projected(mesh)
    if len(mesh.triangles) and not outline:
        raise FitError(_CLOSED_SHELL)
    graph = (
        ClusterGraph.of_mesh(mesh, outline)
        if len(mesh.triangles)
        else ClusterGraph.of_cloud(mesh.points)
    )
    if not graph.rims:
        raise FitError(_CLOSED_SHELL)
    if kind == "TUBE":
        return _around(unrolled(graph))
    flat = flattened(graph)
    if kind == "AUTO" and flat.strain > _EASY_STRAIN and _is_better(tube := unrolled(graph), flat):
        return _around(tube)
    square = (four_sided(flat.places, outline[0]) if outline else None) or boxed(flat.places)
    return Layout(*square, "FLATTEN", is_folded=flat.folded > _FOLDED)


def layout_from(mesh: HalfedgeMesh, uvs: Floats) -> Layout:
    """The artist's own, with a UV for each vertex."""
    parameters, spans = boxed(uvs @ (1, 1j), turn=False)
    sides = parameters[mesh.triangles[:, 1:]] - parameters[mesh.triangles[:, :1]]
    areas = sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]
    if min(spans) < 1e-6 * max(*spans, 1) or np.abs(areas).sum() < 1e-3:
        raise FitError("The UV map has no area here. Unwrap the selection, or set Layout to Auto")
    edges = mesh.points[mesh.triangles[:, 1:]] - mesh.points[mesh.triangles[:, :1]]
    by_u = sides[:, 1, 1:] * edges[:, 0] - sides[:, 0, 1:] * edges[:, 1]
    by_v = sides[:, 0, :1] * edges[:, 1] - sides[:, 1, :1] * edges[:, 0]
    total = np.abs(areas).sum()
    lengths = float(length(by_u).sum() / total), float(length(by_v).sum() / total)
    is_folded = abs(areas.sum()) < (1 - 2 * _FOLDED) * total or total > 2 * (1 + _FOLDED)
    return Layout(parameters, lengths, "UV", is_folded=bool(is_folded))


def _projected(mesh: HalfedgeMesh) -> Layout:
    """Along the faces' mean normal, or the direction in which bare points spread least."""
    facets, samples = mesh.facets, mesh.vertices
    mean = facets.weights @ facets.normals
    has_front = length(mean) > 1e-3 * facets.weights.sum()
    view = Pose.along(samples.centroid, mean if has_front else samples.principal_axes[0])
    x, y, _ = view.local(mesh.points)
    hidden = facets.weights @ (facets.normals @ view.axis < 0) / (facets.weights.sum() + TINY)
    return replace(Layout(*boxed(x + 1j * y), "PLANE"), is_folded=bool(hidden > 2 * _FOLDED))


def _is_better(tube: Tube, flat: Flattening) -> bool:
    if tube.folded > max(flat.folded, _FOLDED):
        return False
    rims = sorted(rim.length for rim in tube.ends)
    is_open = len(rims) == 2 and rims[0] > _LIKE_RIMS * rims[1]
    return is_open or flat.strain > _HARD_STRAIN or flat.folded > _FOLDED


def _around(tube: Tube) -> Layout:
    return Layout(tube.parameters, tube.lengths, "TUBE", len(tube.ends) == 1, tube.folded > _FOLDED)
