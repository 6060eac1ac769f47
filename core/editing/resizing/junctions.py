"""How the new fillets end at a corner of the sharp part.

| Fillets | They end |
|---|---|
| None | In the corner itself |
| One | On the faces opposite, in a tip, or by tapering into faces that stay as they are |
| Two alike | In one profile that they share, mitered or straight |
| Two of unequal depth | The deeper one on the other, and then on that one's wall |
| Two alike, and one that is larger or bends the other way | Rolling around that one |
| Any others | In a patch, which is a ball where one fits |
"""

from collections.abc import Mapping

import numpy as np

from ...base.arrays import Indices, length
from ...base.progress import Work
from ...fillets.sharp.traced_part import TracedPart
from ...part.faults import Defect
from ...part.rolling_ball import NoRoomError
from .ends import end_on_faces, taper
from .fillet import Fillet
from .junction import Junction
from .mesh_edit import MeshEdit
from .miters import can_share, cut_unequal, share_profile
from .vertex_blends import carrier_of, fill_patch, roll_around


def junction_at(
    traced: TracedPart, corner: int, fillets: Mapping[int, Fillet], edit: MeshEdit, sources: Indices
) -> Work[Junction]:
    """End the fillets at a corner. New faces take their data from the triangles `sources`."""
    around = traced.corners[corner]
    leaving = {
        own: fillets[own.edge] if own.is_forward else fillets[own.edge].reversed()
        for own in around
        if own.edge in fillets
    }
    junction = Junction(traced.part, corner, around, leaving, traced, edit, sources)
    try:
        yield from _end_fillets(junction)
    except NoRoomError:  # Its points may be far off, wherever Newton's method gave up.
        raise junction.failure(Defect.NO_ROOM) from None
    return junction


def _end_fillets(junction: Junction) -> Work[None]:
    traced, around, rounded = junction.traced, junction.around, list(junction.balls)
    if traced.is_held(around):
        junction.cross_edges = {coedge: np.array([traced.vertex_at(coedge)]) for coedge in around}
        if blended := [coedge for coedge in around if coedge.edge in traced.blends]:
            taper(junction, blended[0])
    elif not rounded:
        junction.cross_edges = dict.fromkeys(around, _sharp_vertex(junction))
    elif len(rounded) == 1:
        end_on_faces(junction, rounded[0])
    elif len(rounded) == 2 and can_share(junction, *rounded):
        if not cut_unequal(junction, *rounded):
            share_profile(junction, *rounded)
    elif carrier := carrier_of(junction):
        roll_around(junction, carrier)
    else:
        yield from fill_patch(junction)


def _sharp_vertex(junction: Junction) -> Indices:
    """A vertex at the corner. It is an old one if the corner uses up an edge."""
    region = junction.traced.region
    far = np.array([junction.traced.vertex_at(coedge.twin) for coedge in junction.around])
    is_here = length(region.mesh.points[far] - junction.point) < 2 * region.tolerance
    here = far[is_here & ~region.in_band[far]]
    return here[:1] if len(here) else junction.add(junction.point[None])
