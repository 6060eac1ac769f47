"""Taking from a reading the forms that its costs allow, but that no designer made."""

import numpy as np

from ...base.arrays import length, mask_of, rms
from .forms import SingleFace
from .reading import FREEFORM, Reading
from .rough_scan import FREEFORM_COST, REACH

_MAX_DENT_TURN = np.radians(13)  # RMS. The side of a hexagon turns from its cylinder by 17°.
_MIN_NEAR_SHARE = 0.75  # Of a dent. The rest may be too deep for its face.
_END_BENDS = 0.002, 0.01  # Those of rounds with a seventh and a fifteenth of the size as radius.
_MAX_VAGUE = 1.5  # Of the root of its area. The outline of a dent or a handle is shorter.
_CLOSE_FIT = 0.15  # In tolerances. A chance fit is off by more at most of its cells.
_SAMPLES = 300  # A work limit on the cells that stand for a face.


def merge_dents(reading: Reading) -> None:
    """Merge each face into a larger neighbor that only a warp or a dent tells it from."""
    scan, forms, homes = reading.scan, reading.forms, np.arange(len(reading.forms))
    for pair in scan.graph.adjacent_labels(reading.labels):
        parts = {n: np.flatnonzero(reading.labels == n) for n in homes[pair].tolist()}
        small, *larger = sorted(parts, key=lambda n: scan.graph.area(parts[n]))
        if not (larger and len(parts[small]) and isinstance(forms[small], SingleFace)):
            continue
        large, some = larger[0], scan.graph.subsample(parts[small], _SAMPLES)
        distances, normals = forms[large].offsets(scan, some)
        is_near = np.mean(np.abs(distances) < REACH * scan.tolerance) > _MIN_NEAR_SHARE
        if is_near and rms(length(forms[small].offsets(scan, some)[1] - normals)) < _MAX_DENT_TURN:
            cells = np.r_[parts[small], parts[large]]
            reading.set_form(large, forms[large].refitted(scan, cells), cells)
            homes[homes == small] = large


def free_chance_forms(reading: Reading) -> None:
    """Free the forms that fit loosely, and mostly end where the scan bends no more than on them."""
    scan, mesh, labels = reading.scan, reading.scan.mesh, reading.labels
    is_border = (labels[:, None] != labels[mesh.opposite_faces]) & (mesh.opposite_faces >= 0)
    for form, cells in zip(reading.forms, reading.members(), strict=True):
        if isinstance(form, SingleFace) and reading.is_square(form):
            continue
        if len(edges := mesh.halfedges[is_border & mask_of(cells, len(labels))[:, None]]):
            some, spans = (
                scan.graph.subsample(cells, _SAMPLES),
                length(np.subtract(*mesh.points[edges.T])),
            )
            usual = np.median(scan.bends[mesh.triangles[some]])
            vague = spans @ (
                scan.bends[edges].mean(axis=1) < min(_END_BENDS[0] + 2 * usual, _END_BENDS[1])
            )
            is_loose = np.median(np.abs(form.offsets(scan, some)[0])) > _CLOSE_FIT * scan.tolerance
            if is_loose and vague > max(
                spans.sum() / 2, _MAX_VAGUE * np.sqrt(scan.graph.area(cells))
            ):
                reading.labels[cells], reading.costs[cells] = FREEFORM, scan.freeform_costs[cells]


def join_fragments(reading: Reading) -> None:
    """Give each piece that a gap has cut off to the largest form, if it mostly lies on that."""
    scan, graph, members = reading.scan, reading.scan.graph, reading.members()
    if members and (pieces := graph.components()).any():
        label = int(np.argmax([graph.area(own) for own in members]))
        costs = reading.forms[label].costs(scan, np.arange(len(graph)))
        votes = np.bincount(pieces, graph.areas * np.sign(FREEFORM_COST - costs))
        is_on = (votes > 0)[pieces] & ~np.isin(pieces, pieces[members[label]])
        reading.set_form(label, reading.forms[label], np.flatnonzero(is_on))
