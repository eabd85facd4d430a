"""The compiled loops of Lagrange interpolation on an uneven grid."""

import numpy as np

from xperm.arrays import Array
from xperm.engine.jit import inline, kernel
from xperm.engine.quads import cubic_weights, dot, four_dots

_BLOCK = 512
_BUCKETS = 512


@inline
def _locate(nodes: Array, x: Array, found: Array) -> None:
    """The last node at or below each x: even buckets narrow it down, and bisection does the rest."""
    per_unit = _BUCKETS / (nodes[-1] - nodes[0]) if nodes.size > 1 else 0.0
    after = np.searchsorted(np.floor((nodes - nodes[0]) * per_unit), np.arange(_BUCKETS + 2.0))
    length = min(np.max(after[1:] - after[:-1]) + 1, nodes.size)
    first = np.maximum(0, np.minimum(after - 1, nodes.size - length))
    for i in range(x.size):
        bucket = (x[i] - nodes[0]) * per_unit
        at, left = first[np.uint32(min(bucket, _BUCKETS) if bucket > 0.0 else 0.0)], length
        while left > 1:
            half = left >> 1
            at += half * (nodes[np.uintp(at + half)] <= x[i])
            left -= half
        found[i] = at


@kernel
def stencil(nodes: Array, order: int, x: Array, slope: bool, start: Array, weights: Array) -> None:
    """For each x, the first of the `order` (1 to 4) nodes around it, and their `weights`, padded with zeros to 4.

    With `slope`, the weights give the derivative.
    """
    n = nodes.size
    near, scale = np.zeros((n - order + 1, 4)), np.zeros((n - order + 1, 4))
    for first in range(len(scale)):
        for k in range(order):
            near[first, k], scale[first, k] = nodes[first + k], 1.0
            for other in range(order):
                scale[first, k] /= nodes[first + k] - nodes[first + other] if other != k else 1.0

    _locate(nodes, x, start)
    for i in range(x.size):
        start[i] = max(0, min(start[i] - (order - 1) // 2, n - order))
    if order == 4 and not slope:
        for i in range(x.size):
            cubic_weights(x[i], near, scale, 4 * start[i], weights, 4 * i)
        return
    has1, has2, has3 = order > 1, order > 2, order > 3
    for i in range(x.size):
        at = start[i]
        a = x[i] - near[at, 0]
        b = x[i] - near[at, 1] if has1 else 1.0 + 0.0 * a
        c = x[i] - near[at, 2] if has2 else 1.0
        d = x[i] - near[at, 3] if has3 else 1.0
        if slope:
            ab, cd = b + a * has1, d * has2 + c * has3
            w0, w1, w2, w3 = has1 * c * d + b * cd, c * d + a * cd, ab * d + a * b * has3, ab * c + a * b * has2
        else:
            w0, w1, w2, w3 = b * (c * d), a * (c * d), a * b * d, a * b * c
        for k, weight in enumerate((w0, w1, w2, w3)):
            weights[i, k] = weight * scale[at, k]


@kernel
def combine(
    values: Array, shape: Array, orders: Array, starts: Array, weights: Array, out: Array, offset: int, stride: int
) -> None:
    """Sum the stencils of all axes over each row of `values`, into out[row, offset + stride * cell].

    A row is the flattened `shape`, with three zeros after it. `starts` and `weights` have the axes first.
    """
    last, cells = len(shape) - 1, starts.shape[1]
    if last == 0:
        for begin in range(0, cells, _BLOCK):
            start, weight = starts[0, begin : begin + _BLOCK], weights[0, begin:]
            for j in range(len(values)):
                row, target = values[j], out[j, offset + stride * begin :]
                in_fours = start.size // 4 * 4 if stride == 1 and out.itemsize == 8 else 0
                for i in range(0, in_fours, 4):
                    four_dots(row, start, weight, i, target)
                for i in range(in_fours, start.size):
                    target[np.uintp(stride * i)] = dot(row, start[i], weight, 4 * i)
        return

    # The last axis is summed four at a time, from each corner that the other axes' stencils span.
    corners = np.prod(orders[:last])
    where, share, weight = np.empty(corners, np.intp), np.empty(corners), weights[last]
    for i in range(cells):
        where[0], share[0], count, step = starts[last, i], 1.0, 1, shape[last]
        for axis in range(last - 1, -1, -1):
            for k in range(orders[axis] - 1, -1, -1):
                for c in range(count):
                    where[k * count + c] = where[c] + (starts[axis, i] + k) * step
                    share[k * count + c] = share[c] * weights[axis, i, k]
            count, step = count * orders[axis], step * shape[axis]
        for j in range(len(values)):
            total = 0.0
            for c in range(corners):
                total += share[c] * dot(values, j * values.shape[1] + where[c], weight, 4 * i)
            out[j, offset + stride * i] = total
