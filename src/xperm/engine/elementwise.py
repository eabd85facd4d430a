"""Compile a formula of one array, for the processors on which NumPy takes exp and log one value at a time."""

import functools
from collections.abc import Callable

import numpy as np

from xperm.arrays import Floats
from xperm.engine.codegen import write_kernel

COMPILE_FROM = 32_768  # values
_NONE = np.zeros(1)  # for the kernel's frequency and coefficients


def elementwise(formula: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """The same function. For a large NumPy array of doubles, it runs as one traced kernel."""

    @functools.cache
    def source() -> str:
        return write_kernel(
            lambda frequency, state, numbers: formula(*state), states=1, coefficients=0, paired=False, is_complex=False
        ).source

    @functools.wraps(formula)
    def function(values: Floats) -> Floats:
        if type(values) is not np.ndarray or values.size < COMPILE_FROM or values.dtype != np.float64:
            return formula(values)
        from xperm.engine.loader import compiled

        out = np.empty(values.shape)
        compiled(source(), 3, "float64")(_NONE, _NONE, values.ravel(), out.reshape(1, -1), 0)
        return out

    return function
