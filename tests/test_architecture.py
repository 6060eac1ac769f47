import ast
import re
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter

import pytest
from dev import ROOT, explain_import_failure

BLENDER = {"bpy", "bmesh", "mathutils", "gpu", "gpu_extras", "blf"}
FORBIDDEN = {
    "core": BLENDER | {"scene", "operators", "panels"},
    "scene": {"operators", "panels"},
    "operators": {"panels"},
}


def modules_in(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths, f"{folder} has moved, and so is not checked"
    return paths


@cache
def nodes_of(path):
    """The imports and the calls in a file."""
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom | ast.Call)]


def imported_names(path):
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from [node.module.split(".")[0]] if node.module else [a.name for a in node.names]


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_data_moves_one_way(layer):
    for path in modules_in(layer):
        assert not FORBIDDEN[layer] & set(imported_names(path)), path


# A package of the core imports only those before it. docs/architecture.md has the same table.
PACKAGES = (
    *("base", "mesh", "algebraic", "splines", "surfaces", "estimation", "results", "sweeps"),
    *("primitives", "freeform", "implicit", "curves", "subdivision"),
    *("part", "segmentation", "fillets", "solid", "editing"),
)


def core_imports(path):
    """The modules that a file of the core imports from the core, as paths without a suffix."""
    for node in nodes_of(path):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                is_module = (base / alias.name).with_suffix(".py").exists()
                yield base / alias.name if is_module else base


def test_nothing_lies_loose_in_the_core():
    entries = {path.name for path in (ROOT / "core").iterdir()} - {"__pycache__"}
    assert entries == {"__init__.py", *PACKAGES}


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_those_before_it(package):
    allowed = PACKAGES[: PACKAGES.index(package) + 1]
    for path in modules_in(f"core/{package}"):
        for module in core_imports(path):
            assert module.relative_to(ROOT / "core").parts[0] in allowed, (path, module)


def test_the_core_has_no_import_circle():
    imports = {
        path.parent if path.stem == "__init__" else path.with_suffix(""): set(core_imports(path))
        for path in modules_in("core")
    }
    # The sorter raises on a circle. It could miss one through a module that it does not know.
    assert set(TopologicalSorter(imports).static_order()) == set(imports)


def names_a_default_integer(call):
    is_check = getattr(call.func, "id", "") in ("isinstance", "map")
    arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
    return not is_check and any(getattr(argument, "id", "") == "int" for argument in arguments)


@pytest.mark.parametrize("layer", [*FORBIDDEN, "panels"])
def test_no_array_asks_for_the_default_integer(layer):
    """On Windows it has 32 bits. `Index` has 64 everywhere."""
    for path in modules_in(layer):
        for node in nodes_of(path):
            assert not (isinstance(node, ast.Call) and names_a_default_integer(node)), (
                path,
                node.lineno,
            )


def test_registering_does_not_import_scipy():
    script = "import sys, checkout\nwith checkout.registered(): assert 'scipy' not in sys.modules"
    assert subprocess.call([sys.executable, "-c", script], cwd=ROOT / "tools") == 0


def test_package_and_extension_have_one_version():
    project, manifest = (
        tomllib.loads((ROOT / name).read_text("utf-8"))
        for name in ("pyproject.toml", "blender_manifest.toml")
    )
    assert project["project"]["version"] == manifest["version"]


def test_missing_system_library_is_explained():
    message = explain_import_failure("ImportError: libXi.so.6: cannot open shared object file")
    assert "libXi.so.6" in message
    assert "apt-get install" in message
    assert "libxi6" in message


@pytest.mark.parametrize("doc", ["architecture.md", "methods.md", "testing.md"])
def test_the_docs_name_files_that_exist(doc):
    folders = ("core", "scene", "operators", "panels", "tools", "tests")
    paths = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / doc).read_text("utf-8"))
    assert named
    assert [name for name in named if not any(p.endswith(f"/{name}") for p in paths)] == []
