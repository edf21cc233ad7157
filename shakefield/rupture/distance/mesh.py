"""Convert triangles into the lines and faces that search.py uses, with half-spaces (see primitives.py)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import geodesy
from ...type_aliases import Array
from ..vectors import dot, norm, normalize
from .primitives import Faces, Lines, Mesh, ProjectionFaces, ProjectionLines

_MAX_HALF_SPACES = 6
_MAX_FACES_PER_EDGE = _MAX_HALF_SPACES - 2  # the other two half-spaces are at the edge's ends


class RuptureMeshes(NamedTuple):
    """The mesh of the rupture surface, for Rrup, and that of its surface projection, for Rjb."""

    surface: Mesh
    projection: Mesh


class _IndexedMesh(NamedTuple):
    """Triangles with shared vertices and edges deduplicated. Degenerate faces are dropped."""

    vertices: Array  # (vertex, xyz)
    edges: Array  # (edge, 2): its vertices
    corners: Array  # (face, corner, xyz)
    sides: Array  # (face, side, xyz): from each corner to the next
    normals: Array  # (face, xyz)
    edge_of_side: Array  # (face × side)


def _find_unique_rows(rows: Array) -> tuple[Array, Array]:
    """Return the index of each unique row's first occurrence, and the inverse index. np.unique is slower."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    inverse = np.empty(len(rows), np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return order[is_new], inverse


def _build_indexed_mesh(triangles: Array) -> _IndexedMesh:
    points = geodesy.to_ecef_array(triangles).reshape(-1, 3)
    first, vertex_of_point = _find_unique_rows(points.round(6))
    vertices = points[first]
    faces = vertex_of_point.reshape(-1, 3)

    side_ends = np.stack([faces, np.roll(faces, -1, axis=1)], axis=2)
    side_ends = np.sort(side_ends, axis=2).reshape(-1, 2)
    first, edge_of_side = _find_unique_rows(side_ends)

    corners = vertices[faces]
    sides = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(sides[:, 0], sides[:, 1])
    has_area = norm(normals) > 1e-5 * norm(sides).max(axis=1)
    return _IndexedMesh(
        vertices=vertices,
        edges=side_ends[first],
        corners=corners[has_area],
        sides=sides[has_area],
        normals=normalize(normals[has_area]),
        edge_of_side=edge_of_side.reshape(-1, 3)[has_area].ravel(),
    )


def _build_planes(normals: Array, points: Array) -> Array:
    """Return the planes through `points` with `normals`. A zero normal gives a half-space that excludes none."""
    return np.concatenate([normals, -dot(normals, points)[..., None]], axis=-1)


def _move_primitive_axis_last(values: Array) -> Array:
    """Move the primitive axis of `values` from first to last, which is the layout of `Primitives`."""
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))


def _pack_half_spaces(half_spaces: Array) -> Array:
    """Transpose (primitive, half-space, 4) to (half-space, 4, primitive), dropping slots that are all zero."""
    return _move_primitive_axis_last(half_spaces[:, half_spaces.any(axis=(0, 2))])


def _group_planes_by_owner(owner: Array, planes: Array, owner_count: int, max_planes: int) -> Array:
    """Return up to `max_planes` of each owner's `planes`, with shape (owner, max_planes, 4)."""
    order = np.argsort(owner, kind="stable")
    owner = owner[order]
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    fits = rank < max_planes
    half_spaces = np.zeros((owner_count, max_planes, 4))
    half_spaces[owner[fits], rank[fits]] = planes[order[fits]]
    return half_spaces


def _build_face_half_spaces(mesh: _IndexedMesh, inward_planes: Array) -> Array:
    """Return the half-spaces along each face's sides, and one at its sharpest corner to bound slivers."""
    face = np.arange(len(mesh.corners))
    shortest = norm(mesh.sides).argmin(axis=1)
    base = (mesh.corners[face, shortest] + mesh.corners[face, (shortest + 1) % 3]) / 2
    tip = mesh.corners[face, (shortest + 2) % 3]
    tip_plane = _build_planes(normalize(base - tip), tip)
    return _pack_half_spaces(np.concatenate([inward_planes, tip_plane[:, None]], axis=1))


def _build_lines(lines_class: type[Lines], vertices: Array, edges: Array, side_half_spaces: Array) -> Lines:
    """Return `edges` followed by their vertices. `side_half_spaces` exclude points above adjacent faces."""
    start = vertices[edges[:, 0]]
    end = vertices[edges[:, 1]]
    direction = normalize(end - start)
    end_half_spaces = np.stack([_build_planes(direction, start), _build_planes(-direction, end)], axis=1)
    edge_half_spaces = np.concatenate([end_half_spaces, side_half_spaces], axis=1)

    used_vertices, vertex_of_end = np.unique(edges.ravel(), return_inverse=True)
    vertex_half_spaces = _group_planes_by_owner(
        vertex_of_end, -end_half_spaces.reshape(-1, 4), len(used_vertices), _MAX_HALF_SPACES
    )
    ends = len(edges) + vertex_of_end.reshape(-1, 2)
    return lines_class(
        half_spaces=_pack_half_spaces(np.concatenate([edge_half_spaces, vertex_half_spaces])),
        start=_move_primitive_axis_last(np.concatenate([start, vertices[used_vertices]])),
        direction=_move_primitive_axis_last(np.concatenate([direction, np.zeros((len(used_vertices), 3))])),
        length=np.concatenate([norm(end - start), np.zeros(len(used_vertices))]),
        ends=_move_primitive_axis_last(np.concatenate([ends, np.full((len(used_vertices), 2), -1)])),
    )


def _build_surface_mesh(triangles: Array) -> Mesh:
    """Return the lines and faces of the rupture surface."""
    mesh = _build_indexed_mesh(triangles)
    inward_planes = _build_planes(normalize(np.cross(mesh.normals[:, None], mesh.sides)), mesh.corners)
    outward_planes = _group_planes_by_owner(
        mesh.edge_of_side, -inward_planes.reshape(-1, 4), len(mesh.edges), _MAX_FACES_PER_EDGE
    )
    two_sides = inward_planes[:, :2]
    opposite_corners = mesh.corners[:, [2, 0]]
    heights = dot(two_sides[..., :3], opposite_corners) + two_sides[..., 3]
    faces = Faces(
        half_spaces=_build_face_half_spaces(mesh, inward_planes),
        barycentric=_move_primitive_axis_last(two_sides / heights[..., None]),
        plane=_move_primitive_axis_last(_build_planes(mesh.normals, mesh.corners[:, 0])),
    )
    return Mesh(_build_lines(Lines, mesh.vertices, mesh.edges, outward_planes), faces)


def _find_outline_edges(mesh: _IndexedMesh, inward_normals: Array) -> Array:
    """Return the edges of a projection that do not have a face on both sides."""
    ends = mesh.edges[mesh.edge_of_side]
    start = mesh.vertices[ends[:, 0]]
    end = mesh.vertices[ends[:, 1]]
    face_is_left = dot(inward_normals.reshape(-1, 3), np.cross(start, end - start)) > 0
    edge_indices = np.arange(len(mesh.edges))
    has_left = np.isin(edge_indices, mesh.edge_of_side[face_is_left])
    has_right = np.isin(edge_indices, mesh.edge_of_side[~face_is_left])
    return mesh.edges[~(has_left & has_right)]


def _build_projection_mesh(triangles: Array) -> Mesh:
    """Return the outline and faces of the rupture's surface projection."""
    mesh = _build_indexed_mesh(triangles[..., :2])
    # These planes pass through the Earth's centre, so adjacent faces share them exactly and leave no gap.
    normals = normalize(np.cross(mesh.corners, mesh.sides))
    facing_up = np.sign(dot(mesh.normals, mesh.corners[:, 0]))
    normals *= facing_up[:, None, None]
    inward_planes = _build_planes(normals, mesh.corners)
    outline = _find_outline_edges(mesh, normals)
    empty_half_spaces = np.zeros((len(outline), _MAX_FACES_PER_EDGE, 4))
    faces = ProjectionFaces(
        half_spaces=_build_face_half_spaces(mesh, inward_planes), sides=_move_primitive_axis_last(inward_planes)
    )
    return Mesh(_build_lines(ProjectionLines, mesh.vertices, outline, empty_half_spaces), faces)


def build_meshes(triangles: Array) -> RuptureMeshes:
    """Return the surface and projection meshes of `triangles`, shaped (count, corner, (lon, lat, depth))."""
    return RuptureMeshes(_build_surface_mesh(triangles), _build_projection_mesh(triangles))
