"""The Select Fillets operator."""

from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import EnumProperty

from ..core.base.errors import FitError
from ..core.base.progress import Work
from ..scene.record_text import length_text
from ..scene.sources import missing_edited_mesh, object_mode, source_objects
from .base_operator import BaseOperator, Steps
from .properties import length_option

if TYPE_CHECKING:
    from ..core.fillets.finding.search import FoundBevels
    from ..scene.whole_mesh import WholeMesh

NO_FILLETS = (
    "No fillets or chamfers were found. If there are some, select their faces yourself, "
    "or use Select Surface"
)


class SURFACE_FIT_OT_select_fillets(BaseOperator):
    """Select all the fillets and chamfers of the mesh, with the corners where they meet"""

    bl_idname = "surface_fit.select_fillets"
    bl_label = "Select Fillets"

    bend: EnumProperty(
        name="Edges",
        description="Which way the fillets have to bend",
        items=[
            ("ALL", "All", "On outer edges and in inner corners"),
            ("CONVEX", "Convex", "On outer edges"),
            ("CONCAVE", "Concave", "In inner corners"),
        ],
        options={"SKIP_SAVE"},
    )
    min_radius: length_option("Radius From", "Leave out the fillets that are smaller")
    max_radius: length_option("To", "Leave out the fillets that are larger. 0 sets no limit")

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return missing_edited_mesh(context)

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.row().prop(self, "bend", expand=True)
        column = layout.column(align=True)
        column.prop(self, "min_radius")
        column.prop(self, "max_radius", text="To" if self.max_radius else "To (Any)")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..scene.source_edits import select_only
        from ..scene.whole_mesh import WholeMesh

        meshes = [WholeMesh.of(obj) for obj in source_objects(context)]
        selections, radii, found_any = [], [], False
        for whole in meshes:
            found = yield from bevels_in(self, whole)
            chosen = found.chosen(self.min_radius, self.max_radius, self.bend)
            selected = found.faces(chosen) & whole.visible
            selections.append(whole.by_polygon(selected))
            labels = found.bevels.labels
            radii += [*found.bevels.radii[np.unique(labels[selected & (labels >= 0)])]]
            found_any |= bool((labels[whole.visible] >= 0).any())
        if not found_any:
            raise FitError(NO_FILLETS)

        with object_mode(context):
            for whole, selected in zip(meshes, selections, strict=True):
                select_only(context, whole.obj.data, selected)
        if radii:
            sizes = dict.fromkeys(length_text(context.scene, bound(radii)) for bound in (min, max))
            self.report({"INFO"}, f"Selected the fillets of radius {' to '.join(sizes)}")
        else:
            self.warn(["No fillet bends that way and has such a radius, so none is selected"])


def bevels_in(operator: BaseOperator, whole: "WholeMesh") -> Work["FoundBevels"]:
    """All the bevels of a mesh, kept for the redo panel."""
    from ..core.fillets.finding.search import find_bevels

    return operator.cached("bevels", whole.mesh, find_bevels(whole.mesh, whole.polygons))
