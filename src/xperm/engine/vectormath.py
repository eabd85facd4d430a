"""exp, log and atan2 as plain arithmetic, which the compiler vectorises where libm's are calls.

Each reduces its argument and sums a Taylor series, and is good to a few units in the last place.
Subnormal numbers count as zero.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from xperm.engine.jit import inline, intrinsic

_LN2_HIGH = 0.6931471803691238  # ln 2, split so that k * _LN2_HIGH is exact
_LN2_LOW = 1.9082149292705877e-10
_SHIFT = 1.5 * 2.0**52  # adding this leaves a rounded integer in the low bits
_SHIFT_BITS = int(np.float64(_SHIFT).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TINY = float(np.finfo(np.float64).tiny)

_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_ATANH_SERIES = tuple(2 / n for n in range(19, 0, -2))
_ATAN_SERIES = tuple((-1) ** (n // 2) / n for n in range(21, 0, -2))


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _to_bits(typing_context: Any, x: Any) -> Any:
    return types.int64(types.float64), _bitcast


@intrinsic
def _from_bits(typing_context: Any, bits: Any) -> Any:
    return types.float64(types.int64), _bitcast


@intrinsic(prefer_literal=True)
def scratch(typing_context: Any, size: Any) -> Any:
    """`size` floats on the stack. The compiler knows that they alias no argument."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=size.literal_value)

    return types.CPointer(types.float64)(size), allocate


@inline
def _horner(series: tuple[float, ...], x: float) -> float:
    """A polynomial, highest power first. Its higher terms go in two chains, which need not wait for each other."""
    n, square = len(series), x * x
    first, second = series[0], series[1]
    for k in range(2, n - 3, 2):
        first, second = first * square + series[k], second * square + series[k + 1]
    total = first * x + second
    for k in range(2 * ((n - 2) // 2), n):
        total = total * x + series[k]
    return total


@inline
def exp(x: float) -> float:
    """e^x = 2^k e^r, with |r| at most ln(2)/2."""
    shifted = x * (1 / math.log(2)) + _SHIFT
    k = shifted - _SHIFT
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    value = _horner(_EXP_SERIES, r) * _from_bits((_to_bits(shifted) + 1023) << 52)
    value = 0.0 if x < -708.0 else value
    return math.inf if x > 709.0 else value


@inline
def log(x: float) -> float:
    """ln x = k ln 2 + 2 artanh((m - 1)/(m + 1)), with x = 2^k m and m near 1."""
    bits = _to_bits(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    m = _from_bits(bits - (exponent << 52))
    s = (m - 1.0) / (m + 1.0)
    k = _from_bits(exponent + _SHIFT_BITS) - _SHIFT
    value = k * math.log(2) + s * _horner(_ATANH_SERIES, s * s)
    value = value if x < math.inf else x
    value = -math.inf if x < _TINY else value
    return math.nan if x < 0.0 else value


@inline
def power(x: float, y: float) -> float:
    """x^y, with NumPy's answers for a negative base and for y = 0."""
    value = exp(y * log(abs(x)))
    half = 0.5 * y
    sign = 1.0 if np.floor(half) == half else (-1.0 if np.floor(y) == y else math.nan)
    value = sign * value if x < 0.0 else value
    return 1.0 if y == 0.0 else value


@inline
def arctan2(y: float, x: float) -> float:
    """The angle of (x, y), as the nearest multiple of pi/8 plus a small arctangent."""
    steep = abs(y) > abs(x)
    rise = abs(x) if steep else abs(y)
    run = abs(y) if steep else abs(x)
    second = rise > math.tan(math.pi / 16) * run
    third = rise > math.tan(3 * math.pi / 16) * run
    slope = 1.0 if third else (math.tan(math.pi / 8) if second else 0.0)
    centre = math.pi / 4 if third else (math.pi / 8 if second else 0.0)
    z = (rise - slope * run) / (run + slope * rise + _TINY)
    angle = centre + z * _horner(_ATAN_SERIES, z * z)
    angle = math.pi / 2 - angle if steep else angle
    angle = math.pi - angle if x < 0.0 else angle
    return math.copysign(angle, y)
