"""The array types of the numerical code."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # of any type: complex, or one that follows the input's
Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]

Chunk = dict[str, Array]  # a piece of each of a call's inputs, by the name of its role
Range = tuple[float, float]
Value = TypeVar("Value")


def span(values: Array) -> Range:
    """The least and greatest value, leaving out NaN. Both are NaN if there is none."""
    if values.size == 0:
        return np.nan, np.nan
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def result_dtype(single: bool, is_complex: bool = False) -> np.dtype[np.inexact]:
    """The type of a real or complex result, in single or double precision."""
    return np.dtype(("F" if single else "D") if is_complex else ("f" if single else "d"))


def anywhere(where: Bools) -> Bools:
    """For (column, level), whether each column has a true value, as (column, 1)."""
    return np.asarray(where.any(axis=1, keepdims=True))


class cached_property(functools.cached_property[Value]):
    """The standard one without its lock. Until Python 3.12 all instances share that, so threads wait on each other."""

    def __init__(self, function: Callable[[Any], Value]) -> None:
        super().__init__(function)
        self.lock = contextlib.nullcontext()
