"""The compiled solvers of the Polder–van Santen equation. `follow` takes any inclusions, and `solve` those of snow:

    ε = ε_h + v_i (ε_i − ε_h) ε / (2ε/3 + ε_i/3) + (m_v/3) (ε_w − ε_h) Σ_j ε / (ε + (ε_w − ε) A_j)

is Hallikainen's eq. 14 when the host ε_h is dry snow and v_i = 0, and eq. 15 when the host is air.
"""

import cmath
import math

from xperm.arrays import Array
from xperm.engine.jit import inline, kernel

_NAN = complex("nan+nanj")
Factors = tuple[float, float, float]


@inline
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1.0 / (z.real * z.real + z.imag * z.imag))


@inline
def _sqrt(z: complex) -> complex:
    """For a positive real part, without cmath's care for overflow."""
    real = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + z.real))
    return complex(real, 0.5 * z.imag / real)


@inline
def _newton(
    eps: complex, host: complex, ice: complex, water: complex, v_i: float, m_v: float, shape: Factors
) -> complex:
    """The root that Newton's method reaches from `eps` without leaving the right half plane, or NaN."""
    ice_weight, water_weight = v_i * (ice - host), m_v / 3 * (water - host)
    for _ in range(12):
        # Each term is ε / (ε + (ε_k − ε) A), whose derivative is A ε_k over that denominator squared.
        inverse = _inverse(eps + (ice - eps) * (1 / 3))
        total, slope = ice_weight * inverse, ice_weight * ice * (1 / 3) * inverse * inverse
        for factor in shape:
            inverse = _inverse(eps + (water - eps) * factor)
            term = water_weight * inverse
            total += term
            slope += term * inverse * water * factor
        step = (eps - host - eps * total) * _inverse(1.0 - slope)
        eps -= step
        if not eps.real > 0.0:
            break
        if abs(step.real) + abs(step.imag) < 2e-8 * eps.real:  # The next step, about its square, is rounding.
            return eps if eps.imag >= 0.0 else _NAN
    return _NAN


@kernel
def solve(host: Array, ice: Array, water: Array, v_i: Array, m_v: Array, a1: Array, a2: Array, out: Array) -> None:
    """Follow each root from dry snow to its wetness, in one stride where that converges. NaN if none does."""
    for k in range(out.size):
        shape = (a1[k], a2[k], 1.0 - a1[k] - a2[k])
        b = 2 * host[k] - ice[k] + 3 * v_i[k] * (ice[k] - host[k])
        root = (b + _sqrt(b * b + 8 * host[k] * ice[k])) * 0.25  # dry: a quadratic
        reached, stride = 0.0 if m_v[k] else 1.0, 1.0
        if cmath.isnan(root + water[k] + m_v[k] + shape[2]):
            reached = stride = 0.0
        while reached < 1.0 and stride > 1e-6:
            goal = min(reached + stride, 1.0)
            candidate = _newton(root, host[k], ice[k], water[k], v_i[k], goal * m_v[k], shape)
            if cmath.isnan(candidate):
                stride *= 0.25
            else:
                root, reached, stride = candidate, goal, 2 * stride
        out[k] = root if reached == 1.0 else _NAN


@inline
def _polish(eps: complex, parts: Array, fractions: Array, factors: Array, share: float) -> complex:
    """As `_newton`, with a `share` of each inclusion's volume. The first of the `parts` is the host."""
    host = parts[0]
    for _ in range(12):
        total, slope = 0j, 0j
        for j in range(fractions.size):
            inverse = _inverse(eps + (parts[j + 1] - eps) * factors[j])
            term = share * fractions[j] * (parts[j + 1] - host) * inverse
            total += term
            slope += term * inverse * parts[j + 1] * factors[j]
        step = (eps - host - eps * total) * _inverse(1.0 - slope)
        eps -= step
        if not eps.real > 0.0:
            break
        if abs(step) < 1e-9 * abs(eps):
            return complex(eps.real, max(eps.imag, 0.0)) if eps.imag >= -1e-12 * eps.real else _NAN
    return _NAN


@kernel
def follow(parts: Array, fractions: Array, factors: Array, out: Array) -> None:
    """Follow each root from the pure host to the full mixture. The arrays are (cell, part). NaN if it is lost."""
    for k in range(out.size):
        root, reached = parts[k, 0], 0.0
        stride = 0.0 if cmath.isnan(parts[k].sum() + fractions[k].sum()) else 0.25
        while reached < 1.0 and stride > 1e-9:
            goal = min(reached + stride, 1.0)
            candidate = _polish(root, parts[k], fractions[k], factors[k], goal)
            if cmath.isnan(candidate):
                stride *= 0.25
            else:
                root, reached, stride = candidate, goal, 2 * stride
        out[k] = root if reached == 1.0 else _NAN
