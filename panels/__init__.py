"""The sidebar, the menus and the viewport's overlays."""

from . import (
    curve_overlay,
    legend,
    measure_overlay,
    menus,
    pick_highlight,
    region_list,
    region_overlay,
    sidebar,
    stepping_aside,
    toolbar,
)

_MODULES = (
    legend,
    curve_overlay,
    region_overlay,
    measure_overlay,
    stepping_aside,
    menus,
    region_list,
    sidebar,
    pick_highlight,
    toolbar,
)


def register() -> None:
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
