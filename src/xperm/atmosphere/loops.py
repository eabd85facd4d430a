"""The compiled loops over the cloudy cells of columns. Arrays are (column, level); one row stands for all."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from xperm.arrays import Array
from xperm.columns.loops import row_of
from xperm.engine.jit import kernel

trailing_zeros: Any = numbers.trailing_zeros


@kernel
def gather_cloud(
    liquid: Array,
    temperature: Array,
    weight: Array,
    lower: Array,
    upper: Array,
    rank: Array,
    included: Array,
    ends: Array,
    clear: Array,
    level: Array,
    cells: Array,
) -> int:
    """List each cell that is not known to be clear, and return the length of the list, or -1 if it has no room.

    The liquid times its `weight` is the mass in a unit of thickness, and a layer reaches `lower` below its level and
    `upper` above it. The rows of `cells` get the mass in those two parts, and the temperature.
    Column c's cells end at `ends[c]`, and `clear[c]` tells whether it has a clear cell.
    """
    count, n = np.uintp(0), liquid.shape[1]
    below, above, kelvin = cells[0], cells[1], cells[2]
    for c in range(ends.size):
        if np.intp(count) + n >= level.size:
            return -1
        w, inside, t, q = row_of(weight, c), row_of(included, c), row_of(temperature, c), row_of(liquid, c)
        for first in range(0, n, 64):  # One bit for each level: a branch for each would be unpredictable.
            levels, cloudy = liquid[q, first : first + 64], np.uint64(0)
            for k in range(levels.size):
                cloudy |= np.uint64(not levels[k] <= 0) << np.uint64(k)
            while cloudy:
                at = np.uintp(first) + trailing_zeros(cloudy)
                cloudy &= cloudy - np.uint64(1)
                amount = liquid[q, at] * weight[w, at]
                below[count], above[count] = amount * lower[inside, at], amount * upper[inside, at]
                # Where the liquid is missing, the temperature may be a filler.
                level[count], kelvin[count] = rank[inside, at], temperature[t, at] + 0.0 * amount
                count += np.uintp(included[inside, at])
        ends[c], clear[c] = count, False
        for k in range(n):
            if liquid[q, k] <= 0 and included[inside, k]:
                clear[c] = True
                break
    return int(np.intp(count))


@kernel
def sum_cloud(ends: Array, clear: Array, mass: Array, factors: Array, skipna: bool, out: Array) -> None:
    """Σ mass · factor over each column's listed cells, for each row of factors. NaN without a valid cell.

    A cell's factors are either all NaN or all numbers.
    """
    rows, start = len(factors), np.uintp(0)
    for c in range(ends.size):
        end = np.uintp(ends[c])
        for j in range(0, rows, 4):  # Four sums at once, since each must wait for its own last term.
            one, two, three = (
                np.uintp(min(j + 1, rows - 1)),
                np.uintp(min(j + 2, rows - 1)),
                np.uintp(min(j + 3, rows - 1)),
            )
            a = b = d = e = 0.0
            valid = clear[c]
            for i in range(start, end):
                term = mass[i] * factors[j, i]
                if not (skipna and math.isnan(term)):
                    a, b = a + term, b + mass[i] * factors[one, i]
                    d, e = d + mass[i] * factors[two, i], e + mass[i] * factors[three, i]
                    valid = True
            empty = 0.0 if valid else math.nan
            out[three, c], out[two, c], out[one, c], out[j, c] = e + empty, d + empty, b + empty, a + empty
        start = end
