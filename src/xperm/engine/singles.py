"""exp and log in single precision, of which the processor takes twice as many at once as of `vectormath`'s.

Numba widens a sum with a Python number to double precision, so every constant here is an `np.float32`.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from xperm.engine.jit import inline, intrinsic

Single = Any  # an np.float32
ONE = np.float32(1)
_BITS = ir.IntType(32)
_SQRT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
_LN2, _PER_LN2, _LOWEST, _SHIFT = np.array([math.log(2), 1 / math.log(2), -80, 1.5 * 2**23], np.float32)
_EXP_SERIES = tuple(np.float32(1 / math.factorial(n)) for n in range(6, -1, -1))
_ATANH_SERIES = tuple(np.float32(2 / n) for n in (7, 5, 3, 1))


@intrinsic(prefer_literal=True)
def scratch(typing_context: Any, size: Any) -> Any:
    """`size` numbers on the stack. The compiler knows that they alias no argument."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.FloatType(), size=size.literal_value)

    return types.CPointer(types.float32)(size), allocate


@intrinsic
def _two_to_the(typing_context: Any, shifted: Any) -> Any:
    """2^k, for the k that adding `_SHIFT` has left in the low bits."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.add(builder.bitcast(arguments[0], _BITS), _BITS(127))
        return builder.bitcast(builder.shl(bits, _BITS(23)), ir.FloatType())

    return types.float32(types.float32), build


@intrinsic
def _split(typing_context: Any, x: Any) -> Any:
    """k and m, with x = 2^k m and m near 1."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _BITS)
        k = builder.ashr(builder.sub(bits, _BITS(_SQRT_HALF_BITS)), _BITS(23))
        m = builder.bitcast(builder.sub(bits, builder.shl(k, _BITS(23))), ir.FloatType())
        return context.make_tuple(builder, signature.return_type, [builder.sitofp(k, ir.FloatType()), m])

    return types.UniTuple(types.float32, 2)(types.float32), build


@inline
def horner(series: tuple[Single, ...], x: Single) -> Single:
    """A polynomial, highest power first."""
    total = series[0]
    for k in range(1, len(series)):
        total = total * x + series[k]
    return total


@inline
def exp(x: Single) -> Single:
    """For x up to 80, to 3e-7 of the greater of e^x and 1. NaN stays so."""
    x = _LOWEST if x < _LOWEST else x
    shifted = x * _PER_LN2 + _SHIFT
    return horner(_EXP_SERIES, x - (shifted - _SHIFT) * _LN2) * _two_to_the(shifted)


@inline
def log(x: Single) -> Single:
    """For a positive, finite x."""
    k, m = _split(x)
    s = (m - ONE) / (m + ONE)
    return k * _LN2 + s * horner(_ATANH_SERIES, s * s)
