"""Proposing an extrusion: the normals vote for a direction, and sections give a profile.

It is for walls that run on through arcs, as an oblong can's do. Flat ones are found as planes.
"""

import numpy as np

from ...base.arrays import TINY, Floats, Index, Indices, sample_by_weight, unit
from ...base.pose import Pose
from ...mesh.samples import Samples
from ...surfaces.sweeps import Extrusion
from ...sweeps.axes import refined_axis
from .arc_chain import ArcChain
from .chain_fitting import chain_along
from .rough_scan import RoughScan
from .sections import Sections
from .swept_form import SweptForm

_VOTERS, _BALLOTS = 1200, 60  # The cells that vote, and the pairs of them that put up a direction.
_SLIP = 0.12  # The sine by which a voter's normal may lean along the direction.
_HEADINGS = 24  # Around the direction. The voters that face one way count as the root of theirs.
_MIN_VOTES = 0.45  # Of those of a round tube. The four walls of a sharp box have 0.41 at most.
_MIN_RADIUS = 8.0  # In tolerances. A tighter arc is a scanner's softness, or a fillet.
_WARP = 1.5  # In tolerances. A wall's warp averages out along it less than around a revolve.
_MIN_SWEEP = np.radians(45)  # A flatter arc is the side of a carton that bulges.
_MIN_ARC_SHARE = 0.2  # Of the profile's length. With less, its walls are planes with round edges.


def voted_extrusion(scan: RoughScan, cells: Indices, directions: Floats) -> SweptForm | None:
    """The extrusion that most of some cells agree on. `directions` are those of other forms."""
    if not len(cells) or (pose := _voted_frame(scan, cells, directions)) is None:
        return None
    walls = cells[np.abs(scan.graph.normals[cells] @ pose.axis) < 3 * _SLIP]
    stretches = Sections(scan, walls, Extrusion, pose, scan.tolerance).stretches()
    chains = (
        chain_along(own.stations, own.is_closed, _WARP * scan.tolerance, has_axis=False)
        for own in stretches
    )
    curved = [own for own in chains if own and _is_curved(own, scan.tolerance)]
    form = SweptForm(Extrusion, pose, curved, scan.tolerance)
    return form if curved and not form.touches_itself else None


def _voted_frame(scan: RoughScan, cells: Indices, directions: Floats) -> Pose | None:
    """The frame with Z along the walls, and X along the broadest of them or square to it."""
    graph = scan.graph
    voters = cells[sample_by_weight(graph.areas[cells] + TINY, min(_VOTERS, len(cells)))]
    samples, normals = Samples.of(graph.centers[voters]), graph.normals[voters]

    def headings(pose: Pose) -> tuple[Floats, Floats]:
        x, y, z = pose.axes @ normals.T
        return np.arctan2(y, x), np.exp(-((z / _SLIP) ** 2)) / len(z)

    def votes(pose: Pose) -> float:
        angles, weights = headings(pose)
        bins = np.round(angles * _HEADINGS / (2 * np.pi)).astype(Index) % _HEADINGS
        return float(np.sqrt(np.bincount(bins, weights) / _HEADINGS).sum())

    pairs = np.random.default_rng(0).integers(len(normals), size=(2, _BALLOTS))
    axes = np.vstack([directions, unit(np.cross(*normals[pairs]))])
    poses = [Pose.along(samples.centroid, axis) for axis in axes if axis.any()]
    if not poses:
        return None
    if votes(pose := refined_axis(Extrusion, max(poses, key=votes), samples, normals)) < _MIN_VOTES:
        return None
    angles, weights = headings(pose)
    return pose.nudged(np.zeros(3), np.array([0, 0, np.angle(weights @ np.exp(4j * angles)) / 4]))


def _is_curved(chain: ArcChain, tolerance: float) -> bool:
    is_arc = (chain.sweeps != 0) & (np.abs(chain.curvatures) * _MIN_RADIUS * tolerance < 1)
    if (np.abs(chain.sweeps[is_arc]) < _MIN_SWEEP).any():
        return False
    return len(is_arc) > 2 and bool(chain.lengths @ is_arc > _MIN_ARC_SHARE * chain.lengths.sum())
