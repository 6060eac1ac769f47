"""What the two fillet operators share: their input, and walls that the artist names."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import StringProperty

from ..core.base.progress import Work
from .layouts import section
from .properties import fit_names

if TYPE_CHECKING:
    from ..core.fillets.fitting import FilletFit
    from ..scene.whole_mesh import WholeMesh

_WALLS = ("wall_1", "wall_2", "wall_3")


def _wall_option(name: str, use: str) -> Any:
    return StringProperty(
        name=name,
        description=f"An earlier fit to use as {use}. Empty finds it in the mesh",
        search=fit_names,
        options={"SKIP_SAVE"},
    )


class WallOptions:
    cached: Any

    wall_1: _wall_option("First", "a wall")
    wall_2: _wall_option("Second", "the other wall")
    wall_3: _wall_option("Third", "a corner's third wall")

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return None if context.mode == "EDIT_MESH" else "Select the fillet's faces in Edit Mode"

    def draw_wall_options(self, layout: bpy.types.UILayout) -> None:
        if body := section(layout, "Walls"):
            for name in _WALLS:
                body.prop(self, name, placeholder="Automatic")

    def named_walls(self, context: bpy.types.Context) -> list[Any]:
        """The surfaces of the fits that the artist has named."""
        from ..scene.stored_fits import fit_named, surface_of

        names = dict.fromkeys(filter(None, (getattr(self, wall) for wall in _WALLS)))
        return [surface_of(fit_named(context, name)) for name in names]

    def fit_fillet(
        self, context: bpy.types.Context, whole: "WholeMesh", **options: Any
    ) -> Work["FilletFit"]:
        """Fit the selected fillet between any named walls. `options` go to `FilletRequest`."""
        from ..core.fillets.fitting import fit_selection
        from ..core.fillets.request import FilletRequest

        request = FilletRequest(walls=self.named_walls(context), **options)
        key = whole.selected.tobytes(), request.key()
        work = fit_selection(whole.mesh, whole.selected, request)
        return (yield from self.cached(key, whole.mesh, work))
