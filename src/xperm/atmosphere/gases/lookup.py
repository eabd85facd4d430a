"""The compiled reader of a table of the gases."""

import math

import numpy as np

from xperm.arrays import Array
from xperm.atmosphere.gases.grid import KELVIN_STEP, LOG_STEP, MOISTEST
from xperm.constants import VAPOUR_CONSTANT
from xperm.engine.jit import kernel
from xperm.engine.quads import four_cubics
from xperm.engine.vectormath import log, scratch

_BLOCK = 256


@kernel
def look_up(
    table: Array,
    thinnest: float,
    coldest: float,
    pressure: Array,
    temperature: Array,
    density: Array,
    out: Array,
    beyond: Array,
) -> bool:
    """Fill `out`, (channel, cell), with the absorption in m-1. Returns whether any cell is `beyond` the table."""
    (rows, columns), log_thinnest = table.shape[:2], math.log(thinnest)
    flat, width = table.reshape(-1), table[0, 0].size
    row, column, share, scale = scratch(_BLOCK), scratch(_BLOCK), scratch(_BLOCK), scratch(_BLOCK)
    found, is_any_beyond = np.empty((table.shape[2], 4 * _BLOCK), np.float32), False
    for start in range(0, pressure.size, _BLOCK):
        size = min(_BLOCK, pressure.size - start)
        p, t, rho, outside = pressure[start:], temperature[start:], density[start:], beyond[start:]
        for i in range(size):
            y, x = (log(p[i]) - log_thinnest) * (1 / LOG_STEP), (t[i] - coldest) * (1 / KELVIN_STEP)
            share[i] = rho[i] * VAPOUR_CONSTANT * t[i] / p[i]
            scale[i] = p[i] * (300 / t[i]) ** 4
            inside = (y >= 0) & (y < rows - 1) & (x >= 0) & (x < columns - 1) & (share[i] >= 0) & (share[i] <= MOISTEST)
            row[i], column[i] = (y, x) if inside else (-1.0, 0.0)
        for i in range(size):
            outside[i] = row[i] < 0
            is_any_beyond |= row[i] < 0
            j, k = int(max(row[i], 0.0)), int(column[i])
            at, warmer, denser = (j * columns + k) * width, column[i] - k, row[i] - j
            for group in range(len(found)):
                four_cubics(
                    flat,
                    at + 16 * group,
                    width,
                    columns * width,
                    warmer,
                    denser,
                    share[i],
                    found,
                    4 * (group * _BLOCK + i),
                )
        for c in range(len(out)):
            target, values = out[c, start:], found[c // 4, c % 4 :]
            for i in range(size):
                target[i] = scale[i] * values[4 * i]
    return is_any_beyond
