"""Downwelling radiative transfer: plane-parallel, without scattering."""

import math

import numpy as np

from xperm.arrays import Array
from xperm.constants import COSMIC_BACKGROUND, KELVIN_PER_GHZ
from xperm.engine.jit import inline, kernel
from xperm.engine.vectormath import exp, log


@inline
def _mean(a: float, b: float) -> float:
    """The mean of a quantity that goes exponentially from a to b, or linearly if one is not positive."""
    u = (a - b) / (a + b)
    linear = 0.5 * (a + b)
    curved = linear * (1 - u * u * (1 / 3 + u * u * (4 / 45))) if abs(u) < 0.01 else (a - b) / log(a / b)
    return curved if (a > 0.0) & (b > 0.0) else linear


@kernel
def integrate_steps(values: Array, steps: Array) -> Array:
    """The integral over each step, (row, column, step), of `values` at the nodes, (row, column, node)."""
    out = np.empty((values.shape[0], *steps.shape))
    for j in range(out.shape[0]):
        for c in range(out.shape[1]):
            lower, upper, length, row = values[j, c], values[j, c, 1:], steps[c], out[j, c]
            for k in range(row.size):
                row[k] = _mean(lower[k], upper[k]) * length[k]
    return out


@kernel
def downwelling(frequency: Array, temperature: Array, depths: Array, air_mass: Array) -> Array:
    """The Planck brightness temperature at node 0, (channel, column).

    `temperature` is (column, node), `depths` the zenith optical depth of each step, (channel, column, step).
    Within a step the Planck function is linear in optical depth, which holds for opaque steps too.
    """
    channels, columns, steps = depths.shape
    out = np.empty((channels, columns))
    planck, through, emitted = np.empty(steps + 1), np.empty(steps), np.empty(steps)
    upper = planck[1:]
    for c in range(columns):
        kelvin, slant = temperature[c], air_mass[c]
        for j in range(channels):
            quantum, depth = KELVIN_PER_GHZ * frequency[j], depths[j, c]
            for k in range(steps + 1):
                planck[k] = 1 / (exp(quantum / kelvin[k]) - 1)
            for k in range(steps):
                tau = depth[k] * slant
                passed = exp(-tau)
                thin = tau * (1 / 2 - tau * (1 / 3 - tau * (1 / 8 - tau * (1 / 30))))
                gradient = thin if abs(tau) < 2e-3 else (1 - passed) / tau - passed
                through[k] = passed
                emitted[k] = planck[k] * (1 - passed) + (upper[k] - planck[k]) * gradient
            radiance = 1 / math.expm1(quantum / COSMIC_BACKGROUND)
            for k in range(steps - 1, -1, -1):
                radiance = radiance * through[k] + emitted[k]
            # A retrieval may try negative liquid, and so a negative radiance: continue through zero.
            out[j, c] = math.copysign(quantum / math.log1p(1 / abs(radiance)), radiance)
    return out
