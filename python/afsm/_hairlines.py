"""Finds points that are dark only because rounding has left them just under their own surface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SAMPLED_POINTS = 128
_MOST_SUSPECTS = 32
# The share of all points from which it warns, as the program does.
_MANY = 0.02
# A point on a surface is interpolated from rounded corners, and then rounded itself.
_ROUNDINGS = 4
_STEPS = np.concatenate([np.eye(3), -np.eye(3)])


def _coarser_type(points: NDArray[Any]) -> type[np.floating[Any]] | None:
    """Returns the type that the points were rounded to, if the library assumes a finer one."""
    with np.errstate(over="ignore"):
        if points.dtype == np.float16:
            return np.float16
        if points.dtype == np.float64 and np.array_equal(points, points.astype(np.float32)):
            return np.float32
    return None


def find_hairlines(
    points: NDArray[Any],
    normals: NDArray[Any] | None,
    results: NDArray[Any],
    ask: Callable[[NDArray[np.float64], NDArray[Any] | None], NDArray[np.float32]],
) -> str | None:
    """Returns a warning if many of the dark points light up when they are moved by their rounding.

    ``results`` has a row or a number for each point. ``ask`` returns the visible fractions for
    other points and normals.
    """
    count = points.size // 3
    # Nearly all doubles are true ones, and one point shows that.
    if count == 0 or _coarser_type(points.flat[-3:]) is None:
        return None
    picked = np.linspace(0, count - 1, min(count, _SAMPLED_POINTS), dtype=np.intp)
    places = np.unravel_index(picked, points.shape[:-1]) if points.ndim > 1 else (np.newaxis,)
    sample = points[places]
    coarser = _coarser_type(sample)
    if coarser is None:
        return None
    dark = np.flatnonzero(~results[places].reshape(len(sample), -1).any(axis=1))
    if len(dark) < _MANY * len(sample):
        return None
    suspects = dark[:: -(-len(dark) // _MOST_SUSPECTS)]
    starts = sample[suspects].astype(np.float64)
    hairs = _ROUNDINGS * float(np.finfo(coarser).eps) / 2 * np.abs(starts).max(axis=1)
    moved = starts[:, None] + hairs[:, None, None] * _STEPS
    own_normals = None
    if normals is not None:
        own_normals = np.broadcast_to(normals, points.shape)[places][suspects, None]
        own_normals = np.broadcast_to(own_normals, moved.shape)
    is_lit = ask(moved, own_normals).any(axis=1)
    share = float(is_lit.mean()) * len(dark) / len(sample)
    if share < _MANY:
        return None
    hair = hairs[is_lit].max()
    advice = (
        "They are float16, which is coarser than afsm allows for: keep them as float32"
        if coarser is np.float16
        else "They seem to have been widened from float32: pass them as float32"
    )
    return (
        f"about {share:.0%} of the points are dark only because of a triangle within {hair:.2g} of "
        f"them. {advice}, or lift them with normals and offset={2 * hair:.1g}"
    )
