"""Fit a generated scan through the operators, and write the result to output/."""

import ball_stud
import bpy
from checkout import registered
from dev import ROOT
from rendering import paint, render
from studio import add_mesh, edit_faces

OUTPUT = ROOT / "output"


def main() -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    units = bpy.context.scene.unit_settings
    units.scale_length, units.length_unit = 0.001, "MILLIMETERS"
    points, faces, features = ball_stud.scan()
    source = add_mesh("Scan", points, faces)
    print(f"A scan of {len(faces):,} faces, with {ball_stud.NOISE} mm of noise")
    for feature in features:
        print(f"\nThe {feature.name} (truly a {feature.truth})", flush=True)
        edit_faces(source, feature.faces)
        operator = {"fillet": "fillet", "grip": "freeform"}.get(feature.name, "primitive")
        getattr(bpy.ops.surface_fit, operator)(color_range=0.12)
    bpy.ops.object.mode_set(mode="OBJECT")

    source.location.x = -52
    paint(source, 0.45)
    OUTPUT.mkdir(exist_ok=True)
    render(OUTPUT / "demo.png", (-26, 0, 16), (0, -1, 0.45), 116, (1100, 660))
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_as_mainfile(filepath=str(OUTPUT / "demo.blend"), compress=True)
    print("\nWrote output/demo.png and output/demo.blend")


if __name__ == "__main__":
    with registered():
        main()
