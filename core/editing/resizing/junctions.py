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
from ...fillets.sharp.corners import SharpCorner
from ...fillets.sharp.edges import SharpEdge
from .blends import Blend
from .ends import end_on_faces, taper
from .junction import Junction
from .mesh_edit import MeshEdit
from .miters import can_share, cut_unequal, share_profile
from .vertex_blends import carrier_of, fill_patch, roll_around


def junction_at(
    corner: SharpCorner, blends: Mapping[SharpEdge, Blend], edit: MeshEdit, sources: Indices
) -> Work[Junction]:
    """End the fillets at a corner. New faces take their data from the triangles `sources`."""
    arms = {
        dart: blends[dart.edge] if dart.is_forward else blends[dart.edge].reversed()
        for dart in corner.darts
        if dart.edge in blends
    }
    junction = Junction(corner, edit, sources, arms)
    rounded = list(arms)
    if corner.is_kept:
        junction.rims = {dart: np.array([dart.vertex]) for dart in corner.darts}
        if soft := [dart for dart in corner.darts if dart.edge.is_soft]:
            taper(junction, soft[0])
    elif not rounded:
        junction.rims = dict.fromkeys(corner.darts, _sharp_vertex(junction))
    elif len(rounded) == 1:
        end_on_faces(junction, rounded[0])
    elif len(rounded) == 2 and can_share(junction, *rounded):
        if not cut_unequal(junction, *rounded):
            share_profile(junction, *rounded)
    elif carrier := carrier_of(junction):
        roll_around(junction, carrier)
    else:
        yield from fill_patch(junction)
    return junction


def _sharp_vertex(junction: Junction) -> Indices:
    """A vertex at the corner. It is an old one if the corner uses up an edge."""
    site = junction.corner.site
    far = np.array([dart.edge.vertices[-1 - dart.end] for dart in junction.corner.darts])
    is_here = length(site.mesh.points[far] - junction.corner.point) < 2 * site.tolerance
    here = far[is_here & ~site.in_band[far]]
    return here[:1] if len(here) else junction.add(junction.corner.point[None])
