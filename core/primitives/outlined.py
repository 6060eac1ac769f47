"""A primitive's or a quadric's mesh, trimmed to the outline and the holes of the selection."""

import numpy as np

from ..base.arrays import Floats, Indices, length
from ..base.progress import run_to_end
from ..mesh.chains import Chain, boundary_chains
from ..mesh.halfedge_mesh import along_edges
from ..mesh.preparation import PreparedMesh
from ..results.footprint import Footprint
from ..results.meshing import Grid, PolygonMesh
from ..results.outline import cloud_outline, outline_loops
from ..results.trimming import trimmed_mesh
from ..surfaces.extent import Extent

_MAX_STEP = 0.01  # Of the size. A longer edge of the outline is divided, since it bends in a chart.


def outlined_mesh(extent: Extent, footprint: Footprint, steps: Indices) -> PolygonMesh | None:
    """A grid of so many steps that is cut to the footprint, or None if that has no outline."""
    grid = Grid.at(extent, *(np.linspace(0, 1, count + 1) for count in steps))
    periods = steps * [span.closed for span in extent.spans]
    if (faces := footprint.faces) is None:
        positions, chains = cloud_outline(
            _cells(extent, footprint.inliers.points, steps), periods[0]
        )
    else:
        points, chains = _outline(PreparedMesh.of(faces))
        positions = _cells(extent, points, steps)
    if not (loops := outline_loops(positions, chains, steps, periods)):
        return None
    measuring = footprint.inliers.errors_at(extent.surface, grid.vertices)
    is_covered = run_to_end(measuring)[1][grid.lattice]
    return trimmed_mesh(grid, loops, is_covered)


def _outline(prepared: PreparedMesh) -> tuple[Floats, list[Chain]]:
    """Points along a mesh's boundary, and their chains."""
    mesh, points, chains = prepared.mesh, [np.empty((0, 3))], list[Chain]()
    for chain in boundary_chains(mesh.unbalanced_part() if mesh.is_large else mesh):
        is_open = not mesh.is_large or mesh.is_unbalanced[chain.vertices].all()
        if chain.closed and is_open:
            ends = mesh.points[np.column_stack([chain.vertices, np.roll(chain.vertices, -1)])]
            path = along_edges(ends, _MAX_STEP)[0]
            path = path[length(path - np.roll(path, 1, axis=0)) > 1e-9]
            chains.append(Chain(sum(map(len, points)) + np.arange(len(path)), True))
            points.append(path)
    return prepared.placement(np.vstack(points)), chains


def _cells(extent: Extent, points: Floats, steps: Indices) -> Floats:
    """Where points lie in the extent's grid. An angle is taken the short way from its middle."""
    columns = []
    for values, span, whole in zip(
        extent.surface.coordinates(points), extent.spans, extent.surface.spans, strict=True
    ):
        offsets = values - (span.low + span.high) / 2
        offsets = (offsets + np.pi) % (2 * np.pi) - np.pi if whole.closed else offsets
        columns.append(0.5 + offsets / span.width)
    return np.column_stack(columns) * steps.astype(float)
