"""From a noisy scan to its regions, a clean model and a STEP file, all written to output/."""

import time
from collections import Counter

import bpy
import flange
from checkout import registered
from dev import ROOT
from rendering import add_caption, add_wires, paint, quietly, render

OUTPUT = ROOT / "output"

_VIEW, _SPACING = (0, -1, 0.8), 104  # Where the picture is seen from, and between its three parts.


def main() -> None:
    OUTPUT.mkdir(exist_ok=True)
    with quietly():
        bpy.ops.wm.read_factory_settings(use_empty=True)
        scan, start = flange.add_scan(), time.perf_counter()
        bpy.ops.surface_fit.segment()
        bpy.ops.surface_fit.rebuild()
        bpy.ops.surface_fit.export_step(filepath=str(OUTPUT / "demo.step"))
    seconds, model = time.perf_counter() - start, bpy.data.objects["Flange Solid"]
    record = model["surface_fit"].to_dict()
    shapes = Counter(region["shape"].lower() for region in scan["surface_fit_regions"])
    diameters = [
        2 * face["radius"]
        for face in record["solid"]["faces"]
        if face["shape"] == "CYLINDER" and face["side"] < 0
    ]
    print(f"Scan:    {len(scan.data.polygons):,} faces, with {flange.NOISE} mm of noise")
    print("Regions: " + ", ".join(f"{name} ({count})" for name, count in shapes.most_common()))
    print(f"Model:   {len(model.data.polygons)} faces, {record['rms']:.3f} mm RMS from the scan")
    print(f"Bore:    {max(diameters):.3f} mm, designed as {flange.BORE:g}")
    print(f"STEP:    a solid of {record['face_count']} faces, after {seconds:.1f} s", flush=True)
    with quietly():
        _lay_out(scan, model)
        render(OUTPUT / "demo.png", (0, 0, 0), _VIEW, 3.05 * _SPACING, (1400, 470))
        bpy.context.preferences.filepaths.save_version = 0
        bpy.ops.wm.save_as_mainfile(filepath=str(OUTPUT / "demo.blend"), compress=True)
    print("Wrote demo.step, demo.png and demo.blend to output/")


def _lay_out(scan: bpy.types.Object, model: bpy.types.Object) -> None:
    """Put a plain copy of the scan, its regions and the model side by side."""
    plain = bpy.data.objects.new("Scan", scan.data.copy())
    plain.location = scan.location
    bpy.context.scene.collection.objects.link(plain)
    model.data.materials.clear()
    paint(plain, 0.45)
    paint(scan, 0.45, "fit_region_color")
    paint(model, 0.7)
    captions = "A noisy scan", "Its surfaces", "A clean model, and STEP"
    for place, obj, caption in zip((-1, 0, 1), (plain, scan, model), captions, strict=True):
        obj.location.x += place * _SPACING
        obj.rotation_euler.z = -0.35
        add_caption(caption, (place * _SPACING, -70, 0), _VIEW, 7)
    bpy.context.view_layer.update()
    add_wires(model, 0.22)


if __name__ == "__main__":
    with registered():
        main()
