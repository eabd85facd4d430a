"""Evaluate a property of a model on NumPy arrays."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import cast

import numpy as np

from xperm.arrays import Array, result_dtype
from xperm.constants import ROUNDING
from xperm.engine.codegen import Kernel, write_kernel
from xperm.materials import limits, piecewise
from xperm.materials.material import State
from xperm.materials.model import Model
from xperm.materials.properties import Property
from xperm.types import Outside

# fill(frequency, state, out, offset) writes the cells of `state` to out[:, offset:], one row per frequency.
# If it is "paired", each cell has its own frequency and `out` has one row.
Fill = Callable[[Array, Sequence[Array], Array, int], None]

SLAB = 131_072  # cells at a time: few enough for the cache, enough to hide Python's overhead
COMPILE_FROM = 4096  # values; NumPy finishes fewer before Numba could be imported


class Tabulated(Model, ABC):
    """A model that has its own way to fill arrays."""

    extrapolates = False

    @abstractmethod
    def filler(self, what: Property, paired: bool) -> Fill:
        """The function that evaluates `what`."""


def evaluate(
    model: Model,
    what: Property,
    frequency: Array,
    state: State,
    outside: Outside,
    single: bool = False,
    bare: bool = False,
) -> Array:
    """The property on the broadcast of `frequency` and `state`, in double precision and stored as asked."""
    limits.check_call(model, frequency, outside)
    cell_shape = np.broadcast_shapes(*(each.shape for each in state.values()))
    shape = np.broadcast_shapes(frequency.shape, cell_shape)
    size, cells = math.prod(shape), math.prod(cell_shape)
    dtype = result_dtype(single, what.is_complex)
    if size == 0:
        return np.empty(shape, dtype)

    # Channels get their own loop if they share no axis with the cells, and there are cells to loop over.
    paired = frequency.size * cells != size or (frequency.size > 1 and cells < 8)
    if paired:
        frequency, cell_shape, cells = np.broadcast_to(frequency, shape), shape, size
    channels = np.ascontiguousarray(frequency, dtype=float).reshape(-1)
    flat = {axis: _flat(values, cell_shape) for axis, values in state.items()}
    out = np.empty((1 if paired else channels.size, cells), dtype)

    fill = _filler(model, what, None if paired else channels, cells, outside, single)
    for start in range(0, cells, SLAB):
        slab = slice(start, start + SLAB)
        given = {axis: np.ascontiguousarray(values[slab], dtype=float) for axis, values in flat.items()}
        arguments = limits.confine(model, given, outside, bare)
        fill(channels[slab] if paired else channels, arguments, out, start)
        if what.slope:  # flat beyond a clipped edge
            confined = arguments[model.state.index("temperature")]
            out[:, slab][:, abs(confined - given["temperature"]) > ROUNDING * confined] *= 0
    return out.reshape(shape) if paired else _interleave(out, frequency.shape, cell_shape, shape)


def evaluate_point(model: Model, what: Property, frequency: float, temperature: float) -> np.inexact | None:
    """The property for two plain numbers well inside the limits, without any array; otherwise None."""
    if model.state != ("temperature",) or isinstance(model, Tabulated):
        return None
    (low_f, high_f), (low_t, high_t) = model.limits["frequency"], model.limits["temperature"]
    if low_f < frequency < high_f and low_t < temperature < high_t:
        value = what.of(model, cast(Array, frequency), (cast(Array, temperature),), model.coefficients)
        return np.complex128(value) if what.is_complex else np.float64(value)
    return None


def _flat(values: Array, shape: tuple[int, ...]) -> Array:
    return (values if values.shape == shape else np.broadcast_to(values, shape)).reshape(-1)


def _interleave(out: Array, channels: tuple[int, ...], cells: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    """A view of `out`, which is (channel, cell), with the axes in the order of the broadcast."""
    channels, cells = ((1,) * (len(shape) - len(each)) + each for each in (channels, cells))
    order = sorted(range(len(shape)), key=lambda axis: channels[axis] == 1)
    return out.reshape([shape[axis] for axis in order]).transpose(np.argsort(order))


def _filler(model: Model, what: Property, channels: Array | None, cells: int, outside: Outside, single: bool) -> Fill:
    """The fastest way to the values. `channels` is None if each cell has its own frequency."""
    paired = channels is None
    if isinstance(model, Tabulated):
        return model.filler(what, paired)
    values = cells if channels is None else cells * channels.size
    kernel = _kernel(model, what, paired) if values >= COMPILE_FROM else None
    if kernel is None:
        return functools.partial(_fill_with_numpy, model, what, paired)

    smooth = model.built_in and model.state == ("temperature",) and outside != "extrapolate" and not what.slope
    if smooth and channels is not None and cells >= piecewise.WORTHWHILE_FROM:
        costly = kernel.cost(channels.size) > piecewise.COST
        if costly and (pieces := piecewise.filler(model, what, channels)):
            return pieces

    from xperm.engine.loader import compiled

    floats = "float32" if single else "float64"
    fill = compiled(kernel.source, 2 + len(model.state), floats)
    coefficients = np.array(list(model.coefficients.values()), dtype=float)
    return lambda frequency, state, out, offset: fill(frequency, coefficients, *state, out.view(floats), offset)


def _fill_with_numpy(
    model: Model,
    what: Property,
    paired: bool,
    frequency: Array,
    state: Sequence[Array],
    out: Array,
    offset: int,
) -> None:
    with np.errstate(all="ignore"):
        # Copies, since a user's formula may change its arguments in place.
        channels = frequency.copy() if paired else frequency[:, None].copy()
        # What is the same in each cell, such as the temperature of wet snow, is worked on once.
        arguments = [(each[:1] if (each == each[0]).all() else each).copy() for each in state]
        value = what.of(model, channels, arguments, model.coefficients)
        zero_or_nan = 0 * sum(state) * (1 + 1j if what.is_complex else 1)
        out[:, offset : offset + state[0].size] = value + zero_or_nan


_KERNELS: dict[Hashable, Kernel | None] = {}


def _kernel(model: Model, what: Property, paired: bool) -> Kernel | None:
    """The formula's kernel, or None for a formula that cannot be traced."""
    if not model.built_in:  # It may read variables that have changed since the last call.
        return _trace(model, what, paired)
    if not model.traceable:
        return None
    key = (model.formula, tuple(model.coefficients), what, paired)
    if key not in _KERNELS:
        _KERNELS[key] = _trace(model, what, paired)
    return _KERNELS[key]


def _trace(model: Model, what: Property, paired: bool) -> Kernel | None:
    def function(frequency: Array, state: Sequence[Array], numbers: Sequence[Array]) -> Array:
        return what.of(model, frequency, state, dict(zip(model.coefficients, numbers, strict=True)))

    try:
        return write_kernel(
            function,
            states=len(model.state),
            coefficients=len(model.coefficients),
            paired=paired,
            is_complex=what.is_complex,
        )
    except Exception:  # A formula can fail on symbols in any way; a true fault shows again on arrays.
        return None
