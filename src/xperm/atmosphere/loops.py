"""The compiled loops over the levels of columns. Arrays are (column, level); one row stands for all."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from xperm.arrays import Array
from xperm.engine.jit import inline, kernel

trailing_zeros: Any = numbers.trailing_zeros


@inline
def _row(array: Array, column: int) -> np.uintp:
    return np.uintp(column if array.shape[0] > 1 else 0)


@inline
def _ascends(values: Array) -> bool:
    """Whether the last number is above the first, leaving out NaN."""
    first, last = 0, values.size - 1
    while first < last and math.isnan(values[first]):
        first += 1
    while first < last and math.isnan(values[last]):
        last -= 1
    return not values[last] < values[first]


@inline
def _sort_upward(levels: Array, order: Array, keys: Array) -> None:
    """An insertion sort, which is linear for a monotonic column. A NaN stays beside its neighbour."""
    n, forward, key = levels.size, _ascends(levels), -math.inf
    for i in range(n):
        k = i if forward else n - 1 - i
        key = key if math.isnan(levels[k]) else levels[k]
        while i > 0 and keys[i - 1] > key:
            order[i], keys[i] = order[i - 1], keys[i - 1]
            i -= 1
        order[i], keys[i] = k, key


@kernel
def split_layers(
    levels: Array,
    edges: Array,
    ground: Array,
    skipna: bool,
    order: Array,
    rank: Array,
    included: Array,
    below: Array,
    above: Array,
) -> bool:
    """Order each column upward, and find how far each level's layer reaches `below` and `above` it.

    All three inputs grow upward. `edges` has no column, n + 1 interfaces, or n pairs of bounds. `ground` is
    -inf where there is none. A level under the ground is not `included`, and gets zeros.
    Returns whether the edges fit the levels.
    """
    n, m = levels.shape[1], edges.shape[1]
    keys = np.empty(n)
    for c in range(order.shape[0]):
        level, edge, floor = levels[_row(levels, c)], edges[_row(edges, c)], ground[_row(ground, c), 0]
        _sort_upward(level, order[c], keys)
        forward = m == 0 or _ascends(edge)
        previous, buried = -1, False
        for i in range(n):
            k = order[c, i]
            here, rank[c, k] = level[k], i
            included[c, k] = not (here < floor or (math.isnan(here) and keys[min(i + 1, n - 1)] < floor))
            if not included[c, k]:
                below[c, k], above[c, k], buried = 0.0, 0.0, True
                continue
            if m == 0:
                if skipna and math.isnan(here):
                    below[c, k], above[c, k] = math.nan, math.nan
                    continue
                above[c, k] = 0.0 * here
                if previous >= 0:
                    below[c, k] = above[c, previous] = 0.5 * (here - level[previous])
                else:
                    below[c, k] = 0.0 * here if floor == -math.inf else here - floor
            else:
                j = 2 * k if m > n + 1 else (i if forward else n - 1 - i)
                low, high = (edge[j], edge[j + 1]) if edge[j] < edge[j + 1] else (edge[j + 1], edge[j])
                here = 0.5 * (low + high) if math.isnan(here) else here
                if abs(here - 0.5 * (low + high)) > 0.51 * (high - low) + 1e-6 * abs(here):
                    return False
                if not low >= floor or (buried and previous < 0):
                    low = floor + 0.0 * low
                below[c, k], above[c, k] = here - low, high - here
            if math.isnan(floor):  # Any level might be under the ground.
                below[c, k] = math.nan
            previous = k
    return True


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
        w, inside, t, q = _row(weight, c), _row(included, c), _row(temperature, c), _row(liquid, c)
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
