"""Telling the true faces of an exact mesh from surfaces that fit its vertices by chance."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import TINY, Floats, Indices, dot, indices_by_label, rms
from ...surfaces.analytic import Model
from ...surfaces.cone import Cone
from ...surfaces.sphere import Sphere
from ...surfaces.torus import Torus
from ..cells.cell_graph import Region
from ..cells.coplanar_facets import EXPORT_ERROR
from .growing import ERRORS_PER_TOLERANCE, ExactGrower, tilts

_SURE_REDUNDANCY = 12  # Vertices beyond the parameters. Not even symmetry gives this many.
_FIRM_REDUNDANCY = 3  # As a cylinder of three facets has.
_MAX_TILT_PER_SLOPE = 0.75  # A flatter polygon lies across a cone's axis, and is a plane.
_MIN_EVIDENCE = 7.0  # Odds of a thousand to one, since a part offers hundreds of seeds.
_STEP_PER_SAG = 8.0  # An arc's next vertex is this many sags off the plane of the facet before.
_MIN_ODDS = 2.0  # Rounding can exceed the sag of a fine mesh, whose vertices still count.
_MAX_GENTLE_TILT = np.radians(19)  # A square corner's bevel of three segments has 15°.
_MAX_TORUS_TILT = np.radians(25)  # The same at a corner of a facet that is curved both ways.
_MIN_STEEP_FACETS, _MIN_STEEP_RING = 5, 7  # Fewer are chamfered flats, or a hex socket.
_MIN_LONE = 4  # Triangles. Fewer may be the corners between chamfers.
_MAX_CHAMFERED_FACES = 32  # A chamfered cube has 26.
_MAX_SPHERE_TILT = np.radians(28)  # A sphere of 8 segments has less, and a chamfered cube more.
_MIN_FLAT_TILT = np.radians(15)  # Exporters divide a curved face more finely.
_MIN_CHAMFER_SHARE = 0.28  # Of the polygons. A chamfered cube's corners are 8 of 26.
_MAX_ARC_RATIO = 1.1  # Between the facets of a curved face that is divided evenly.
_MAX_RING_SPREAD = 0.05  # Radians along a profile, or a share of a band. More makes two rings.
_MIN_TAPER = 20.0  # Of a region's tolerance. Rounding alone gives a cylinder less than one.
_LOOSER = 4.0  # The factor on the tolerance by which a region is tested for a clear border.
_MAX_GROWTH = 1.6  # Of the area, at the looser tolerance. A patch of a freeform surface doubles.


@dataclass(frozen=True, eq=False)
class Candidate:
    region: Region
    evidence: float  # The log of the odds against its vertices lying so near a surface by chance.
    redundancy: int  # The number of its vertices beyond the surface's parameters.

    @property
    def is_sure(self) -> bool:
        """Whether it has too many vertices to be an accident of symmetry."""
        return self.redundancy >= _SURE_REDUNDANCY

    @property
    def is_doubly_curved(self) -> bool:
        return isinstance(self.region.surface, Sphere | Torus)

    @property
    def is_doubtful(self) -> bool:
        """Whether it is a tiny cone, or a small sphere or torus. Those may span several faces."""
        return self.redundancy < (_SURE_REDUNDANCY if self.is_doubly_curved else _FIRM_REDUNDANCY)


def judge(grower: ExactGrower, region: Region) -> Candidate | None:
    """Weigh the evidence for a region. Return None if it may well be a coincidence.

    Each vertex beyond the surface's parameters might have been off by as much as a fold moves it.
    """
    graph, surface, cells = grower.graph, region.surface, region.cells
    sampled, vertex_count = graph.subsample(cells, 200), graph.vertex_count(cells)
    redundancy, points = vertex_count - len(surface.parameters), graph.samples(cells, 500).points
    sag = rms(surface.distance(graph.centers[sampled]))
    odds = max(_STEP_PER_SAG * sag * ERRORS_PER_TOLERANCE / region.tolerance, _MIN_ODDS)
    candidate = Candidate(region, redundancy * float(np.log(odds)), redundancy)
    if len(cells) < 3 or candidate.evidence < _MIN_EVIDENCE:
        return None
    if surface.is_nearly_simpler(points) and not _is_exact_taper(grower, candidate, points):
        return None
    if _rests_on_rings(grower, region, sampled, points) or _is_chamfered_solid(grower, region):
        return None
    if isinstance(surface, Cone) and not candidate.is_sure:
        slope = np.pi / 2 - abs(surface.half_angle)
        if graph.alignments(surface, sampled).min() < np.cos(_MAX_TILT_PER_SLOPE * slope):
            return None
    if not candidate.is_sure and _are_flats(grower, region, vertex_count >= 2 * len(cells)):
        return None
    if not (candidate.is_sure and graph.is_strip(cells)):
        wider = grower.spread(surface, cells, _LOOSER * region.tolerance)
        if graph.area(wider) > _MAX_GROWTH * graph.area(cells):
            return None
    return candidate


def _is_exact_taper(grower: ExactGrower, candidate: Candidate, points: Floats) -> bool:
    """Whether a cone that is all but a cylinder narrows by far more than its vertices are off."""
    cone, region = candidate.region.surface, candidate.region
    if not (isinstance(cone, Cone) and candidate.is_sure and grower.is_tight(region)):
        return False
    taper = np.ptp(cone.pose.local(points)[2]) * abs(np.tan(cone.half_angle))
    is_round = not Model.is_nearly_simpler(cone, points)
    return bool(is_round and taper > max(_MIN_TAPER * region.tolerance, EXPORT_ERROR))


def _is_chamfered_solid(grower: ExactGrower, region: Region) -> bool:
    """Whether wide flats take turns with narrow ones, as on a chamfered cube or hexagon.

    All vertices of such a solid lie on one sphere or cylinder, however many there are.
    """
    cells = region.cells
    if len(cells) > _MAX_CHAMFERED_FACES or isinstance(region.surface, Torus):
        return False
    angles = tilts(grower.graph, region.surface, cells)
    typical = np.average(angles, weights=grower.graph.areas[cells])
    if isinstance(region.surface, Sphere) and typical > _MAX_SPHERE_TILT:
        return True
    return bool(typical > _MIN_FLAT_TILT and np.mean(angles < typical / 2) > _MIN_CHAMFER_SHARE)


def _are_flats(grower: ExactGrower, region: Region, is_row: bool) -> bool:
    """Whether a few polygons may be planes that lie on one surface by symmetry.

    A flat between two chamfers lies on a cylinder, and a hex socket on a cone. `is_row` says
    whether they have as many vertices as a row of quads.
    """
    graph, cells = grower.graph, region.cells
    if isinstance(region.surface, Sphere | Torus) and is_row:
        return True
    if isinstance(region.surface, Sphere):
        return False
    # Flats are whole polygons. Uneven triangles through an exact surface are an exporter's.
    lone = np.count_nonzero(grower.coplanar.triangle_counts[cells] == 1)
    if isinstance(region.surface, Cone) and lone >= _MIN_LONE and grower.is_tight(region):
        return len(cells) < _MIN_STEEP_RING
    angles, wobbles = tilts(graph, region.surface, cells), grower.wobbles(cells)
    is_even = (angles - wobbles).max() < _MAX_ARC_RATIO * (angles + wobbles).min()
    if angles.max() < _MAX_GENTLE_TILT:
        return is_row and len(cells) <= 3 and not is_even
    if isinstance(region.surface, Torus) and angles.max() < _MAX_TORUS_TILT:
        return False
    is_ring = np.isin(graph.neighbors(cells), cells).sum() == 2 * len(cells)
    return not is_even or len(cells) < (_MIN_STEEP_RING if is_ring else _MIN_STEEP_FACETS)


def _rests_on_rings(grower: ExactGrower, region: Region, cells: Indices, points: Floats) -> bool:
    """Whether a sphere or torus rests only on the edges of a few coaxial cones.

    Any two rings lie on a sphere, and any three on a torus.
    """
    surface, slack = region.surface, 3 * region.tolerance
    if isinstance(surface, Sphere):
        normals, outward = grower.graph.normals[cells], surface.normal(grower.graph.centers[cells])
        axis = np.linalg.eigh(np.cov(normals.T * np.sign(dot(normals, outward))))[1][:, 0]
        heights = points @ axis
        spread = _MAX_RING_SPREAD * np.ptp(heights)
        return bool(np.minimum(heights - heights.min(), heights.max() - heights).max() < spread)
    if not isinstance(surface, Torus):
        return False
    angles = np.sort(surface.coordinates(points)[1])
    gaps = np.sort(np.diff(angles, append=angles[0] + 2 * np.pi))
    gaps = gaps[gaps > min(slack / (surface.minor_radius + TINY), _MAX_RING_SPREAD)][:-1]
    return 0 < len(gaps) < 3  # With none, the vertices are spread all along the profile.


def best_supported(grower: ExactGrower, candidates: list[Candidate]) -> list[Region]:
    """Choose disjoint regions among overlapping candidates, for the most evidence in all.

    Exact fits go first. A later one displaces those that it covers if it outweighs them together.
    """

    def rank(candidate: Candidate) -> tuple[bool, bool, float]:
        return not grower.is_tight(candidate.region), candidate.is_doubtful, -candidate.evidence

    candidates = sorted(candidates, key=rank)
    owners, counts = np.full(len(grower.graph), -1), np.zeros(len(candidates))
    evidence = np.array([candidate.evidence for candidate in candidates])
    for number, candidate in enumerate(candidates):
        cells = candidate.region.cells
        held = owners[cells]
        rivals, shared = np.unique(held[held >= 0], return_counts=True)
        is_covered = shared > counts[rivals] / 2
        if candidate.evidence > evidence[rivals] @ (shared / counts[rivals]):
            for rival in rivals[is_covered].tolist():
                lost = candidates[rival].region.cells
                owners[lost[owners[lost] == rival]] = -1
        cells = cells[owners[cells] < 0]
        if len(cells) > len(held) * (0.5 if candidate.is_sure else 0.75):
            owners[cells], counts[number] = number, len(cells)
    members = indices_by_label(owners, len(candidates))
    pairs = zip(candidates, members, strict=True)
    return [replace(candidate.region, cells=cells) for candidate, cells in pairs if len(cells)]
