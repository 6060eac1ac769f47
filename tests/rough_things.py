"""Scans of known things, as a cheap scanner gives them: warped, softened and with uneven faces."""

import bpy
import numpy as np
from geometry import rotation
from measurements import vertices
from source_meshes import add_source
from swept_meshes import tube
from turned_meshes import arc, disc, joined, turned

# The radius and the height, from the middle of the floor's underside to that of its top.
CUP = [(0, 0), (0.8, 0), (0.8, 1.5), *arc((0.775, 1.5), 0.025, 30, 180, 5), (0.75, 0.06), (0, 0.06)]
CUP_VOLUME = np.pi * (0.8**2 * 1.5 - 0.75**2 * 1.44) + np.pi**2 * 0.775 * 0.025**2
STUDS = [(x, y) for x in (-0.5, 0.5) for y in (-0.3, 0.3)]


def box(sizes, center=(0, 0, 0)):
    corners = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]) / 2
    quads = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    return corners * sizes + center, np.array(quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def cup():
    return turned(CUP, 96)


def brick():
    """A block of 2 by 1.4 by 0.8, with four studs of radius 0.18."""
    points, triangles = disc(0.18, 0.3, 0.65)
    return joined(box((2, 1.4, 0.8)), *((np.add(points, (x, y, 0)), triangles) for x, y in STUDS))


def oblong_can():
    """A prism 1.1 high, between two half circles of radius 0.5 whose centers are 1.2 apart."""
    outline = np.array([*arc((0.6, 0), 0.5, -90, 90, 24), *arc((-0.6, 0), 0.5, 90, 270, 24)])
    rings = np.array([np.c_[outline, np.full(len(outline), z)] for z in (0, 1.1)])
    points, triangles = tube(rings, caps=True)
    return points, triangles[:, :: int(np.sign(np.linalg.det(points[triangles]).sum()))]


def plate():
    """A plate 0.03 thick, whose outline is a wavy ring of radius about 1."""
    angles = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    outline = (1 + 0.15 * np.cos(3 * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    points, triangles = tube(np.array([np.c_[outline, np.full(96, z)] for z in (0, 0.03)]), True)
    return points, triangles[:, :: int(np.sign(np.linalg.det(points[triangles]).sum()))]


def mug():
    """The cup, with a handle whose thickness changes along it."""
    around, along = np.meshgrid(np.linspace(0, 2 * np.pi, 24), np.linspace(-np.pi, np.pi, 48) / 2)
    radius = 0.07 + 0.02 * np.cos(2 * along)
    reach = 0.45 + radius * np.cos(around)
    grid = np.stack(
        [0.76 + reach * np.cos(along), 1.4 * radius * np.sin(around), 0.8 + reach * np.sin(along)]
    )
    rings = grid.transpose(1, 2, 0)[:, :-1]
    points, triangles = tube(rings, caps=True)
    way = int(np.sign(np.linalg.det(points[triangles]).sum()))
    return joined(cup(), (points, triangles[:, ::way]))


def add_rough_scan(points, triangles, seed=0, warp=0.004, voxel=0.018):
    """Add the scan in a random pose, with a smooth error of about `warp`."""
    scan, rng = add_source(points @ rotation(seed).T, triangles), np.random.default_rng(seed)
    scan.modifiers.new("Scan", "REMESH").voxel_size = voxel
    bpy.ops.object.convert(target="MESH")
    places = vertices(scan)
    waves = np.sin(places @ rng.normal(0, 3.5, (3, 12)) + rng.uniform(0, 7, 12))
    places += waves @ rng.normal(0, warp / 2.5, (12, 3)) + rng.normal(0, warp / 8, places.shape)
    scan.data.vertices.foreach_set("co", places.ravel())
    scan.modifiers.new("Export", "DECIMATE").ratio = 6000 / len(scan.data.polygons)
    bpy.ops.object.convert(target="MESH")
    return scan


def spread(points, triangles, count, seed=0):
    """Points at random all over a mesh."""
    rng, corners = np.random.default_rng(seed), points[triangles].astype(float)
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
    chosen = corners[rng.choice(len(areas), count, p=areas / areas.sum())]
    return np.einsum("nk,nkx->nx", rng.dirichlet((1, 1, 1), count), chosen)
