"""Rosenkranz's 2017 model, in the form of his chapter 2 in Janssen (1993). Units are GHz, hPa, K and g m-3."""

import math

import numpy as np

from xperm.arrays import Array
from xperm.atmosphere.gases.shapes import BLOCK, GROUP, TERMS, add_lines, keep_line
from xperm.engine.jit import kernel
from xperm.engine.vectormath import exp, log, scratch

_CUTOFF = 750.0  # GHz. What a vapour line adds beyond it, and its value there, belong to the continuum.
_MOLECULES = 3.344e16  # per cm³, in 1 g m-3 of vapour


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
    dry, wet, broadening = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    strength, width, other, pedestal = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    sums, terms, centres = np.empty((frequency.size, BLOCK)), scratch(TERMS), scratch(GROUP)
    for start in range(0, pressure.size, BLOCK):
        size = min(BLOCK, pressure.size - start)
        p, t, rho = pressure[start:], temperature[start:], density[start:]
        for i in range(size):
            theta[i] = 300 / t[i]
            log_theta[i] = log(theta[i])
            wet[i] = rho[i] * t[i] / 217
            dry[i] = p[i] - wet[i]
            broadening[i] = 1e-3 * (dry[i] * exp(0.8 * log_theta[i]) + 1.2 * wet[i] * theta[i])

        # Oxygen's lines. Each sum leaves out the factor f² that all terms share.
        sums[:] = 0.0
        last_energy = math.nan
        for line in range(len(oxygen)):
            centre, intensity, energy, width_300, mixing_300, mixing_slope = oxygen[line]
            if energy != last_energy:  # Most lines come in pairs from one level.
                last_energy = energy
                for i in range(size):
                    strength[i] = exp(energy * (1 - theta[i]))
            place, scale = line % GROUP, intensity / centre**2
            centres[place] = centre
            for i in range(size):
                mixing = broadening[i] * (mixing_300 + mixing_slope * (theta[i] - 1))
                keep_line(terms, place, i, centre, scale * strength[i], width_300 * broadening[i], mixing)
            if place == GROUP - 1 or line == len(oxygen) - 1:
                add_lines(terms, centres, place + 1, frequency, size, sums)

        # Oxygen's non-resonant band, collisions of nitrogen, and the vapour's continuum.
        for i in range(size):
            cube = theta[i] * theta[i] * theta[i]
            strength[i] = 1.6097e11 * dry[i] * cube
            width[i] = 0.56 * broadening[i]
            pedestal[i] = 1.34 * 6.5e-14 * (p[i] - rho[i] * t[i] / 216.68) ** 2 * exp(3.6 * log_theta[i])
            other[i] = (5.96e-10 * dry[i] * cube + 1.42e-8 * wet[i] * exp(7.5 * log_theta[i])) * wet[i]
        for j in range(frequency.size):
            f, total = frequency[j], sums[j]
            roll_off = 0.5 + 0.5 / (1 + (f / 450) ** 2)
            for i in range(size):
                band = 1.584e-17 * width[i] / (theta[i] * (f * f + width[i] * width[i]))
                lines = 0.0 if total[i] < 0.0 else total[i]
                total[i] = strength[i] * (lines + band) + roll_off * pedestal[i] + other[i]

        # The vapour's lines, whose reference temperature is 296 K.
        for line in range(len(vapour)):
            centre, intensity, energy, air, air_power, shift, own, own_power = vapour[line]
            scale = 1e-4 / math.pi * _MOLECULES * intensity / centre**2
            for i in range(size):
                log_ratio = log_theta[i] + math.log(296 / 300)
                by_air = 1e-3 * air * dry[i] * exp(air_power * log_ratio)
                width[i] = by_air + 1e-3 * own * wet[i] * exp(own_power * log_ratio)
                other[i] = centre + shift * by_air
                pedestal[i] = width[i] / (_CUTOFF**2 + width[i] * width[i])
                boltzmann = exp(2.5 * log_ratio + energy * (1 - 296 / 300 * theta[i]))
                strength[i] = scale * rho[i] * boltzmann
            for j in range(frequency.size):
                f, total = frequency[j], sums[j]
                for i in range(size):
                    near, far, square = f - other[i], f + other[i], width[i] * width[i]
                    near, far = near * near + square, far * far + square
                    shared = width[i] / (near * far)
                    near_part, far_part = shared * far - pedestal[i], shared * near - pedestal[i]
                    shape = (near_part if near_part > 0.0 else 0.0) + (far_part if far_part > 0.0 else 0.0)
                    total[i] += strength[i] * shape

        for j in range(frequency.size):
            row, total = out[j, start:], sums[j]
            for i in range(size):
                row[i] = 1e-3 * frequency[j] ** 2 * total[i]
