"""Mending a welded mesh, so that it bounds its part as a CAD kernel needs it to."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Indices
from .bodies import with_bodies_outward
from .connectivity import seam_width
from .cracks import welded, without_t_junctions
from .halfedge_mesh import HalfedgeMesh
from .manifold import manifold_part
from .slivers import without_caps, without_null_edges

_CRACK = 2e-5  # Of the size. Exporters that mesh each face by itself leave gaps this wide.
_MAX_ROUNDED_CRACK = 5e-4  # Of the size. A coarser grid of coordinates is a modeler's.


@dataclass(frozen=True, eq=False)
class Repair:
    mesh: HalfedgeMesh  # Manifold, and facing outward.
    sources: Indices  # The given triangle that each of its own is part of.
    counts: dict[str, int]  # Of each kind of defect that was mended, if there was any.

    @classmethod
    def of(cls, given: HalfedgeMesh, is_scan: bool) -> "Repair":
        """Mend a mesh of size 1. Only a scan has debris: an asset's small pieces belong to it."""
        seam = seam_width(given)
        crack = seam + _CRACK * (not is_scan) + min(given.quantization, _MAX_ROUNDED_CRACK)
        mesh, cracks = (given, 0) if is_scan else welded(given, crack)
        proper, sources = without_null_edges(mesh, seam)
        mesh, parts = without_t_junctions(proper, crack)
        junctions, sources = len(parts) - len(sources), sources[parts]
        touching = int(np.count_nonzero(mesh.on_crowded_edges))
        mesh, kept = manifold_part(mesh, is_scan)
        mesh, hosts = without_caps(mesh, seam)
        caps = (len(kept) - len(hosts)) // 2 + len(hosts) - len(np.unique(hosts))
        mesh, inside_out = with_bodies_outward(mesh)
        counts = {
            "cracks": cracks,
            "t_junctions": junctions,
            "slivers": len(given.triangles) - len(proper.triangles) + caps,
            "touching_vertices": touching,
            "bodies_inside_out": inside_out,
        }
        return cls(mesh, sources[kept][hosts], {kind: n for kind, n in counts.items() if n})
