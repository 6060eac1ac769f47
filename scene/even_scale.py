"""Reading a mesh as its modifiers see it: without the stretch of an uneven scale."""

from dataclasses import dataclass, replace

import bpy
import numpy as np

from ..core.base.arrays import SINGLE_PRECISION, Floats, unit
from ..core.editing.resizing.finishing import FinishedEdit
from .whole_mesh import WholeMesh

_SAME_SCALE = 10 * SINGLE_PRECISION  # A turned matrix with an even scale is rounded by less.


@dataclass(frozen=True, eq=False)
class Stretch:
    """What an object's uneven scale does in world space. It keeps volumes, and turns nothing."""

    matrix: Floats | None  # (3, 3), symmetric. None if the scale is even, or flattens the mesh.

    @classmethod
    def of(cls, obj: bpy.types.Object) -> "Stretch":
        linear = np.array(obj.matrix_world, float)[:3, :3]
        if not np.isfinite(linear).all():
            return cls(None)
        axes, scales, _ = np.linalg.svd(linear)
        if not _SAME_SCALE < scales[-1] / (scales[0] or 1) < 1 - _SAME_SCALE:
            return cls(None)
        return cls(axes * (scales / np.cbrt(scales.prod())) @ axes.T)

    def removed_from(self, whole: WholeMesh) -> WholeMesh:
        if self.matrix is None:
            return whole
        points = whole.mesh.points @ np.linalg.inv(self.matrix)
        return replace(whole, mesh=replace(whole.mesh, points=points))

    def applied_to(self, edit: FinishedEdit) -> FinishedEdit:
        """An edit of the unstretched mesh, in world space. Its setbacks stay unstretched."""
        if self.matrix is None:
            return edit
        return replace(
            edit,
            points=edit.points @ self.matrix,
            source_points=edit.source_points @ self.matrix,
            normals=unit(edit.normals @ np.linalg.inv(self.matrix)),
        )
