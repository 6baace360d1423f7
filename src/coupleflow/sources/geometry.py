"""Closed surfaces, described by their distance from a centre in each direction."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from coupleflow.arrays import Floats

# Vertices in metres, and triangles.
Mesh = tuple[Floats, NDArray[np.integer]]

# A point near the middle of the template's brain, in metres.
CENTRE = np.array([0.0, -0.020, 0.012])


def even_directions(count: int) -> Floats:
    """Return unit vectors on a Fibonacci spiral."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def distance_to_mesh(directions: Floats, mesh: Mesh, centre: Floats = CENTRE) -> Floats:
    """Return how far each ray from the centre runs until it meets the mesh, or inf if never."""
    vertices, triangles = mesh
    corners = (vertices - centre)[triangles].transpose(0, 2, 1)
    # A ray meets a triangle if it is a non-negative combination of the three corners.
    to_corner_weights = np.linalg.inv(corners[np.abs(np.linalg.det(corners)) > 1e-18])
    distance = np.empty(len(directions))
    for index, direction in enumerate(directions):
        first, second, third = (to_corner_weights.reshape(-1, 3) @ direction).reshape(-1, 3).T
        is_hit = np.minimum(np.minimum(first, second), third) >= -1e-9
        distance[index] = np.min(1 / (first + second + third)[is_hit], initial=np.inf)
    return distance


def height_above(points: Floats, mesh: Mesh, centre: Floats) -> Floats:
    """Return each point's height above the mesh, along the ray from the centre.

    It is negative inside, and inf where the mesh is open.
    """
    radius = np.linalg.norm(points - centre, axis=1)
    surface = distance_to_mesh((points - centre) / radius[:, None], mesh, centre)
    return np.where(np.isfinite(surface), radius - surface, np.inf)


def transformed(matrix: NDArray[np.floating], points: NDArray[np.floating]) -> Floats:
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3], np.float64)


def fit_affine(points: Floats, targets: Floats) -> Floats:
    solution = np.linalg.lstsq(np.column_stack([points, np.ones(len(points))]), targets)[0]
    return np.vstack([solution.T, [0, 0, 0, 1]])


def fit_rigid(points: Floats, targets: Floats) -> Floats:
    rigid, middle, target_middle = np.eye(4), points.mean(axis=0), targets.mean(axis=0)
    rigid[:3, :3] = Rotation.align_vectors(targets - target_middle, points - middle)[0].as_matrix()
    rigid[:3, 3] = target_middle - rigid[:3, :3] @ middle
    return rigid
