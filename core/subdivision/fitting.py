"""Fit Subdivision Cage, from arrays to a finished fit.

Each round finds the foot points of the scan on the limit surface, and takes one damped step toward
them. Vertices may slide, which gathers them at sharp edges. A cost on how unevenly they have moved
keeps the quads as the artist laid them out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Mask, length, rms, thinned
from ..base.errors import FitError, require_amount
from ..base.limits import DEFAULT_EVENNESS
from ..base.progress import PAUSE, Work
from ..base.records import Record
from ..mesh.graphs import neighbor_means
from ..mesh.preparation import require_area, usable_part
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation
from ..results.result import MIN_COLOR_RANGE, color_scale
from .cage import Cage, WholeCage
from .limit_surface import Feet, LimitSurface, Stencils
from .solver import Pulls, solve_step
from .target import Target, is_covered

MAX_CAGE_VERTICES = 100_000  # A work limit. A cage that is edited by hand has far fewer.

_MIN_QUADS = 12_000  # On the fine mesh that stands for the limit surface.
_MIN_MEASURED_QUADS = 80_000  # The same for measuring the error.
_SAMPLES_PER_VERTEX, _MIN_SAMPLES, _MAX_SAMPLES = 12, 12_000, 400_000
_MAX_MEASURED = 300_000  # A work limit on the target's vertices that give the figures.
_MAX_ROUNDS, _MIN_ROUNDS = 24, 6
_MIN_GAIN = 0.015  # A round that lowers the RMS error by a smaller share is the last.
_DAMPING = 0.02  # The cost of a slide along the surface, against that of a move off it.
_RETURN_WEIGHT = 0.1  # Of the surface's pull toward the target, against the target's on it.
_STIFFNESS = 4.0  # At an evenness of 1, times the error in edges. So an exact fit stays exact.
_MIN_STIFFNESS = 1e-5  # It settles the vertices that have no data over them, however good the fit.
_MAX_STIFFNESS = 1.0  # A cage that starts far off moves as a whole, but it still bends.
_MAX_DISTANCE = 1.0  # Of the sizes of both. A cage that lies farther off was not made for the scan.
_POOR_ERROR = 0.01  # Of the size. A larger RMS error gets a warning.


@dataclass(frozen=True, eq=False)
class CageFit:
    cage: Cage
    surface: LimitSurface
    target: TriangleMesh
    edge_length: float
    notes: list[str]

    @property
    def points(self) -> Floats:
        """The new places of the artist's vertices."""
        return self.surface.controls[: len(self.cage.points)]

    def distance(self, points: Floats) -> Floats:
        return self.surface.feet_of(points).distances

    @cached_property
    def _feet(self) -> Feet:
        return self.surface.feet_of(
            self.target.points[thinned(len(self.target.points), _MAX_MEASURED)]
        )

    @cached_property
    def deviation(self) -> Deviation:
        covered = is_covered(self._feet, self.edge_length)
        return Deviation(self._feet.distances, covered if covered.any() else ~covered)

    @cached_property
    def vertex_errors(self) -> tuple[Floats, Mask]:
        """The RMS error around each of the artist's vertices, and whether any data lies there.

        It has the sign of the larger errors. Their plain mean is about 0, however poor the fit.
        """
        target = Target.of(self.target, _sample_count(self.surface.controls)).facing_as(
            self.surface
        )
        feet, is_used = target.pulls_on(self.surface, self.edge_length)
        shares = (self.surface.weights_of(feet) @ self.surface.stencils.matrix)[is_used].power(2).T
        errors = feet.distances[is_used]
        weights, squares, cubes = (shares @ errors[:, None] ** [0, 2, 3])[: len(self.points)].T
        covered = weights > 1e-3 * weights.mean()
        return np.sign(cubes) * np.sqrt(squares / np.where(covered, weights, np.inf)), covered

    @property
    def warnings(self) -> list[str]:
        is_poor = self.deviation.inlier_rms > _POOR_ERROR * self.target.size
        poor = "The cage is a poor match. Give it more loops, or shape it more like the scan"
        return [*self.notes, poor] if is_poor else self.notes

    def record(self, color_range: float = 0.0) -> Record:
        shape = {
            "shape": "SUBDIVISION",
            "cage_vertices": len(self.points),
            "warnings": self.warnings,
        }
        scale = color_scale(self.deviation, MIN_COLOR_RANGE * self.target.size, color_range)
        return self.deviation.record(shape) | scale


def fit_cage(cage: Cage, scan: TriangleMesh, evenness: float = DEFAULT_EVENNESS) -> Work[CageFit]:
    """Move a cage onto a scan. Raises `FitError`."""
    require_amount("evenness", evenness, 1.0)
    scan, _, notes = usable_part(scan)
    require_area(scan)
    _require_fittable(cage, scan)
    yield 0.0
    whole = WholeCage.of(cage)
    edges, moves = whole.topology.edges, whole.moves
    edge_length = float(length(np.subtract(*whole.points[edges.T])).mean())
    surface = LimitSurface(
        (yield from Stencils.subdividing(whole.topology, _MIN_QUADS)), whole.points
    )
    yield PAUSE
    target = Target.of(scan, _sample_count(whole.points)).facing_as(surface)
    bending, least = _bending(whole), np.inf
    for done in range(_MAX_ROUNDS):
        yield 0.05 + 0.85 * done / _MAX_ROUNDS
        pulls, error = _pulls(surface, target, edge_length, done)
        if done >= _MIN_ROUNDS and error > (1 - _MIN_GAIN) * least:
            break
        least = min(least, error)
        stiffness = min(_STIFFNESS * evenness**2 * error / edge_length, _MAX_STIFFNESS)
        penalty, strain = (stiffness + _MIN_STIFFNESS) * bending, surface.controls - whole.points
        yield PAUSE
        steps = solve_step(pulls, penalty, strain, _DAMPING, moves)
        surface = LimitSurface(surface.stencils, surface.controls + steps)
    yield 0.9
    stencils = yield from Stencils.subdividing(whole.topology, _MIN_MEASURED_QUADS)
    return CageFit(cage, LimitSurface(stencils, surface.controls), scan, edge_length, notes)


def _require_fittable(cage: Cage, scan: TriangleMesh) -> None:
    if not len(cage.topology.sizes):
        raise FitError("The cage has no faces. Make the cage active, and select the scan with it")
    if len(cage.points) > MAX_CAGE_VERTICES:
        raise FitError(
            f"The cage has {len(cage.points):,} vertices, and the limit is {MAX_CAGE_VERTICES:,}. "
            "Select the scan first and the cage last"
        )
    if not np.isfinite(cage.points).all():
        raise FitError("Some of the cage's vertices have no valid position. Delete them")
    if cage.is_pinned[cage.topology.corners].all():
        raise FitError("Every vertex of the cage is pinned. Free some, or use no vertex group")
    own = TriangleMesh(cage.points[cage.topology.corners], scan.triangles[:0])
    if own.size <= 1e-6 * scan.size:
        raise FitError("The cage has no size. Check that its scale is not zero")
    if (
        length(own.placement.shift - scan.placement.shift)
        > _MAX_DISTANCE * (own.size + scan.size) / 2
    ):
        raise FitError("The cage lies far from the scan. Move it onto the scan first")


def _sample_count(controls: Floats) -> int:
    return int(np.clip(_SAMPLES_PER_VERTEX * len(controls), _MIN_SAMPLES, _MAX_SAMPLES))


def _bending(whole: WholeCage) -> sparse.csr_array:
    """The quadratic form of the mean squared distance of a vertex from its neighbors' mean."""
    count = len(whole.points)
    laplacian = sparse.eye_array(count) - neighbor_means(count, whole.topology.edges)
    return sparse.csr_array(laplacian.T @ laplacian / count)


def _pulls(
    surface: LimitSurface, target: Target, edge_length: float, turn: int
) -> tuple[Pulls, float]:
    """What the target asks of the surface, both ways, and the RMS error."""
    (feet, is_used), (back, is_back) = (
        target.pulls_on(surface, edge_length),
        target.returns_to(surface, turn),
    )
    if not is_used.any():
        raise FitError("No part of the scan lies over the cage. Move the cage onto the scan")
    fine = sparse.vstack([surface.weights_of(feet), surface.weights_of(back)], format="csr")
    weights = np.r_[is_used / is_used.sum(), _RETURN_WEIGHT * is_back / len(is_back)]
    normals, heights = np.vstack([feet.normals, back.normals]), np.r_[feet.heights, back.heights]
    pulls = Pulls(fine @ surface.stencils.matrix, normals, heights, weights)
    return pulls, rms(length(feet.offsets[is_used]))
