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
from .vertex_blends import fill_patch, roll_around, support_of


def junction_at(
    corner: SharpCorner, by_edge: Mapping[SharpEdge, Blend], edit: MeshEdit, sources: Indices
) -> Work[Junction]:
    """End the fillets at a corner. New faces take their data from the triangles `sources`."""
    blends = {
        coedge: by_edge[coedge.edge] if coedge.is_forward else by_edge[coedge.edge].reversed()
        for coedge in corner.coedges
        if coedge.edge in by_edge
    }
    junction = Junction(corner, edit, sources, blends)
    rounded = list(blends)
    if corner.is_kept:
        junction.cross_edges = {coedge: np.array([coedge.vertex]) for coedge in corner.coedges}
        if blended := [coedge for coedge in corner.coedges if coedge.edge.is_blended]:
            taper(junction, blended[0])
    elif not rounded:
        junction.cross_edges = dict.fromkeys(corner.coedges, _sharp_vertex(junction))
    elif len(rounded) == 1:
        end_on_faces(junction, rounded[0])
    elif len(rounded) == 2 and can_share(junction, *rounded):
        if not cut_unequal(junction, *rounded):
            share_profile(junction, *rounded)
    elif support := support_of(junction):
        roll_around(junction, support)
    else:
        yield from fill_patch(junction)
    return junction


def _sharp_vertex(junction: Junction) -> Indices:
    """A vertex at the corner. It is an old one if the corner uses up an edge."""
    region = junction.corner.region
    far = np.array([coedge.edge.vertices[-1 - coedge.end] for coedge in junction.corner.coedges])
    is_here = length(region.mesh.points[far] - junction.corner.point) < 2 * region.tolerance
    here = far[is_here & ~region.in_band[far]]
    return here[:1] if len(here) else junction.add(junction.corner.point[None])
