"""Answers that owe nothing to afsm."""

import numpy as np

import afsm

# A 2x2 square at y = 1.
ROOF = [(-1, 1, -1), (1, 1, -1), (1, 1, 1), (-1, 1, 1)], [(0, 1, 2), (0, 2, 3)]
UP = (0, 1, 0)


def soup(random, count=30):
    return random.uniform(-1, 1, (count, 1, 3)) + random.uniform(-0.6, 0.6, (count, 3, 3))


def sees(triangles, points, samples, *, infinite=False, normals=None, max_distance=np.inf):
    """Booleans (..., samples), by Cramer's rule in doubles."""
    start = np.asarray(points, float)[..., None, None, :]
    way = samples[:, None, :] - (0 if infinite else start) + 0 * start
    a, u, v = triangles[:, 0], triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    normal, turn = np.cross(u, v), np.cross(a - start, way)
    facing = (normal * way).sum(-1)
    t = (normal * (a - start)).sum(-1) / facing
    s, r = (turn * v).sum(-1) / facing, -(turn * u).sum(-1) / facing
    ends = np.minimum(np.inf if infinite else 1, max_distance / np.linalg.norm(way, axis=-1))
    is_open = ~((s >= 0) & (r >= 0) & (s + r <= 1) & (t > 0) & (t < ends)).any(-1)
    if normals is None:
        return is_open
    return is_open & ((way[..., 0, :] * np.asarray(normals)[..., None, :]).sum(-1) > 0)


def moved(x=0, y=0, z=0):
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    return matrix


def floor_view(height=10, width=14):
    """The floor y = 0 in OpenGL's conventions, from 3 above and 4 in front; and its true points."""
    eye, near, far = np.array([0, 3, 4]), 0.1, 1000
    axes = np.array([(1, 0, 0), (0, 0.8, -0.6), (0, 0.6, 0.8)])
    view = np.eye(4)
    view[:3] = np.column_stack([axes, -axes @ eye])
    projection = np.diag([3 * height / width, 3, (far + near) / (near - far), 0])
    projection[2, 3], projection[3, 2] = 2 * far * near / (near - far), -1
    y, x = (2 * np.mgrid[:height, :width] + 1 - np.reshape((height, width), (2, 1, 1))) / height / 3
    rays = np.stack([x, y, -np.ones_like(x)], -1) @ axes
    distance = -eye[1] / rays[..., 1]
    depth = far / (far - near) * (1 - near / distance)
    return afsm.View(depth, view, projection), (eye + distance[..., None] * rays) * (1, 0, 1)
