"""The integral over each step of what is known at the nodes.

Columns are short, so the loops run over a block of them end to end. The step from one's top to the next one's ground
is computed with the rest, and not used.
"""

import numpy as np

from xperm.arrays import Array
from xperm.engine.jit import inline, kernel
from xperm.engine.vectormath import log

_BLOCK = 512  # nodes, or one column if that is longer


@inline
def _means(values: Array, size: int, out: Array) -> None:
    """From each value to the next, the mean of what goes exponentially, or linearly if one is not positive."""
    following = values[1:]
    for k in range(size):
        out[k] = values[k] / following[k]
    for k in range(size):
        out[k] = log(out[k])
    for k in range(size):
        a, b, u = values[k], following[k], out[k]
        series = 1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720)))))
        curved = b * series if abs(u) < 0.02 else (a - b) / u
        out[k] = curved if (a > 0.0) & (b > 0.0) else 0.5 * (a + b)


@kernel
def integrate_steps(values: Array, steps: Array) -> Array:
    """The integral over each step, (row, column, step), of `values` at the nodes, (row, column, node)."""
    rows, columns, nodes = values.shape
    out, block = np.empty((rows, columns, nodes - 1)), max(1, _BLOCK // nodes)
    flat, means = values.reshape(rows, -1), np.empty(block * nodes)
    for j in range(rows):
        for first in range(0, columns, block):
            count = min(block, columns - first)
            _means(flat[j, first * nodes :], count * nodes - 1, means)
            for c in range(count):
                row, mean, length = out[j, first + c], means[c * nodes :], steps[first + c]
                for k in range(nodes - 1):
                    row[k] = mean[k] * length[k]
    return out
