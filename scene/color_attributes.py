"""Which of a mesh's color attributes is active, and which is rendered.

Exporters take the active one. So the artist's own colors keep both roles when regions are painted.
"""

import bpy

ERROR_COLORS, REGION_COLORS = "fit_color", "fit_region_color"


def assign_color_roles(mesh: bpy.types.Mesh, fallback: str = "") -> None:
    """Keep the artist's colors active and rendered. Without any, make `fallback` active."""
    colors = mesh.color_attributes
    present = [attribute.name for attribute in colors]
    painted = [name for name in present if name not in (ERROR_COLORS, REGION_COLORS)]
    allowed = painted or present
    if colors.default_color_name not in allowed:
        if colors.active_color_name in allowed:
            colors.default_color_name = colors.active_color_name
        else:
            colors.default_color_name = allowed[0] if allowed else ""
    if fallback and not painted:
        colors.active_color_name = fallback
    elif colors.active_color_name not in allowed:
        colors.active_color_name = colors.default_color_name


def shows_region_colors(obj: bpy.types.Object) -> bool:
    """Whether Solid view can show the object's regions by itself, with no overlay."""
    if obj.type != "MESH" or not obj.data.polygons:
        return False
    return obj.data.color_attributes.active_color_name in (ERROR_COLORS, REGION_COLORS)
