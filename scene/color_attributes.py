"""Which of a mesh's color attributes is active, and which is rendered.

Exporters take the active one. So the artist's own colors keep both roles when regions are painted.
"""

import bpy

ERROR_COLORS, REGION_COLORS = "fit_color", "fit_region_color"


def choose_colors(mesh: bpy.types.Mesh, own: str = "") -> None:
    """Give both roles to painted colors if there are any, and else to the add-on's `own`."""
    colors = mesh.color_attributes
    present = [attribute.name for attribute in colors]
    painted = [name for name in present if name not in (ERROR_COLORS, REGION_COLORS)]
    allowed = painted or present
    if colors.default_color_name not in allowed:
        is_usable = colors.active_color_name in allowed
        colors.default_color_name = colors.active_color_name if is_usable else (*allowed, "")[0]
    if own and not painted:
        colors.active_color_name = own
    elif colors.active_color_name not in allowed:
        colors.active_color_name = colors.default_color_name


def shows_region_colors(obj: bpy.types.Object) -> bool:
    """Whether Solid view can show the object's regions by itself, with no overlay."""
    if obj.type != "MESH" or not obj.data.polygons:
        return False
    return obj.data.color_attributes.active_color_name in (ERROR_COLORS, REGION_COLORS)
