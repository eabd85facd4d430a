"""Radiative transfer without scattering."""

import numpy as np

from xperm.arrays import Array, Ints
from xperm.atmosphere.solvers.lanes import (
    LANES,
    RAY,
    Beams,
    descend,
    emitted,
    fields,
    load_node,
    load_step,
    start,
    store,
)
from xperm.engine.jit import kernel
from xperm.engine.vectormath import exp

_STEP = fields("planck depth slant passed")


def solve(rays: Beams, depth: Array, columns: Ints, which: Ints, out: Array) -> None:
    """Follow the rays `which` of the `columns` through zenith optical depths, (frequency, column, step).

    `out` is (4, ray, column). It gets the radiance that comes down to the observer who looks up, or else to the ground;
    the radiance that the air sends up to the observer; the transmittance from the ground to there; and that from
    the ground to space.
    """
    _solve(rays, depth, columns, which, out, np.empty(2, _STEP), np.empty(1, RAY))


@kernel
def _solve(rays: Beams, depth: Array, columns: Ints, which: Ints, out: Array, steps: Array, state: Array) -> None:
    count, flat, kelvin, stretch = depth.shape[2], depth.ravel(), rays.temperature.ravel(), rays.stretch.ravel()
    ray = state[0]
    for first in range(0, columns.size, LANES):
        some = slice(first, first + LANES)
        start(rays, depth, columns[some], which[some], ray)
        load_node(kelvin, ray, count, steps[count % 2])
        for k in range(count - 1, -1, -1):
            step, above = steps[k % 2], steps[1 - k % 2]
            load_node(kelvin, ray, k, step)
            load_step(flat, stretch, ray, k, step)
            for i in range(LANES):
                step.depth[i] *= step.slant[i]
                step.passed[i] = exp(-step.depth[i])
            for i in range(LANES):
                rising, falling = emitted(step.planck[i], above.planck[i], step.depth[i], step.passed[i])
                descend(ray, i, k, step.passed[i], rising, falling)
        store(ray, columns[some], which[some], out)
