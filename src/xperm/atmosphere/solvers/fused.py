"""Radiative transfer without scattering, straight from a table of the gases, in one sweep and in single precision.

It does the work of `lookup.look_up`, `steps.integrate_steps` and `emission.solve`, and writes nothing between them.
The table has its frequencies in groups of four. A lane is one of those four in one of a block of columns.
"""

import math
from typing import NamedTuple

import numpy as np

from xperm.arrays import Array, Floats, Ints
from xperm.atmosphere.gases.grid import KELVIN_STEP, LOG_STEP, MOISTEST
from xperm.atmosphere.gases.tabulated import Packed
from xperm.atmosphere.solvers.lanes import Beams
from xperm.columns.loops import row_of
from xperm.constants import VAPOUR_CONSTANT
from xperm.engine import singles
from xperm.engine.jit import inline, kernel
from xperm.engine.quads import four_cubics
from xperm.engine.singles import ONE, horner
from xperm.engine.vectormath import log, scratch

_COLUMNS = 16
_LANES = 4 * _COLUMNS
# What each lane keeps from node to node, as offsets in its group's state.
_QUANTUM, _AIR_MASS, _GAS, _PLANCK, _LIQUID, _SKY, _AIR, _THROUGH, _DEPTH, _STATE = range(0, 10 * _LANES, _LANES)
_ZERO, _HALF, _THIN, _TWELFTH, _FOURTH_ORDER = np.array([0, 0.5, 0.2, 1 / 12, 1 / 720], np.float32)
_GROWTH = tuple(np.float32(1 / math.factorial(n)) for n in range(5, 0, -1))  # (e^u − 1)/u, for |u| below `_THIN`


class Sky(NamedTuple):
    """The columns as the kernel takes them. The liquid is a `Cloud`'s list, and `alpha` is (frequency, cell)."""

    pressure: Floats
    vapour_density: Floats
    steps: Floats
    ends: Ints
    level: Ints
    below: Floats
    above: Floats
    alpha: Floats


@inline
def _depths(state: Array, found: Array, scale: Array, length: Array, slant: Array, depth: Array) -> None:
    """The optical depth of the step down to the node that has the absorption `found` times `scale`.

    The loops here and in `_cross` are short, since the processor overlaps the turns of a short loop.
    """
    for i in range(_LANES):
        depth[i] = singles.log(found[i] * scale[i] / state[_GAS + i])
    for i in range(_LANES):
        gas, upper, u = found[i] * scale[i], state[_GAS + i], depth[i]
        mean = upper * horner(_GROWTH, u) if abs(u) < _THIN else (gas - upper) / u
        mean = mean if (gas > _ZERO) & (upper > _ZERO) else _HALF * (gas + upper)
        depth[i] = (mean * length[i] + state[_LIQUID + i]) * slant[i] * state[_AIR_MASS + i]
        state[_GAS + i], state[_LIQUID + i] = gas, _ZERO


@inline
def _cross(state: Array, depth: Array, kelvin: Array, per_kelvin: Array, is_below: Array, fade: Array) -> None:
    """Take the lanes down through a step, which `is_below` the observer if that is 1."""
    for i in range(_LANES):
        fade[i] = ONE - singles.exp(-depth[i])
    for i in range(_LANES):
        fade[i] = horner(_GROWTH, -depth[i]) if abs(depth[i]) < _THIN else fade[i] / depth[i]
    for i in range(_LANES):
        x, absorbed = state[_QUANTUM + i] * per_kelvin[i], fade[i] * depth[i]
        top, bottom = state[_PLANCK + i], kelvin[i] * (ONE - _HALF * x + x * x * (_TWELFTH - _FOURTH_ORDER * x * x))
        tilt, seen = (top - bottom) * (ONE - fade[i]), is_below[i] * state[_THROUGH + i]
        state[_SKY + i] += absorbed * (top - state[_SKY + i]) - tilt
        state[_AIR + i] += seen * (absorbed * bottom + tilt)
        state[_THROUGH + i] -= seen * absorbed
        state[_PLANCK + i] = bottom
        state[_DEPTH + i] += depth[i]


@inline
def _start(rays: Beams, ray_of: Ints, sky: Sky, block: Ints, states: Array, cells: Array) -> None:
    """Start the lanes in space, and note which cell of the list lies at each level of each column."""
    for j in range(4 * len(states)):
        state, frequency = states[j // 4], min(j, ray_of.size - 1)
        for c in range(_COLUMNS):
            i = 4 * c + j % 4
            state[_QUANTUM + i], state[_SKY + i] = rays.quantum[frequency], rays.cosmic[frequency]
            state[_DEPTH + i] = 0
            state[_AIR_MASS + i] = rays.air_mass[row_of(rays.air_mass, block[c]), ray_of[frequency]]
            state[_GAS + i], state[_PLANCK + i], state[_LIQUID + i], state[_AIR + i], state[_THROUGH + i] = (
                1,
                0,
                0,
                0,
                1,
            )
    cells[:] = -1
    for c in range(_COLUMNS):
        row = row_of(sky.ends, block[c])
        for cell in range(sky.ends[row - 1] if row else 0, sky.ends[row]):
            cells[sky.level[cell] + 1, c] = cell


@inline
def _add_liquid(sky: Sky, mass: Floats, cells: Array, states: Array) -> None:
    for c in range(_COLUMNS):
        if cells[c] >= 0:
            for j in range(len(sky.alpha)):
                states[j >> 2, _LIQUID + 4 * c + (j & 3)] += mass[cells[c]] * sky.alpha[j, cells[c]]


@kernel
def sweep(table: Packed, rays: Beams, ray_of: Ints, sky: Sky, columns: Ints, out: Array, failed: Array) -> None:
    """Fill `out`, (4, frequency, column), for these `columns` as `emission.solve` does, along each frequency's one ray.

    A column that leaves the table anywhere, or lacks a value, has `failed`.
    """
    (rows, warmths, groups), nodes = table.coefficients.shape[:3], sky.pressure.shape[1]
    flat, width, log_thinnest = table.coefficients.reshape(-1), 16 * groups, math.log(table.thinnest)
    states, found = np.empty((groups, _STATE), np.float32), np.empty((groups, _LANES), np.float32)
    cells, block = np.empty((nodes + 1, _COLUMNS), np.intp), np.empty(_COLUMNS, np.intp)
    p, t, share = scratch(_COLUMNS), scratch(_COLUMNS), scratch(_COLUMNS)
    row, column, factor = scratch(_COLUMNS), scratch(_COLUMNS), scratch(_COLUMNS)
    depth, fade = singles.scratch(_LANES), singles.scratch(_LANES)
    scale, kelvin, per_kelvin = singles.scratch(_LANES), singles.scratch(_LANES), singles.scratch(_LANES)
    length, slant, is_below = singles.scratch(_LANES), singles.scratch(_LANES), singles.scratch(_LANES)
    for first in range(0, columns.size, _COLUMNS):
        for c in range(_COLUMNS):  # Spare lanes repeat the last column.
            block[c] = columns[min(first + c, columns.size - 1)]
        _start(rays, ray_of, sky, block, states, cells)
        for k in range(nodes - 1, -1, -1):
            for c in range(_COLUMNS):
                at = row_of(sky.pressure, block[c])
                p[c], t[c], share[c] = sky.pressure[at, k], rays.temperature[at, k], sky.vapour_density[at, k]
            for c in range(_COLUMNS):
                y, x = (log(p[c]) - log_thinnest) * (1 / LOG_STEP), (t[c] - table.coldest) * (1 / KELVIN_STEP)
                share[c], factor[c] = share[c] * VAPOUR_CONSTANT * t[c] / p[c], p[c] * (300 / t[c]) ** 4
                inside = (y >= 0) & (y < rows - 1) & (x >= 0) & (x < warmths - 1)
                row[c], column[c] = (y, x) if inside & (share[c] >= 0) & (share[c] <= MOISTEST) else (-1.0, 0.0)
            for c in range(_COLUMNS):
                if row[c] < 0:
                    failed[block[c]], row[c] = True, 0
                j, m, observer = int(row[c]), int(column[c]), rays.observer[row_of(rays.observer, block[c]), 0]
                at, warmer, denser = (j * warmths + m) * width, column[c] - m, row[c] - j
                for g in range(groups):
                    four_cubics(
                        flat, at + 16 * g, width, warmths * width, warmer, denser, share[c], found, g * _LANES + 4 * c
                    )
                step, stretch = 0.0, 0.0  # The step from space to the highest node has no length.
                if k < nodes - 1 and not (rays.looks_up and k < observer):
                    step = sky.steps[row_of(sky.steps, block[c]), k]
                    stretch = rays.stretch[row_of(rays.stretch, block[c]), k] if rays.stretch.size else 1.0
                for i in range(4 * c, 4 * c + 4):
                    scale[i], kelvin[i], length[i], slant[i], is_below[i] = factor[c], t[c], step, stretch, k < observer
            for i in range(_LANES):
                per_kelvin[i] = ONE / kelvin[i]
            _add_liquid(sky, sky.below, cells[k + 1], states)
            _add_liquid(sky, sky.above, cells[k], states)
            for g in range(groups):
                _depths(states[g], found[g], scale, length, slant, depth)
                _cross(states[g], depth, kelvin, per_kelvin, is_below, fade)
        for j in range(ray_of.size):
            state = states[j // 4, j % 4 :]
            for c in range(_COLUMNS):
                out[0, j, block[c]], out[1, j, block[c]] = state[_SKY + 4 * c], state[_AIR + 4 * c]
                out[2, j, block[c]], out[3, j, block[c]] = state[_THROUGH + 4 * c], math.exp(-state[_DEPTH + 4 * c])
