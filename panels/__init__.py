"""The sidebar, the menus and the viewport legend."""

from . import curve_overlay, legend, menus, region_list, region_overlay, sidebar, toolbar

_MODULES = (legend, curve_overlay, region_overlay, menus, sidebar, region_list, toolbar)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
