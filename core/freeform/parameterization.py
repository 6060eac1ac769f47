"""Parameters (u, v) for every vertex of an island: flattened, unrolled, projected or from UVs.

Auto takes a low-distortion flattening, aligned to the island's sides, unless a tube fits better.
A shallow sheet is flattened by projecting it, which needs no search.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats, length, thinned
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.progress import PAUSE, Work
from ..mesh.chains import Chain
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import nearest_neighbors
from ..mesh.tessellation import has_even_faces
from .cluster_graph import ClusterGraph
from .coons_layout import coons_parameters, rectangle_parameters
from .flattening import Flattening, flatten
from .tubes import Tube, unroll

PARAMETERIZATIONS = ("AUTO", "FLATTEN", "TUBE", "PLANE", "UV")

_LOW_STRAIN = 0.06  # A washer or a shallow funnel lies flat with less.
_HIGH_STRAIN = 0.24  # A dome somewhat past its equator lies flat with this much.
_MAX_FOLDED_SHARE = 0.03  # Of the area. Allows for the few faces that noise turns over.
_MAX_SLOPE = 0.45  # Seen from the front, a sheet this steep is a tenth shorter than it is.
_MAX_STEEP_SHARE = 0.03  # Of the neighborhoods. So many may hold a spike.
_SLOPE_SAMPLES, _SLOPE_NEIGHBORS = 3000, 15  # Neighborhoods this wide are not tilted by noise.
_MIN_END_RATIO = 0.2  # A tube's shorter end over its longer. Less is a hole in a dome.
_MIN_UV_SPAN = 1e-6  # Of the longer side, or of the UV square. A narrower map is a line.
_MIN_UV_AREA = 1e-3  # Twice the share of its bounding rectangle that a usable map covers.
_MIN_MEAN_NORMAL = 1e-3  # A shorter mean of the unit normals, as a tube's is, has no direction.
_CLOSED_SHELL = (
    "The selection is a closed shell, which one sheet cannot cover. "
    "Select an open part of it, such as one side or a band around it"
)


@dataclass(frozen=True, eq=False)
class Layout:
    parameters: Floats  # (n, 2), from 0 to 1.
    lengths: tuple[float, float]  # Of the island, along u and v.
    kind: str
    pinched: bool = False  # Whether the side v = 1 is a pole.
    is_folded: bool = False

    @property
    def closed(self) -> bool:
        return self.kind == "TUBE"


def parameterize(mesh: HalfedgeMesh, outline: list[Chain], kind: str) -> Work[Layout]:
    """Lay out a welded, consistently oriented mesh, or a point cloud."""
    if kind == "PLANE":
        return _plane_layout(mesh)
    if kind != "TUBE" and (positions := _projected_if_shallow(mesh)) is not None:
        return _flat_layout(positions, outline, False)
    if not len(mesh.triangles):
        graph = yield from ClusterGraph.of_cloud(mesh.points)
    elif outline:
        graph = yield from ClusterGraph.of_mesh(mesh, outline)
    else:
        raise FitError(_CLOSED_SHELL)
    if not graph.boundaries:
        raise FitError(_CLOSED_SHELL)
    yield PAUSE
    if kind == "TUBE":
        return _tube_layout(unroll(graph))
    flat = yield from flatten(graph)
    yield PAUSE
    if kind == "AUTO" and flat.strain > _LOW_STRAIN and _is_better(tube := unroll(graph), flat):
        return _tube_layout(tube)
    yield PAUSE
    return _flat_layout(flat.positions, outline, flat.folded > _MAX_FOLDED_SHARE)


def _flat_layout(positions: np.ndarray, outline: list[Chain], is_folded: bool) -> Layout:
    coons = coons_parameters(positions, outline[0]) if outline else None
    return Layout(*(coons or rectangle_parameters(positions)), "FLATTEN", is_folded=is_folded)


def _projected_if_shallow(mesh: HalfedgeMesh) -> np.ndarray | None:
    """A dense sheet as seen from the front, if it is nowhere steep and nowhere has two layers."""
    is_even = not len(mesh.triangles) or has_even_faces(mesh.facets.weights)
    if len(mesh.points) < _SLOPE_SAMPLES or not is_even:
        return None
    samples = mesh.vertices.thinned(_SLOPE_SAMPLES)
    axis, facets = (
        samples.principal_axes[0],
        mesh.facets_at(thinned(len(mesh.triangles), len(samples))),
    )
    view = Pose.along(
        samples.centroid, -axis if facets.weights @ facets.normals @ axis < 0 else axis
    )
    local = view.local(samples.points).T
    variances = local[nearest_neighbors(local[:, :2], _SLOPE_NEIGHBORS)[1]].var(axis=1)
    is_steep = variances[:, 2] > _MAX_SLOPE**2 * variances[:, :2].mean(axis=1)
    if is_steep.mean() > _MAX_STEEP_SHARE:
        return None
    x, y, _ = view.local(mesh.points)
    return x + 1j * y


def uv_layout(mesh: HalfedgeMesh, uvs: Floats) -> Layout:
    """Scale the artist's UVs (n, 2) to the unit square."""
    parameters, spans = rectangle_parameters(uvs @ (1, 1j), rotate=False)
    sides = parameters[mesh.triangles[:, 1:]] - parameters[mesh.triangles[:, :1]]
    areas = sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]  # Signed, doubled.
    total = np.abs(areas).sum()
    if min(spans) < _MIN_UV_SPAN * max(*spans, 1) or total < _MIN_UV_AREA:
        raise FitError("The UV map has no area here. Unwrap the selection, or set Layout to Auto")
    edges = mesh.points[mesh.triangles[:, 1:]] - mesh.points[mesh.triangles[:, :1]]
    tangents_u = sides[:, 1, 1:] * edges[:, 0] - sides[:, 0, 1:] * edges[:, 1]
    tangents_v = sides[:, 0, :1] * edges[:, 1] - sides[:, 1, :1] * edges[:, 0]
    lengths = float(length(tangents_u).sum() / total), float(length(tangents_v).sum() / total)
    has_flips = abs(areas.sum()) < (1 - 2 * _MAX_FOLDED_SHARE) * total
    has_overlaps = total > 2 * (1 + _MAX_FOLDED_SHARE)
    return Layout(parameters, lengths, "UV", is_folded=bool(has_flips or has_overlaps))


def _plane_layout(mesh: HalfedgeMesh) -> Layout:
    """Project along the faces' mean normal, or else along the direction of least spread."""
    facets, samples = mesh.facets, mesh.vertices
    mean = facets.weights @ facets.normals
    has_front = length(mean) > _MIN_MEAN_NORMAL * facets.weights.sum()
    view = Pose.along(samples.centroid, mean if has_front else samples.principal_axes[0])
    x, y, _ = view.local(mesh.points)
    hidden = facets.weights @ (facets.normals @ view.axis < 0) / (facets.weights.sum() + TINY)
    is_folded = bool(hidden > 2 * _MAX_FOLDED_SHARE)
    return Layout(*rectangle_parameters(x + 1j * y), "PLANE", is_folded=is_folded)


def _is_better(tube: Tube, flat: Flattening) -> bool:
    """Prefer a tube that folds no worse, if it has two like ends or the flattening is poor."""
    if tube.folded > max(flat.folded, _MAX_FOLDED_SHARE):
        return False
    girths = sorted(end.length for end in tube.ends)
    is_open = len(girths) == 2 and girths[0] > _MIN_END_RATIO * girths[1]
    return is_open or flat.strain > _HIGH_STRAIN or flat.folded > _MAX_FOLDED_SHARE


def _tube_layout(tube: Tube) -> Layout:
    is_folded = tube.folded > _MAX_FOLDED_SHARE
    return Layout(tube.parameters, tube.lengths, "TUBE", len(tube.ends) == 1, is_folded)
