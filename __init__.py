"""Surface Fit: the clean surface that part of a mesh was meant to be.

Nothing is imported at module level, so that `surface_fit.core` loads without Blender.
"""


def register() -> None:
    from . import operators, panels

    operators.register()
    panels.register()


def unregister() -> None:
    from . import operators, panels

    panels.unregister()
    operators.unregister()
