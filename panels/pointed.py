"""What lies under the pointer for each tool. What was found once is known again at once."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import bpy
import numpy as np

from ..core.base.arrays import Floats, Mask, mask_of
from ..core.base.progress import Work
from ..core.mesh.ray_casting import ray_cast
from ..operators.face_edits import face_reader
from ..operators.face_tool import FACE_TOOL
from ..operators.pick import TOOL
from ..scene.record_text import length_text, shape_label

if TYPE_CHECKING:
    from ..core.segmentation.segmenting import Segmenter
    from ..scene.whole_mesh import WholeMesh

_UNDER = 1e-4  # Of the size. A ray that starts so far under a face does not hit that.


@dataclass(frozen=True, eq=False)
class Pointed:
    cells: Mask
    corners: Floats  # Of their triangles, as a shader takes them.
    label: str = ""
    handle: Floats | None = None  # (2, 3): a point on it, and the direction to drag that in.


def _corners(whole: "WholeMesh", cells: Mask) -> Floats:
    mesh = whole.mesh
    return np.ascontiguousarray(mesh.points[mesh.triangles[cells].ravel()], np.float32)


@dataclass(eq=False)
class SurfaceFinder:
    """Finds the surface that a click of Select Surface would take."""

    whole: "WholeMesh"
    _segmenter: "Segmenter | None" = None
    _found: dict[tuple[str, float], list[Pointed]] = field(default_factory=dict)

    def at(self, context: bpy.types.Context, cell: int) -> Work[Pointed]:
        from ..core.segmentation.segmenting import Segmenter
        from ..core.segmentation.selecting import select_surfaces

        tool = context.workspace.tools.from_space_view3d_mode("EDIT_MESH")
        settings, visible = tool.operator_properties("surface_fit.grow"), self.whole.visible
        shape, tolerance = settings.shape, settings.tolerance
        found = self._found.setdefault((shape, tolerance), [])
        if not any(own.cells[cell] for own in found):
            self._segmenter = self._segmenter or (
                yield from Segmenter.of(self.whole.submesh(visible))
            )
            cells = mask_of(np.array([cell]), len(visible))
            grown = yield from select_surfaces(
                self._segmenter, cells[visible], shape, False, tolerance
            )
            cells[visible] |= grown.selected
            found.append(Pointed(cells, _corners(self.whole, cells)))
        return next(own for own in found if own.cells[cell])


@dataclass(eq=False)
class FaceFinder:
    """Finds the face that Change Faces would drag, with its size."""

    whole: "WholeMesh"

    def at(self, context: bpy.types.Context, cell: int) -> Work[Pointed]:
        seed = mask_of(np.array([cell]), len(self.whole.visible))
        faces = yield from (yield from face_reader(self.whole)).around(seed)
        face = int((chosen := faces.faces_under(seed)).argmax())
        cells = mask_of(faces.cells[faces.triangles_of(chosen)], len(seed)) & self.whole.visible
        surface, facets = faces.surfaces[face], faces.mesh.facets[faces.cells == cell]
        label, point = shape_label(surface.name), faces.placement(facets.centers[0])
        scale, normal = faces.placement.scale, facets.normals[0]
        if radius := faces.face_radii[face]:
            label += f"  Ø {length_text(context.scene, 2 * scale * radius, 4)}"
        elif hit := ray_cast(self.whole.mesh, point - _UNDER * scale * normal, -normal):
            label += f"  {length_text(context.scene, hit[1] + _UNDER * scale, 4)} thick"
        return Pointed(cells, _corners(self.whole, cells), label, np.array([point, normal]))


FINDERS: dict[str, type[SurfaceFinder | FaceFinder]] = {TOOL: SurfaceFinder, FACE_TOOL: FaceFinder}
