"""Read values off a grid: with the four nodes around a point on each axis (cubic), or the two (linear)."""

from collections.abc import Sequence

import numpy as np

from xperm.arrays import Array
from xperm.constants import ROUNDING
from xperm.errors import RangeError
from xperm.types import Interpolation

ORDERS: dict[Interpolation, int] = {"cubic": 4, "linear": 2}


def channel_index(channels: Array, frequency: Array, owner: str) -> Array:
    """The place of each frequency among a table's channels. Any other frequency is refused."""
    index = np.searchsorted(0.5 * (channels[1:] + channels[:-1]), frequency)
    if (other := abs(frequency - channels[index]) > ROUNDING * frequency).any():
        raise RangeError(
            f"{frequency[other].flat[0]:.9g} GHz is not a channel of {owner}, which holds only "
            f"{', '.join(f'{each:.9g}' for each in channels)} GHz. Build a table that includes it."
        )
    return index


def stencils(
    axes: Sequence[Array], points: Sequence[Array], orders: Sequence[int], slope: int | None = None
) -> tuple[Array, Array, Array]:
    """The orders that fit each axis, and the points' first nodes and weights.

    With `slope`, the weights give the derivative along that axis, which is counted back from -1 for the last.
    """
    from xperm.tables.loops import stencil

    fitted = np.minimum(orders, [len(nodes) for nodes in axes]).astype(np.intp)
    starts, weights = np.empty((len(axes), len(points[0])), np.intp), np.empty((len(axes), len(points[0]), 4))
    for k, (nodes, x) in enumerate(zip(axes, points, strict=True)):
        stencil(np.array(nodes), fitted[k], np.array(x), k - len(axes) == slope, starts[k], weights[k])
    return fitted, starts, weights


def along(values: Array, axis: int, nodes: Array, x: Array, order: int) -> Array:
    """`values` at `x` in place of `nodes`, along one axis."""
    (order,), (start,), (weights,) = stencils([nodes], [x], [order])
    shape = (-1,) + (1,) * (values.ndim - axis - 1)
    return sum(values.take(start + k, axis) * weights[:, k].reshape(shape) for k in range(order))  # type: ignore[return-value]


def at_points(values: Array, found: tuple[Array, Array, Array], out: Array, offset: int, stride: int) -> None:
    """Interpolate each row of `values`, (row, *axes), with the result of `stencils`."""
    from xperm.tables.loops import combine

    rows = np.zeros((len(values), values[0].size + 3))
    rows[:, :-3] = values.reshape(len(values), -1)
    combine(rows, np.array(values.shape[1:], np.intp), *found, out, offset, stride)
