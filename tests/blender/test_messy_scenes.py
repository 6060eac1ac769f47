"""Every operator on seeded, messy meshes: a sound result or a clear refusal, and no harm done."""

import json
import os
import re

import bpy
import numpy as np
import pytest
from measurements import evaluated_vertices, fingerprint, topology
from messy_scenes import FAULTS, messy_scene
from operator_calls import refused, result_or_refusal, run

FIT_OPERATORS = ("primitive", "fillet", "freeform", "curve", "implicit", "rebuild")
# What each operator that edits may change in a source.
EDIT_OPERATORS = {
    "grow": {"selection"},
    "snap": {"positions"},
    "segment": {"regions"},
    "clean_up": {"positions", "regions"},
    "set_region": {"regions"},
    "resize_fillet": {"positions", "selection", "topology"},
    "select_fillets": {"selection"},
    "make_editable": {"positions", "selection", "topology"},
}
OPTIONS = {"implicit": {"degree": 4, "resolution": 24}, "resize_fillet": {"radius": 0.3}}
TORN = {"flipped", "duplicate", "non_manifold", "not_a_number", "zero_area", "hidden"}
SEEDS = range(int(os.environ.get("SURFACE_FIT_SEEDS", len(FAULTS))))


def fair_refusals(operator, faults, mode):
    """What an operator may say of such a scene. On any other, it has to give a result."""
    is_fillet = "fillet" in operator
    if "linked" in faults and operator in EDIT_OPERATORS:
        yield "linked from a library"
    if mode == "OBJECT" and (is_fillet or operator == "grow"):
        yield "in Edit Mode"
    if operator == "set_region":
        yield from ["in Edit Mode"] if mode == "OBJECT" else []
        yield from ["several objects"] if "several" in faults else []
        return
    if mode == "OBJECT" and operator in ("freeform", "curve"):
        yield "closed shell|no border"
    if "no_faces" in faults and operator not in ("primitive", "snap", "segment", "clean_up"):
        yield "No faces|not one curve|closed shell|fits here"
    if operator == "rebuild" and "no_faces" in faults:
        yield "Bare points"
    if operator == "implicit" and mode != "OBJECT":
        yield "too few for degree 4"
    if operator in ("select_fillets", "make_editable") and "no_faces" in faults:
        yield "Bare points"
    if (is_fillet or operator == "make_editable") and "several" in faults:
        yield "several objects"
    if is_fillet and "not_a_number" in faults:  # That can take a whole wall of the export with it.
        yield "No walls|nothing like a fillet"
    if operator in ("resize_fillet", "make_editable") and faults & TORN:
        yield "cannot be rebuilt"


@pytest.mark.slow_except(seed={1, 12})
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("operator", [*FIT_OPERATORS, *EDIT_OPERATORS])
def test_a_sound_result_or_a_clear_refusal(operator, seed, tmp_path):
    sources, faults = messy_scene(seed, tmp_path)
    before, blocks = fingerprint(sources), len(bpy.data.objects) + len(bpy.data.meshes)
    causes = "|".join(fair_refusals(operator, {fault.__name__ for fault in faults}, before["mode"]))
    made = result_or_refusal(operator, **OPTIONS.get(operator, {}))
    if isinstance(made, str):
        assert causes, made
        assert re.search(causes, made), made
        made = None
    after = fingerprint(sources)
    changed = {name for name in before if before[name] != after[name]}
    assert changed <= (EDIT_OPERATORS.get(operator, set()) if made is not None else set())
    if made is None:
        assert len(bpy.data.objects) + len(bpy.data.meshes) == blocks
    assert bool(made) == (made is not None and operator in FIT_OPERATORS)
    for obj in made or ():
        points = evaluated_vertices(obj)
        assert len(points) > 1
        assert np.isfinite(points).all()
        json.dumps(obj["surface_fit"].to_dict(), allow_nan=False)
        assert obj.type != "MESH" or topology(obj)[1] == 0
    if made is not None and operator == "segment":
        bpy.ops.object.mode_set(mode="OBJECT")
        before = fingerprint(sources)
        for follower in ("select_region", "align"):
            run(follower)
        run("export_regions", filepath=str(tmp_path / "part.csv"))
        assert fingerprint(sources)["positions"] == before["positions"]


@pytest.mark.slow_except(seed={1, 12})
@pytest.mark.parametrize("seed", SEEDS)
def test_corrected_regions_stay_current(seed, tmp_path):
    sources, faults = messy_scene(seed, tmp_path)
    causes = fair_refusals("set_region", {fault.__name__ for fault in faults}, bpy.context.mode)
    if cause := "|".join(causes):
        with refused(cause):
            run("set_region")
        return
    run("set_region")
    (part,) = (obj for obj in sources if "surface_fit_regions" in obj)
    bpy.context.view_layer.objects.active = part
    bpy.ops.mesh.select_all(action="SELECT")
    before = fingerprint(sources)
    run("merge_regions", shape="PLANE")
    run("export_regions", filepath=str(tmp_path / "part.csv"))
    after = fingerprint(sources)
    assert {name for name in before if before[name] != after[name]} == {"regions"}
