"""The derivatives of `emission.solve` and of `steps.integrate_steps`.

With e = exp(−τ) and g = (1 − e)/τ − e for the slant depth τ of step k, the radiances down and up are

    D_k = e D_k+1 + B_k (1 − e − g) + B_k+1 g,    U_k+1 = e U_k + B_k+1 (1 − e − g) + B_k g.

If the result changes by a for each unit of D_k, and by b for each unit of U_k+1, then

    ∂/∂τ = a[e(B_k − D_k+1) + (B_k+1 − B_k)g′] + b[e(B_k+1 − U_k) + (B_k − B_k+1)g′],    g′ = e − g/τ.
"""

import numpy as np

from xperm.arrays import Array, Floats
from xperm.atmosphere.planck import planck
from xperm.atmosphere.solvers.lanes import Beams
from xperm.columns.loops import row_of
from xperm.engine.jit import kernel
from xperm.engine.vectormath import exp, log


@kernel
def of_emission(
    rays: Beams,
    depth: Array,
    skin: Floats,
    emissivity: Floats,
    omega: Floats,
    values: Array,
    by_depth: Array,
    by_temperature: Array,
) -> None:
    """For zenith optical depths, (frequency, column, step), and a `stretch` that has every step.

    `values`, (4, ray, column), gets the radiance and its derivatives by the skin's temperature, by the emissivity and
    by the rough sea's `omega`, which is (ray, column) and is held in all the others.
    `by_depth` and `by_temperature`, (ray, column, step or node), get those by the zenith depths and the temperatures.
    """
    n = depth.shape[2]
    b, down, up = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    tau, e, g, slope, seen = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for r in range(rays.node.size):
        j, quantum = rays.node[r], rays.quantum[rays.node[r]]
        for c in range(values.shape[2]):
            kelvin, stretch = rays.temperature[row_of(rays.temperature, c)], rays.stretch[row_of(rays.stretch, c)]
            zenith, air_mass = depth[j, c], rays.air_mass[row_of(rays.air_mass, c), r]
            observer, grey = rays.observer[row_of(rays.observer, c), 0], emissivity[row_of(emissivity, c), r]
            for k in range(n + 1):
                b[k] = planck(quantum, kelvin[k], 1 / kelvin[k])
            for k in range(n):
                tau[k] = zenith[k] * air_mass * stretch[k]
                e[k] = exp(-tau[k])
            for k in range(n):
                x, is_thin = tau[k], abs(tau[k]) < 2e-3
                g[k] = x * (1 / 2 - x * (1 / 3 - x * (1 / 8 - x / 30))) if is_thin else (1 - e[k]) / x - e[k]
                slope[k] = 1 / 2 - x * (2 / 3 - x * (3 / 8 - x * 2 / 15)) if is_thin else e[k] - g[k] / x
            lowest, down[n] = observer if rays.looks_up else 0, rays.cosmic[j]
            for k in range(n - 1, lowest - 1, -1):
                down[k] = e[k] * down[k + 1] + b[k] * (1 - e[k] - g[k]) + b[k + 1] * g[k]
            for_depth, for_planck, a = by_depth[r, c], by_temperature[r, c], 1.0
            for_depth[:], for_planck[:], values[0, r, c] = 0.0, 0.0, down[lowest]
            if not rays.looks_up:
                ground = skin[row_of(skin, c), 0]
                surface = planck(quantum, ground, 1 / ground)
                of_air = down[0] - rays.cosmic[j]
                reflected = down[0] + omega[r, c] * of_air
                up[0] = grey * surface + (1 - grey) * reflected
                for k in range(observer):
                    up[k + 1] = e[k] * up[k] + b[k + 1] * (1 - e[k] - g[k]) + b[k] * g[k]
                for k in range(observer - 1, -1, -1):
                    seen[k], a = a, a * e[k]
                for k in range(observer):
                    for_depth[k] = seen[k] * (e[k] * (b[k + 1] - up[k]) + (b[k] - b[k + 1]) * slope[k])
                    for_planck[k] += seen[k] * g[k]
                    for_planck[k + 1] += seen[k] * (1 - e[k] - g[k])
                values[0, r, c], values[2, r, c] = up[observer], a * (surface - reflected)
                values[1, r, c], a = a * grey * surface * (surface + quantum) / ground**2, a * (1 - grey)
                values[3, r, c], a = a * of_air, a * (1 + omega[r, c])
            for k in range(lowest, n):
                for_depth[k] += a * (e[k] * (b[k] - down[k + 1]) + (b[k + 1] - b[k]) * slope[k])
                for_planck[k] += a * (1 - e[k] - g[k])
                for_planck[k + 1] += a * g[k]
                a *= e[k]
            for k in range(n):
                for_depth[k] *= air_mass * stretch[k]
            for k in range(n + 1):
                for_planck[k] *= b[k] * (b[k] + quantum) / kelvin[k] ** 2


@kernel
def of_integrals(values: Array, steps: Array) -> Array:
    """The derivatives of each step's integral by the `values` at its lower and its upper node: (2, row, column, step).

    The mean of an exponential from a to b is L = (a − b)/u, with u = ln(a/b).
    """
    rows, columns, nodes = values.shape
    out, logs = np.empty((2, rows, columns, nodes - 1)), np.empty(nodes - 1)
    for j in range(rows):
        for c in range(columns):
            low, high, length, by_low, by_high = values[j, c], values[j, c, 1:], steps[c], out[0, j, c], out[1, j, c]
            for k in range(nodes - 1):
                logs[k] = log(low[k] / high[k])
            for k in range(nodes - 1):
                u, is_curved = logs[k], (low[k] > 0.0) & (high[k] > 0.0)
                even, odd, mean = 1 / 2 + u * u / 24, u / 6 + u**3 / 120, (low[k] - high[k]) / u
                first = even - odd if abs(u) < 0.02 else (1 - mean / low[k]) / u
                second = even + odd if abs(u) < 0.02 else (mean / high[k] - 1) / u
                by_low[k], by_high[k] = (
                    length[k] * (first if is_curved else 0.5),
                    length[k] * (second if is_curved else 0.5),
                )
    return out
