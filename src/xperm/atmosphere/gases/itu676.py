"""Recommendation ITU-R P.676-13, annex 1, eqs. 1 to 9. Units are GHz, hPa, K and g m-3."""

import math

import numpy as np

from xperm.arrays import Array
from xperm.atmosphere.gases.shapes import BLOCK, GROUP, TERMS, add_lines, keep_line
from xperm.constants import DB_PER_NEPER
from xperm.engine.jit import kernel
from xperm.engine.vectormath import exp, log, scratch


@kernel
def absorb(
    frequency: Array,
    pressure: Array,
    temperature: Array,
    density: Array,
    oxygen: Array,
    vapour: Array,
    out: Array,
) -> None:
    """Fill `out`, (channel, cell), with the absorption in m-1."""
    theta, log_theta = scratch(BLOCK), scratch(BLOCK)
    p, e, collisions = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    strength, width, mixing = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    sums, terms, centres = np.empty((frequency.size, BLOCK)), scratch(TERMS), scratch(GROUP)
    for start in range(0, pressure.size, BLOCK):
        size = min(BLOCK, pressure.size - start)
        total_pressure, t, rho = pressure[start:], temperature[start:], density[start:]
        for i in range(size):
            theta[i] = 300 / t[i]
            log_theta[i] = log(theta[i])
            e[i] = rho[i] * t[i] / 216.7  # eq. 4
            p[i] = total_pressure[i] - e[i]
            collisions[i] = (p[i] + e[i]) * exp(0.8 * log_theta[i])

        # `sums` gathers N″/f, starting with the dry continuum of eq. 8.
        for j in range(frequency.size):
            f, total = frequency[j], sums[j]
            nitrogen = 1.4e-12 / (1 + 1.9e-5 * f**1.5)
            for i in range(size):
                d = 5.6e-4 * collisions[i]  # eq. 9
                bracket = 6.14e-5 * d / (d * d + f * f) + nitrogen * p[i] * theta[i] * math.sqrt(theta[i])
                total[i] = p[i] * theta[i] * theta[i] * bracket

        for line in range(len(oxygen) + len(vapour)):
            if line < len(oxygen):
                centre, a1, a2, a3, a4, a5, a6 = oxygen[line]
                for i in range(size):
                    strength[i] = a1 * 1e-7 * p[i] * exp(3 * log_theta[i] + a2 * (1 - theta[i]))  # eq. 3
                    broad = a3 * 1e-4 * (p[i] * exp((0.8 - a4) * log_theta[i]) + 1.1 * e[i] * theta[i])  # eq. 6a
                    width[i] = math.sqrt(broad * broad + 2.25e-6)  # eq. 6b
                    mixing[i] = (a5 + a6 * theta[i]) * 1e-4 * collisions[i]  # eq. 7
            else:
                centre, b1, b2, b3, b4, b5, b6 = vapour[line - len(oxygen)]
                for i in range(size):
                    strength[i] = b1 * 1e-1 * e[i] * exp(3.5 * log_theta[i] + b2 * (1 - theta[i]))  # eq. 3
                    broad = b3 * 1e-4 * (p[i] * exp(b4 * log_theta[i]) + b5 * e[i] * exp(b6 * log_theta[i]))  # eq. 6a
                    doppler = 2.1316e-12 * centre * centre / theta[i]
                    width[i] = 0.535 * broad + math.sqrt(0.217 * broad * broad + doppler)  # eq. 6b
                    mixing[i] = 0.0
            place, per_centre = line % GROUP, 1 / centre
            centres[place] = centre
            for i in range(size):
                keep_line(terms, place, i, centre, strength[i] * per_centre, width[i], mixing[i])
            if place == GROUP - 1 or line == len(oxygen) + len(vapour) - 1:
                add_lines(terms, centres, place + 1, frequency, size, sums)  # eqs. 2 and 5

        for j in range(frequency.size):
            row, total = out[j, start:], sums[j]
            for i in range(size):
                row[i] = 0.1820e-3 / DB_PER_NEPER * frequency[j] ** 2 * total[i]  # eq. 1
