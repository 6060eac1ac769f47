"""What the sidebar says, and registration."""

import bpy
import pytest
import reference_primitives as primitives
import surface_fit
from operator_calls import fit
from source_meshes import add_source
from surface_fit.panels.legend import bar_heights
from surface_fit.scene.record_text import length_text, quality_rows, size_rows
from surface_fit.scene.records import shown_fit


def test_millimeter_scene_gives_the_same_fit_shown_in_millimeters():
    add_source(5 * primitives.mesh("CYLINDER")[0])
    first = fit()[1]
    bpy.context.scene.unit_settings.scale_length = 0.001
    second = fit()[1]
    assert first == second
    assert size_rows(bpy.context.scene, second) == [("Radius", "10 mm")]


@pytest.mark.parametrize(
    ("settings", "value", "text"),
    [
        ({}, 1.23456789, "1.2346 m"),
        ({}, 0.0125, "12.5 mm"),
        ({}, 2e-5, "20 µm"),
        ({"length_unit": "CENTIMETERS"}, 2, "200 cm"),
        ({"system": "IMPERIAL", "scale_length": 0.0254}, 30, "30 in"),
        ({"system": "NONE"}, 0.5, "0.5"),
    ],
)
def test_lengths_show_in_scene_units(settings, value, text):
    for name, setting in settings.items():
        setattr(bpy.context.scene.unit_settings, name, setting)
    assert length_text(bpy.context.scene, value) == text


def test_active_fit_is_shown_or_else_the_latest():
    add_source(*primitives.mesh("CYLINDER"))
    assert shown_fit(bpy.context) is None
    first, second = fit(shape="TORUS")[0], fit()[0]
    assert shown_fit(bpy.context) == second
    bpy.context.view_layer.objects.active = first
    assert shown_fit(bpy.context) == first


def test_fit_shows_although_its_collection_was_hidden():
    add_source(*primitives.mesh("PLANE"))
    fit()
    bpy.context.view_layer.layer_collection.children["Surface Fits"].exclude = True
    assert fit()[0].visible_get()


def test_damaged_record_gives_what_is_left():
    record = {"radius": "wide", "rms": float("nan"), "arc": 1, "histogram": [1, "x"], "count": []}
    assert size_rows(bpy.context.scene, record) == []
    assert quality_rows(bpy.context.scene, record) == [("Covered Arc", "57.3°")]
    assert bar_heights(record) is None


def test_everything_has_a_tooltip():
    assert "primitive" in dir(bpy.ops.surface_fit)
    for name in dir(bpy.ops.surface_fit):
        operator = getattr(bpy.ops.surface_fit, name).get_rna_type()
        options = [p for p in operator.properties if p.identifier != "rna_type"]
        items = [item for p in options if p.type == "ENUM" for item in p.enum_items]
        for part in (operator, *options, *items):
            assert part.description, part.identifier
            assert not part.description.endswith(".")


def test_unregistering_removes_everything():
    def menu_entries():
        return len(bpy.types.VIEW3D_MT_edit_mesh._dyn_ui_initialize())

    before = menu_entries()
    surface_fit.unregister()
    try:
        assert menu_entries() == before - 1
        assert not [name for name in dir(bpy.types) if "surface_fit" in name.lower()]
        assert not hasattr(bpy.context.window_manager, "surface_fit_legend")
    finally:
        surface_fit.register()
