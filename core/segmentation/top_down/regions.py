"""The regions of a rough scan: forms are proposed, and the shortest description chooses.

1. Each area that no form describes yet votes for a revolve, and for planes.
2. Each proposal takes the cells that it describes more cheaply, the most promising first.
3. The forms are refitted and their borders moved. One that does not pay for itself is dissolved.
4. That is repeated on what is left: with a vote for an extrusion, and then with other primitives.
5. The forms are squared up. Fillets and the ends of thin walls follow from the faces beside them.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.arrays import Indices, indices_by_label
from ...base.progress import PAUSE, Work, collected, subtask
from ..cells.cell_graph import Region, labels_of, relabeled
from ..fits.quick_fits import fit_region, usual_tolerance
from .extrusions import voted_extrusion
from .fillets import add_fillets
from .forms import Form, SingleFace
from .like_features import with_shared_profiles
from .lone_faces import without_lone_faces
from .planes import voted_planes
from .pruning import free_chance_forms, join_fragments, merge_dents
from .reading import FREEFORM, Reading
from .revolves import voted_revolve
from .rims import add_rims
from .rough_scan import FREEFORM_COST, RoughScan
from .squaring import square_up
from .swept_form import SweptForm

Proposal = tuple[Form, Indices]  # With the cells that it starts from.

_ROUNDS = 4
_EXTRUDING_ROUND = 1  # Before it, the wall of a can would be taken from its revolve.
_FIRST_CURVED_ROUND = 2  # Before it, a bore would be taken from the revolve that it is part of.
_MAX_AREAS, _MAX_FITS = 24, 8  # Work limits on the areas that vote, and are fitted, in one round.
_MAX_DISSOLVED = 30.0  # In face prices. A work limit: a larger piece always pays for itself.
_MAX_GROWTH = 1.6  # Of a true face. A plane on a cylinder grows by 2.4, and one on a ball by 6.
_MAX_SQUARE_GROWTH = 2.3  # Few planes are square to the main directions by chance.
_SAMPLES = 300  # A work limit on the cells that stand for a face.


def top_down_regions(
    scan: RoughScan, hints: Sequence[Region], smallest_radius: float
) -> Work[list[Region]]:
    """The regions of a scan. `hints` are some that were found another way, and may be poor."""
    reading, tried = Reading.blank(scan), set[bytes]()
    for done in range(_ROUNDS):
        areas = [own for own in _undescribed_areas(reading) if own.tobytes() not in tried]
        tried |= {own.tobytes() for own in areas}
        proposals = yield from subtask(_voted_forms(reading, areas), done / _ROUNDS, 0)
        if done == _EXTRUDING_ROUND:
            proposals += yield from collected(_extrusions(reading))
        if done >= _FIRST_CURVED_ROUND:
            given = hints if done == _FIRST_CURVED_ROUND else ()
            proposals += yield from collected(_fitted_faces(reading, given))
        for form, cells in sorted(proposals, key=lambda own: -reading.promise(*own)):
            yield PAUSE
            if reading.promise(form, cells) > scan.face_price and _has_end(reading, form, cells):
                reading.offer(form, cells)
        yield from _settle(reading)
    free_chance_forms(reading)
    join_fragments(reading)
    square_up(reading)
    yield from add_fillets(reading, smallest_radius)
    add_rims(reading)
    regions = [*_regions(reading)]
    return relabeled(regions, without_lone_faces(scan.graph, labels_of(regions, len(scan.graph))))


def _undescribed_areas(reading: Reading) -> list[Indices]:
    """The connected sets of cells that are freeform or off their forms, the largest first."""
    scan = reading.scan
    pieces = scan.mesh.face_components(reading.costs >= FREEFORM_COST)
    areas = np.bincount(pieces + 1, scan.graph.areas)[1:]
    members = indices_by_label(pieces, len(areas))
    return [members[n] for n in np.argsort(-areas)[:_MAX_AREAS] if areas[n] > scan.face_price]


def _voted_forms(reading: Reading, areas: Sequence[Indices]) -> Work[list[Proposal]]:
    scan, directions, proposals = reading.scan, reading.directions(), list[Proposal]()
    revolves = yield from collected(voted_revolve(scan, own, directions) for own in areas)
    revolves = yield from with_shared_profiles(reading, areas, revolves)
    for revolve, cells in zip(revolves, areas, strict=True):
        yield PAUSE
        if revolve:
            proposals.append((revolve, cells[revolve.costs(scan, cells) < FREEFORM_COST]))
        proposals += voted_planes(scan, cells)
    return proposals


def _extrusions(reading: Reading) -> Iterator[Proposal]:
    """The extrusion that all but the revolves agree on. Its flats have been taken as planes."""
    scan = reading.scan
    is_turned = np.array([*(isinstance(form, SweptForm) for form in reading.forms), False])
    cells = np.flatnonzero(~is_turned[reading.labels])
    form = voted_extrusion(scan, cells, reading.directions())
    if form and len(cells := cells[form.costs(scan, cells) < FREEFORM_COST]):
        yield form, cells


def _fitted_faces(reading: Reading, hints: Sequence[Region]) -> Iterator[Proposal]:
    """The hints, and the best primitive for each area that is left."""
    scan, found = reading.scan, [(hint.surface, hint.cells) for hint in hints]
    for cells in _undescribed_areas(reading)[:_MAX_FITS]:
        if fit := fit_region(scan.graph, cells, scan.tolerance / 3):
            found.append((fit.surface, cells))
    for surface, cells in found:
        if reading.promise(face := SingleFace.on(scan, surface, cells), cells) > scan.face_price:
            yield face.refitted(scan, cells), cells


def _has_end(reading: Reading, form: Form, cells: Indices) -> bool:
    """Whether a form is no chance fit to a freeform surface, which would hardly show an end."""
    limit = _MAX_SQUARE_GROWTH if reading.is_square(form) else _MAX_GROWTH
    return form.growth(reading.scan, cells) < limit


def _settle(reading: Reading) -> Work[None]:
    scan = reading.scan
    merge_dents(reading)
    for label, form in enumerate(reading.forms):
        if len(own := np.flatnonzero(reading.labels == label)):
            yield PAUSE
            reading.set_form(label, form.refitted(scan, own), own)
            reading.expand(label, own)
    reading.expand(FREEFORM, np.flatnonzero(reading.costs >= FREEFORM_COST))
    pieces = scan.graph.components(reading.labels)
    for cells in sorted(indices_by_label(pieces, pieces.max() + 1), key=scan.graph.area):
        if scan.graph.area(cells) < _MAX_DISSOLVED * scan.face_price:
            yield PAUSE
            reading.dissolve(cells)


def _regions(reading: Reading) -> Iterator[Region]:
    graph = reading.scan.graph
    for form, cells in zip(reading.forms, reading.members(), strict=True):
        if len(cells):
            faces = indices_by_label(form.faces_of(reading.scan, cells), len(form.surfaces))
            for surface, own in zip(form.surfaces, faces, strict=True):
                if len(own):
                    points = graph.centers[graph.subsample(cells[own], _SAMPLES)]
                    yield Region(surface, cells[own], usual_tolerance(surface.distance(points)))
