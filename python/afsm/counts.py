"""Granular visibility queries (Engelhardt and Dachsbacher 2009): the pixels of each instance."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native, _values
from ._exchange import Doubles, Exchange, Input, Integers, Stream


class Counts:
    """An image of instance IDs, and the number of pixels that each ID covers.

    `Scene.count` and `Scene.count_ids` make one. Rows run from the top. Counts are exact, and are
    float64 because pixels may have weights.

    Each method takes ``out``, an array for its result, and ``stream``, as `Scene.fractions` does.
    Results are NumPy arrays, unless ``out`` or the regions are on the GPU.
    """

    def __init__(
        self,
        scene: _native.Scene,
        exchange: Exchange,
        shape: tuple[int, ...],
        tiles: int,
        weights: Input | None,
        **source: Any,
    ) -> None:
        height, width = (_values.whole(side, "a picture's side", 1) for side in shape)
        rows = None if weights is None else exchange.floats(weights, "weights")
        if rows is not None:
            _values.check_shape(rows.shape, (height, width), "weights")
        self._scene = scene
        self._tiles = _values.whole(tiles, "tiles", 1)
        self._handle = _native.Items(scene)
        id_count, level_count = self._handle.build(
            scene, width, height, self._tiles, rows, exchange.stream, **source
        )
        self.shape: tuple[int, int] = (height, width)
        """The image's height and width, in pixels."""
        self.id_count: int = id_count
        """The number of IDs. For a scene, that is one more than its highest ID."""
        self.level_count: int = level_count
        """The number of levels for `tiles`. The last has one tile, with the totals."""

    def totals(self, *, out: Doubles | None = None, stream: Stream = None) -> Doubles:
        """Returns the number of pixels of each ID, as float64 (id_count,)."""
        return self._read(self.level_count - 1, (), out, stream)

    def tiles(
        self, level: int = 0, *, out: Doubles | None = None, stream: Stream = None
    ) -> Doubles:
        """Returns the pixels of each ID in each tile, as float64 (id_count, rows, columns).

        Level 0 has the tiles that were asked for, and each further ``level`` sums 2x2 tiles of the
        one before.
        """
        level = _values.whole(level, "level", most=self.level_count - 1)
        side = ((self._tiles - 1) >> level) + 1
        return self._read(level, (side, side), out, stream)

    def _read(self, level: int, tiles: tuple[int, ...], out: Any, stream: Stream) -> Doubles:
        exchange = Exchange(self._scene, stream)
        result, memory = exchange.result((self.id_count, *tiles), np.float64, len(tiles), out)
        self._handle.read_counts(self._scene, level, memory, exchange.stream)
        return result

    def ids(self, *, out: Integers | None = None, stream: Stream = None) -> Integers:
        """Returns the image of IDs, as int32 (H, W). A scene's background is -1."""
        exchange = Exchange(self._scene, stream)
        result, memory = exchange.result(self.shape, np.int32, 1, out)
        self._handle.read_ids(self._scene, memory, exchange.stream)
        return result

    def regions(
        self, regions: Input, *, out: Doubles | None = None, stream: Stream = None
    ) -> Doubles:
        """Counts the pixels of given IDs in given rectangles.

        ``regions`` holds integers (..., 5), in rows of (id, left, top, right, bottom). Each row
        counts that ID's pixels with ``left <= x < right`` and ``top <= y < bottom``, and must lie
        within the image. The result is float64 (...).
        """
        exchange = Exchange(self._scene, stream)
        rows = exchange.integers(regions, "regions")
        _values.check_rows(rows.shape, 5, "regions")
        result, memory = exchange.result(rows.shape[:-1], np.float64, 0, out)
        self._handle.count_regions(self._scene, rows, memory, exchange.stream)
        return result
