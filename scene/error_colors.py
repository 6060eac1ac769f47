"""The error attributes of fits and their sources, and the material that shows them."""

from collections.abc import Iterator, Sequence

import bpy
import numpy as np

from ..core.base.arrays import Floats, Indices, Mask
from ..core.base.errors import FitError
from ..core.results.colors import error_colors
from ..core.results.result import Result
from .attributes import read_attribute, read_positions, write_attribute
from .color_attributes import ERROR_COLORS
from .selection import Selection
from .source_edits import require_editable_data
from .sources import object_mode
from .world_space import to_world

_MATERIAL = "Surface Fit Error"


def write_errors(data: bpy.types.ID, errors: Floats, covered: Mask, colors: Floats) -> None:
    write_attribute(data, "fit_error", "FLOAT", "POINT", errors)
    write_attribute(data, "fit_covered", "BOOLEAN", "POINT", covered)
    write_attribute(data, ERROR_COLORS, "FLOAT_COLOR", "POINT", colors)
    if isinstance(data, bpy.types.Mesh):
        data.color_attributes.active_color_name = ERROR_COLORS
        if not data.color_attributes.default_color_name:
            data.color_attributes.default_color_name = ERROR_COLORS
    data.update_tag()


def error_material() -> bpy.types.Material:
    """The one material that shows the colors in renders."""
    material = bpy.data.materials.get((_MATERIAL, None))
    if material is None:
        material = bpy.data.materials.new(_MATERIAL)
        if material.node_tree is None:
            material.use_nodes = True
        tree = material.node_tree
        shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
        colors = tree.nodes.new("ShaderNodeVertexColor")
        colors.layer_name = ERROR_COLORS
        colors.location = (shader.location.x - 220, shader.location.y)
        tree.links.new(colors.outputs["Color"], shader.inputs["Base Color"])
    return material


def require_colorable(selection: Selection) -> None:
    """Refuse a selection whose meshes cannot take the error attributes."""
    for part in selection.parts:
        try:
            require_editable_data(part.obj)
        except FitError as refusal:
            raise FitError(f"{refusal}, or turn off Color Source") from None


def color_sources(
    context: bpy.types.Context,
    selection: Selection,
    results: Sequence[tuple[Result, Indices | slice]],
) -> Iterator[str]:
    """Color the fitted vertices of each source, leaving earlier colors on the rest.

    Each result comes with the indices of its points in the selection. Yields warnings.
    """
    owners = np.full(len(selection.mesh.points), -1)
    for index, (_, indices) in enumerate(results):
        owners[indices] = index
    cuts = np.cumsum([len(part.vertices) for part in selection.parts])[:-1]
    was_edited = context.mode != "OBJECT"
    with object_mode(context):
        for part, part_owners in zip(selection.parts, np.split(owners, cuts), strict=True):
            vertices, points = part.vertices, part.mesh.points
            if not was_edited:
                unmodified = to_world(part.obj, read_positions(part.obj.data))
                if not np.array_equal(unmodified, points, equal_nan=True):
                    yield (
                        f"Modifiers or shape keys change '{part.obj.name}', "
                        "so its colors show the error of the mesh without them"
                    )
                    vertices, points = np.arange(len(unmodified)), unmodified
                    part_owners = _nearest_result(unmodified, [result for result, _ in results])
            _color_vertices(
                part.obj.data, vertices, points, part_owners, [result for result, _ in results]
            )


def _nearest_result(points: Floats, results: Sequence[Result]) -> Indices:
    """The index of the result that is nearest to each point."""
    owners, nearest = np.full(len(points), -1), np.full(len(points), np.inf)
    for index, result in enumerate(results):
        distances = np.abs(result.distance(points))
        owners[distances < nearest], nearest = index, np.fmin(distances, nearest)
    return owners


def _color_vertices(
    data: bpy.types.ID,
    vertices: Indices,
    points: Floats,
    owners: Indices,
    results: Sequence[Result],
) -> None:
    count = len(read_positions(data))
    errors, covered = np.zeros(count), np.zeros(count, bool)
    colors = error_colors(errors, covered, 1.0)
    for name, layer in (("fit_error", errors), ("fit_covered", covered), (ERROR_COLORS, colors)):
        earlier = read_attribute(data, name)
        if earlier is not None and earlier.shape == layer.shape:
            layer[:] = earlier
    is_valid = np.isfinite(points).all(axis=1)
    for index, result in enumerate(results):
        mask = (owners == index) & is_valid
        fitted = vertices[mask]
        errors[fitted], covered[fitted] = result.distance(points[mask]), True
        colors[fitted] = error_colors(errors[fitted], covered[fitted], result.color_range)
    write_errors(data, errors, covered, colors)
