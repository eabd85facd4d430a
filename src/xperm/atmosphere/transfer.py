"""Downwelling radiative transfer: plane-parallel, without scattering.

Columns are short, so the loops run over a block of them end to end. The step from one's top to the next one's ground
is computed with the rest, and not used. A long formula is split over several loops, so that the processor can work on
more values at once.
"""

import math

import numpy as np

from xperm.arrays import Array
from xperm.atmosphere.planck import planck
from xperm.constants import COSMIC_BACKGROUND, KELVIN_PER_GHZ
from xperm.engine.jit import inline, kernel
from xperm.engine.vectormath import exp, log

_BLOCK = 512  # nodes, or one column if that is longer
_WARMTH, _PLANCK, _TAU, _THROUGH, _EMITTED, _LENGTH, _ROWS = range(7)  # the rows of the work space


@inline
def _means(values: Array, size: int, out: Array) -> None:
    """From each value to the next, the mean of what goes exponentially, or linearly if one is not positive."""
    following = values[1:]
    for k in range(size):
        out[k] = values[k] / following[k]
    for k in range(size):
        out[k] = log(out[k])
    for k in range(size):
        a, b, u = values[k], following[k], out[k]
        series = 1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720)))))
        curved = b * series if abs(u) < 0.02 else (a - b) / u
        out[k] = curved if (a > 0.0) & (b > 0.0) else 0.5 * (a + b)


@kernel
def integrate_steps(values: Array, steps: Array) -> Array:
    """The integral over each step, (row, column, step), of `values` at the nodes, (row, column, node)."""
    rows, columns, nodes = values.shape
    out, block = np.empty((rows, columns, nodes - 1)), max(1, _BLOCK // nodes)
    flat, means = values.reshape(rows, -1), np.empty(block * nodes)
    for j in range(rows):
        for first in range(0, columns, block):
            count = min(block, columns - first)
            _means(flat[j, first * nodes :], count * nodes - 1, means)
            for c in range(count):
                row, mean, length = out[j, first + c], means[c * nodes :], steps[first + c]
                for k in range(nodes - 1):
                    row[k] = mean[k] * length[k]
    return out


@inline
def _radiate(work: Array, frequency: float, kelvin: Array, nodes: int, out: Array) -> None:
    """The brightness temperature of each column of a block, from the optical depths along its rays.

    Within a step the Planck function is linear in optical depth, which holds for opaque steps too.
    """
    quantum, size = KELVIN_PER_GHZ * frequency, out.size * nodes
    warmth, lower, upper = work[_WARMTH], work[_PLANCK], work[_PLANCK, 1:]
    depth, through, emitted = work[_TAU], work[_THROUGH], work[_EMITTED]
    for k in range(size):
        lower[k] = planck(quantum, kelvin[k], warmth[k])
    for k in range(size - 1):
        through[k] = exp(-depth[k])
    for k in range(size - 1):
        tau, passed = depth[k], through[k]
        thin = tau * (1 / 2 - tau * (1 / 3 - tau * (1 / 8 - tau * (1 / 30))))
        gradient = thin if abs(tau) < 2e-3 else (1 - passed) / tau - passed
        emitted[k] = lower[k] * (1 - passed) + (upper[k] - lower[k]) * gradient
    space = quantum / math.expm1(quantum / COSMIC_BACKGROUND)
    for c in range(out.size):
        out[c] = space
    for k in range(nodes - 2, -1, -1):  # The columns take turns, since each must wait for its own last step.
        for c in range(out.size):
            at = np.uintp(c * nodes + k)
            out[c] = out[c] * through[at] + emitted[at]
    for c in range(out.size):
        # A retrieval may try negative liquid, and so a negative radiance: continue through zero.
        out[c] = math.copysign(quantum / math.log1p(quantum / abs(out[c])), out[c])


@inline
def _begin(work: Array, temperature: Array, first: int, count: int) -> Array:
    """The temperatures of a block, end to end."""
    kelvin, warmth = temperature[first : first + count].reshape(-1), work[_WARMTH]
    for k in range(kelvin.size):
        warmth[k] = 1 / kelvin[k]
    return kelvin


@kernel
def downwelling(frequency: Array, temperature: Array, depths: Array, air_mass: Array) -> Array:
    """The Planck brightness temperature at node 0, (channel, column).

    `temperature` is (column, node), `depths` the zenith optical depth of each step, (channel, column, step).
    """
    columns, nodes = temperature.shape
    out, block = np.empty((frequency.size, columns)), max(1, _BLOCK // nodes)
    work = np.zeros((_ROWS, block * nodes))
    for first in range(0, columns, block):
        count = min(block, columns - first)
        kelvin = _begin(work, temperature, first, count)
        for j in range(frequency.size):
            for c in range(count):
                tau, depth, slant = work[_TAU, c * nodes :], depths[j, first + c], air_mass[first + c]
                for k in range(nodes - 1):
                    tau[k] = depth[k] * slant
            _radiate(work, frequency[j], kelvin, nodes, out[j, first : first + count])
    return out


@kernel
def downwelling_in_one_pass(
    frequency: Array,
    temperature: Array,
    absorption: Array,
    steps: Array,
    air_mass: Array,
    ends: Array,
    level: Array,
    below: Array,
    above: Array,
) -> Array:
    """As `downwelling`, from the gases' `absorption` at the nodes, (channel, column, node), and a list of cloudy cells.

    `ends` and `level` are those of a `Cloud`, and `below` and `above` its optical depths, (channel, cell).
    """
    columns, nodes = temperature.shape
    out, block = np.empty((frequency.size, columns)), max(1, _BLOCK // nodes)
    work, flat = np.zeros((_ROWS, block * nodes)), absorption.reshape(frequency.size, -1)
    tau, length = work[_TAU], work[_LENGTH]
    for first in range(0, columns, block):
        count = min(block, columns - first)
        kelvin = _begin(work, temperature, first, count)
        for c in range(count):
            along, step, slant = length[c * nodes :], steps[first + c], air_mass[first + c]
            for k in range(nodes - 1):
                along[k] = step[k] * slant
        for j in range(frequency.size):
            _means(flat[j, first * nodes :], count * nodes - 1, tau)
            for k in range(count * nodes - 1):
                tau[k] *= length[k]
            for c in range(first, first + count):
                for i in range(ends[c - 1] if c else 0, ends[c]):
                    at = (c - first) * nodes + level[i]
                    tau[at] += below[j, i] * air_mass[c]
                    tau[at + 1] += above[j, i] * air_mass[c]
            _radiate(work, frequency[j], kelvin, nodes, out[j, first : first + count])
    return out
