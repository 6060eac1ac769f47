"""Mending a welded mesh, so that it bounds its part as a CAD kernel needs it to."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Indices, mask_of
from .bodies import with_bodies_outward
from .connectivity import seam_width
from .cracks import welded, without_t_junctions
from .halfedge_mesh import HalfedgeMesh
from .manifold import manifold_part
from .slivers import without_caps, without_null_edges
from .spare_vertices import without_spare_vertices

_CRACK = 2e-5  # Of the size. Exporters that mesh each face by itself leave gaps this wide.
_NULL_EDGE = 6e-6  # Of the size. A shorter edge is lost in the tolerance of the faces beside it.
_MAX_ROUNDED_CRACK = 5e-4  # Of the size. A coarser grid of coordinates is a modeler's.


@dataclass(frozen=True, eq=False)
class Repair:
    mended: HalfedgeMesh  # The same surface as was given, without its cracks and slivers.
    sources: Indices  # The given triangle that each of its own is part of.
    mesh: HalfedgeMesh  # The part of it that bounds the part: manifold, and facing outward.
    kept: Indices  # The mended triangle that each of its own is.
    counts: dict[str, int]  # Of each kind of defect that was mended, if there was any.

    @classmethod
    def of(cls, given: HalfedgeMesh, is_scan: bool) -> "Repair":
        """Mend a mesh of size 1. Only a scan has debris: an asset's small pieces belong to it."""
        seam = seam_width(given)
        crack = seam + _CRACK * (not is_scan) + min(given.quantization, _MAX_ROUNDED_CRACK)
        mesh, cracks = (given, 0) if is_scan else welded(given, crack)
        proper, sources = without_null_edges(mesh, seam + _NULL_EDGE * (not is_scan))
        mesh, parts, junctions = without_t_junctions(proper, crack)
        mesh, hosts, tips = without_caps(mesh, seam)
        suspects = mask_of(np.r_[junctions, tips], len(mesh.points)) & (not is_scan)
        mended, left = without_spare_vertices(mesh, suspects, seam)
        mesh, kept = manifold_part(mended, is_scan)
        mesh, inside_out = with_bodies_outward(mesh)
        counts = {
            "cracks": cracks,
            "t_junctions": len(junctions),
            "slivers": len(given.triangles) - len(proper.triangles) + len(np.unique(tips)),
            "touching_vertices": int(np.count_nonzero(mended.on_crowded_edges)),
            "bodies_inside_out": inside_out,
        }
        counts = {kind: count for kind, count in counts.items() if count}
        return cls(mended, sources[parts][hosts][left], mesh, kept, counts)
