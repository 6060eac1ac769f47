"""The Make Editable operator."""

import bpy

from ..core.base.errors import FitError
from ..core.base.progress import subtask
from ..scene.record_text import length_text
from ..scene.sources import missing_source, source_objects, unique_by_data
from .base_operator import BaseOperator, Steps
from .select_fillets import NO_FILLETS, bevels_in


class SURFACE_FIT_OT_make_editable(BaseOperator):
    """Replace the selected bevels, or else all of them, with sharp edges and a Bevel modifier"""

    bl_idname = "surface_fit.make_editable"
    bl_label = "Make Editable"

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return missing_source(context)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.resizing.resizer import NewSize, Resizer
        from ..scene.bevel_modifier import BevelPlan, users_of
        from ..scene.even_scale import Stretch
        from ..scene.mathutils_routines import overlap
        from ..scene.modifier_bindings import require_unbound
        from ..scene.source_edits import modifier_warnings, require_editable
        from ..scene.whole_mesh import WholeMesh

        if len(objects := unique_by_data(source_objects(context))) > 1:
            raise FitError("This works on one object, and several objects are selected. Select one")
        require_editable(objects)
        if context.mode == "OBJECT" and any(
            obj.mode != "OBJECT" for obj in context.view_layer.objects
        ):
            raise FitError("Another object is not in Object Mode. Switch it to Object Mode first")
        require_unbound(users_of(objects[0].data))
        whole = WholeMesh.of(objects[0])
        stretch = Stretch.of(whole.obj)  # The modifier will work before the object's scale.
        whole = stretch.removed_from(whole)
        chosen = whole.selected
        if chosen[whole.visible].all() or not (chosen.any() and len(whole.mesh.triangles)):
            found = yield from subtask(bevels_in(self, whole), 0, 0.5)
            if not (chosen := found.faces(found.chosen()) & whole.visible).any():
                raise FitError(NO_FILLETS)
        resizer = yield from subtask(Resizer.of(whole.mesh, whole.polygons, chosen), 0.5, 0.3)
        resized = yield from subtask(resizer.resized(NewSize(0, 1), overlap, False), 0.8, 0.1)
        yield 0.9
        warnings = modifier_warnings(objects)
        edit = stretch.applied_to(resized.edit)
        width = BevelPlan.of(whole, edit, chosen, *resizer.modifier_profile).apply(context)

        widest = length_text(context.scene, width)
        self.report({"INFO"}, f"Edges with a Bevel modifier of up to {widest}: {resized.count}")
        if whole.obj.data.shape_keys:
            warnings.append(
                "The modifier works after the shape keys, so they no longer bend the bevels"
            )
        if resizer.has_both_kinds:
            warnings.append("One modifier has one profile, so chamfers and fillets now look alike")
        self.warn([*resized.warnings, *warnings])
