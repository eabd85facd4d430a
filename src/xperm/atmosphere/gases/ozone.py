"""Ozone's lines, after Rosenkranz. A Lorentzian whose width has the Doppler width in it stands for the Voigt shape."""

import math

from xperm.arrays import Array
from xperm.atmosphere.gases.shapes import BLOCK
from xperm.engine.jit import kernel
from xperm.engine.vectormath import exp, log, scratch

_BOLTZMANN = 1.380649e-23  # J K-1


@kernel
def add(
    frequency: Array, pressure: Array, temperature: Array, share: Array, lines: Array, reach: float, out: Array
) -> None:
    """Add to `out`, (channel, cell), the absorption in m-1 by the lines within `reach` GHz of each frequency.

    The pressure is in Pa, and the `share` is a mole fraction.
    """
    amount, log_ratio, width, strength = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    for start in range(0, pressure.size, BLOCK):
        size = min(BLOCK, pressure.size - start)
        p, t, x = pressure[start:], temperature[start:], share[start:]
        for i in range(size):
            log_ratio[i] = log(296 / t[i])
            amount[i] = (
                1e-13 / math.pi * x[i] * p[i] / (_BOLTZMANN * t[i]) * exp(2.5 * log_ratio[i]) * (1 - exp(-1008 / t[i]))
            )
        for line in range(len(lines)):
            centre, intensity, energy, by_air, power = lines[line]
            for i in range(size):
                collisions = 1e-5 * by_air * p[i] * exp(power * log_ratio[i])
                width[i] = 0.5346 * collisions + math.sqrt(
                    0.2166 * collisions**2 + 0.6931 * t[i] * (6.2065e-8 * centre) ** 2
                )
                strength[i] = amount[i] * intensity * exp(energy * (1 - 296 / t[i])) * width[i]
            for j in range(frequency.size):
                apart, row = frequency[j] - centre, out[j, start:]
                for i in range(size if abs(apart) <= reach else 0):
                    row[i] += strength[i] / (apart * apart + width[i] * width[i])
