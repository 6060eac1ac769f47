"""The sidebar, the menus and the viewport legend."""

from . import legend, lines, menus, region_overlay, regions, sidebar, toolbar

_PARTS = (legend, lines, region_overlay, menus, sidebar, regions, toolbar)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
