"""The compiled loop over polynomial pieces."""

import numpy as np

from xperm.arrays import Array
from xperm.engine.jit import kernel

_BLOCK = 1024


@kernel
def evaluate_pieces(pieces: Array, low: float, high: float, x: Array, out: Array, offset: int, stride: int) -> None:
    """Write each row's value at each x to out[row, offset + stride * cell].

    `pieces` is (row, piece, 8 powers). The pieces divide low to high evenly, and each runs from -1 to 1.
    """
    count = pieces.shape[1]
    per_unit = count / (high - low)
    which, position = np.empty(_BLOCK, np.uint32), np.empty(_BLOCK)
    for begin in range(0, x.size, _BLOCK):
        block = x[begin : begin + _BLOCK]
        for i in range(block.size):
            scaled = (block[i] - low) * per_unit
            piece = np.floor(min(scaled, count - 1.0)) if scaled > 0.0 else 0.0  # NaN takes the first piece.
            which[i], position[i] = np.int32(piece), 2 * (scaled - piece) - 1
        for j in range(len(pieces)):
            c, target = pieces[j], out[j, offset + stride * begin :]
            for i in range(block.size):
                k, u = which[i], position[i]
                even, odd, square = c[k, 6], c[k, 7], u * u
                even, odd = even * square + c[k, 4], odd * square + c[k, 5]
                even, odd = even * square + c[k, 2], odd * square + c[k, 3]
                even, odd = even * square + c[k, 0], odd * square + c[k, 1]
                target[np.uintp(stride * i)] = even + u * odd
