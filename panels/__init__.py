"""The sidebar, the menus and the viewport legend."""

from . import edge_colors, legend, menus, regions, sidebar, toolbar

_PARTS = (edge_colors, legend, menus, sidebar, regions, toolbar)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
