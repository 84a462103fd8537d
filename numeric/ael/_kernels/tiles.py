"""Copy rows of the data into a tile of lanes that fits the processor's cache.

A tile has one line for each column of g, then one for the weights, then scratch lines. With
`side_by_side`, lane l holds problem `first + l`; otherwise the lanes hold consecutive rows of
problem `first`. Padding, like any row of weight zero, is all zeros.
"""

import numpy as np

from ael._arrays import Floats
from ael._kernels.compile import inner
from ael._kernels.lane_math import broadcast, first_lanes, multiply_add, where
from ael._kernels.lane_memory import gather, prefetch
from ael._kernels.lanes import WIDTH, Lanes

# g of shape (problems, n, q); a shift of length q, or empty; weights of shape (problems, n),
# (1, n) or (0, 0); first; side_by_side.
Source = tuple[Floats, Floats, Floats, int, bool]

_UNROLL = 4
_WHOLE_SAMPLE = 4096
_CHUNK = 32


def tile_length(n: int, q: int, side_by_side: bool) -> int:
    """A small sample is loaded once, whole; a large one streams through a short tile."""
    needed = n if side_by_side else (n + WIDTH - 1) // WIDTH
    return (needed + _UNROLL - 1) // _UNROLL * _UNROLL if needed * q <= _WHOLE_SAMPLE else _CHUNK


@inner
def misalignment(memory: Floats) -> np.int64:
    """How many floats to skip to reach a cache line's start; fewer than `WIDTH`."""
    return -(np.int64(memory.ctypes.data) // 8) % WIDTH


@inner
def load(source: Source, row: int, tile: Lanes) -> None:
    """Fill `tile` with g − shift from `row` on."""
    g, shift, weights, first, side_by_side = source
    problems, n, q = g.shape
    stride = n if side_by_side else 1
    # The next tile's rows arrive from memory while this one is worked on.
    following = (first * n + row + WIDTH * (n if side_by_side else tile.shape[1])) * q
    for i in range(tile.shape[1]):
        at = row + (i if side_by_side else i * WIDTH)
        count = problems - first if side_by_side and at < n else n - at
        if len(weights) == 0:
            weight = where(first_lanes(count), 1.0, 0.0)
        elif len(weights) == 1:
            weight = gather(weights, at, 0 if side_by_side else 1, count)
        else:
            weight = gather(weights, first * n + at, stride, count)
        tile[q, i] = weight
        used = weight > 0.0
        for r in range(q):
            prefetch(g, following + (i * q + r) * WIDTH)
            value = gather(g, (first * n + at) * q + r, stride * q, count)
            tile[r, i] = where(used, value - (shift[r] if len(shift) else 0.0), 0.0)


@inner
def dot(tile: Lanes, first: int, second: int) -> Lanes:
    """The product of two lines, with four sums in flight to hide the latency of each."""
    a = b = c = d = broadcast(0.0)
    for block in range(tile.shape[1] // _UNROLL):
        i = _UNROLL * block
        a = multiply_add(tile[first, i], tile[second, i], a)
        b = multiply_add(tile[first, i + 1], tile[second, i + 1], b)
        c = multiply_add(tile[first, i + 2], tile[second, i + 2], c)
        d = multiply_add(tile[first, i + 3], tile[second, i + 3], d)
    return (a + b) + (c + d)
