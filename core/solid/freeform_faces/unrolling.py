"""Laying a piece of mesh out flat and straight, however it winds: u runs along it and v across.

The lowest mode of its Laplacian rises from one end to the other. The mode's gradient, blurred over
the piece's width, is the direction of u. Poisson's equation then gives the coordinates whose
gradients are nearest to that direction and to the one square to it, so lengths are about kept.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import TINY, Floats, dot, length, unit
from ...mesh.elements import Elements
from ...mesh.halfedge_mesh import HalfedgeMesh

_SHIFT = 1e-3  # Per size squared. It is far below the lowest mode of a thread of twenty turns.
_BLUR = 1.5  # In widths of the piece. The mode's gradient swerves within about one of its ends.


@dataclass(frozen=True, eq=False)
class Unrolling:
    positions: Floats  # (n, 2), of the vertices.
    mode: Floats  # (n,), rising from one end to the other.
    width: float  # Of a strip. A disc's is its radius.
    turns: Floats  # (2,), how far the piece bends and twists along u and along v, in radians.
    strain: float  # RMS. It is large for a ring, a fork or most of a ball, which do not unroll.


def unrolled(mesh: HalfedgeMesh, normals: Floats) -> Unrolling:
    """The layout of a connected piece of size 1, given the normals at its vertices."""
    elements = Elements(mesh)
    outline = length(np.subtract(*mesh.points[mesh.boundary_edges.T])).sum()
    width = min(2 * elements.areas.sum() / (outline + TINY), 1.0)
    stiff, blurring = (elements.solver(shift) for shift in (_SHIFT, (_BLUR * width) ** -2))
    mode = elements.lowest_mode(stiff)

    # Both directions are blurred, since either one cancels out where the piece curls along it.
    along = elements.gradients(mode[:, None])[:, 0]
    frames = blurring.solve(elements.lumped(np.hstack([along, np.cross(elements.normals, along)])))
    directions = _tangents(frames[mesh.triangles].mean(axis=1), elements.normals)
    wanted = np.stack([directions, np.cross(elements.normals, directions)], axis=1)
    sources = elements.divergences(wanted)
    # The blurring solver keeps the middle of a long strip from drifting off v = 0.
    positions = np.column_stack([stiff.solve(sources[:, 0]), blurring.solve(sources[:, 1])])

    shares = elements.areas / elements.areas.sum()
    strain = np.sqrt(shares @ np.square(elements.gradients(positions) - wanted).sum(axis=(1, 2)))
    tangents = _tangents(frames, normals)
    changes = elements.gradients(np.hstack([normals, tangents, np.cross(normals, tangents)]))
    rates = shares @ length(wanted @ changes.swapaxes(1, 2)) / np.sqrt(2)
    return Unrolling(positions, mode, width, rates * np.ptp(positions, axis=0), float(strain))


def _tangents(frames: Floats, normals: Floats) -> Floats:
    """The unit tangents that agree best with vectors (n, 6) along and across."""
    along, across = frames[:, :3], frames[:, 3:]
    return unit(along - dot(along, normals)[:, None] * normals + np.cross(across, normals))
