"""The sidebar, the menus and the viewport legend."""

from . import curve_overlay, legend, menus, region_list, region_overlay, sidebar, toolbar

_PARTS = (legend, curve_overlay, region_overlay, menus, sidebar, region_list, toolbar)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
