"""Rosenkranz's model of 2024, with second-order mixing and speed-dependent shapes, in GHz, hPa, K and g m-3."""

import math

import numpy as np

from xperm.arrays import Array
from xperm.atmosphere.gases.shapes import BLOCK
from xperm.engine.jit import inline, kernel
from xperm.engine.vectormath import exp, log, scratch

_CUTOFF = 750.0  # GHz. What a vapour line adds beyond it, and its value there, belong to the continuum.
_NON_RESONANT = 0.56 * 1.584e-17
_MIXED = 38  # oxygen's lines up to the last of the band at 60 GHz
_REACH = 10.0  # widths. Further from its centre, a line has the plain shape.
# The mean over the speeds of the molecules, as Gauss and Laguerre's rule with four nodes. It is exact to 3e-5.
_SPEEDS = (0.52352608, 2.15664876, 5.13738755, 10.18243761)
_WEIGHTS = (0.51116563, 0.43060863, 0.05731560, 0.00091014)
# The self continuum at multiples of 10 cm-1, from −1 on: Rosenkranz's fit to MT_CKD 4.1, and its powers of 296 K/T.
_SELF = (2.855e-21, 2.877e-21, 2.855e-21, 2.731e-21, 2.49e-21, 2.178e-21, 1.863e-21)
_SELF_POWERS = (6.414, 6.413, 6.414, 6.275, 6.049, 5.789, 5.557)
_SELF_STEP = 299.792458  # GHz


@inline
def _speed_dependent(apart: float, width: float, spread: float, drift: float, mixing: float) -> float:
    """Re[(1 + iY) Σ h/(W + iΔ + (W₂ − iD₂)(u − 3/2))]."""
    total = 0.0
    for k in range(4):
        real, imaginary = width + spread * (_SPEEDS[k] - 1.5), apart - drift * (_SPEEDS[k] - 1.5)
        total += _WEIGHTS[k] * (real + mixing * imaginary) / (real * real + imaginary * imaginary)
    return total


@inline
def _broadening(p: float, t: float, rho: float) -> float:
    """The pressure in bar that sets the widths of oxygen's lines."""
    wet = 4.6152e-3 * rho * t
    return 1e-3 * ((p - wet) * exp(0.754 * log(300 / t)) + 1.2 * wet * 300 / t)


@inline
def _width_and_centre(line: Array, air: float, own: float, log_ratio: float) -> tuple[float, float]:
    """Of a vapour line, under these pressures in bar of dry air and of vapour. `log_ratio` is ln(296 K/T)."""
    width = line[3] * air * exp(line[4] * log_ratio) + line[5] * own * exp(line[6] * log_ratio)
    by_vapour = line[9] * own * (1 - line[11] * log_ratio) * exp(line[10] * log_ratio)
    return width, line[0] + line[7] * air * exp(line[8] * log_ratio) + by_vapour


@inline
def _add_oxygen(frequency: Array, state: Array, like: Array, size: int, lines: Array, work: Array, sums: Array) -> None:
    """Set `sums` to the oxygen's absorption in km-1, without its factor f²."""
    excess, bar, first, second = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    total, squares, width, mixing, gain, centre = (
        scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    )  # fmt: skip
    p, t, rho = state[0], state[1], state[2]
    for i in range(size):
        excess[i], bar[i] = 300 / t[i] - 1, _broadening(p[i], t[i], rho[i])
        first[i], second[i], total[i], squares[i] = _NON_RESONANT, 0.0, 0.0, 0.0
    # The sums by which the mixing in the band is adjusted, so that it adds nothing far from the band.
    for n in range(len(lines)):
        c, intensity, energy, w, y0, y1, g0, g1, _, _ = lines[n]
        strength, in_band, is_mixed = work[n], 1.0 * (0 < n < _MIXED), 1.0 * (n < _MIXED)
        for i in range(size):
            strength[i] = a = intensity / (c * c) * (1 + excess[i]) * exp(-energy * excess[i])
            first[i] += is_mixed * 2 * a * (w + 0.99 * (y0 + y1 * excess[i]) * c)
            second[i] += in_band * a * (g0 + g1 * excess[i])
            total[i], squares[i] = total[i] + in_band * a, squares[i] + in_band * a * a
    for i in range(size):
        first[i], second[i] = first[i] / (2 * total[i]), second[i] / squares[i]
    sums[:] = 0.0
    for n in range(len(lines)):
        c, _, _, w, y0, y1, g0, g1, d0, d1 = lines[n]
        strength, in_band = work[n], 1.0 * (0 < n < _MIXED)
        for i in range(size):
            square = bar[i] * bar[i]
            width[i], centre[i] = w * bar[i], c + square * (d0 + d1 * excess[i])
            mixing[i] = strength[i] * bar[i] * (0.99 * (y0 + y1 * excess[i]) - in_band / c * first[i])
            gain[i] = strength[i] * width[i] * (1 + square * (g0 + g1 * excess[i] - in_band * strength[i] * second[i]))
        for j in range(frequency.size):
            f, row = frequency[j], sums[j]
            for i in range(size):
                near, far, square = f - centre[i], f + centre[i], width[i] * width[i]
                below, above = near * near + square, far * far + square
                row[i] += ((gain[i] + near * mixing[i]) * above + (gain[i] - far * mixing[i]) * below) / (below * above)
            for i in range(size if n == 0 and abs(f - c) < 50 else 0):
                usual, near = _broadening(like[0, i], like[1, i], like[2, i]), f - centre[i]
                if abs(f - c - usual * usual * (d0 + d1 * (300 / like[1, i] - 1))) < _REACH * w * usual:
                    shape = _speed_dependent(near, width[i], 0.076 * width[i], 0.0, mixing[i] / strength[i])
                    row[i] += strength[i] * shape - (gain[i] + near * mixing[i]) / (near * near + width[i] * width[i])
    for j in range(frequency.size):
        f, row = frequency[j], sums[j]
        for i in range(size):
            band = _NON_RESONANT * bar[i] / (f * f + (0.56 * bar[i]) ** 2)
            value = 1.6097e11 * (p[i] - 4.6152e-3 * rho[i] * t[i]) * (1 + excess[i]) ** 2 * (band + row[i])
            row[i] = 0.0 if value < 0.0 else value


@inline
def _add_vapour(frequency: Array, state: Array, like: Array, size: int, lines: Array, sums: Array) -> None:
    """Add the vapour's lines."""
    air, own, log_ratio, ratio = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    strength, width, centre, pedestal = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    p, t, rho = state[0], state[1], state[2]
    for i in range(size):
        own[i], ratio[i] = 4.6152e-6 * rho[i] * t[i], 296 / t[i]
        air[i], log_ratio[i] = 1e-3 * p[i] - own[i], log(ratio[i])
    for n in range(len(lines)):
        line = lines[n]
        scale, energy = 1e-10 / (2.9915075e-23 * math.pi) * line[1] / line[0] ** 2, line[2]
        for i in range(size):
            width[i], centre[i] = _width_and_centre(line, air[i], own[i], log_ratio[i])
            pedestal[i] = width[i] / (_CUTOFF**2 + width[i] * width[i])
            strength[i] = scale * rho[i] * exp(2.5 * log_ratio[i] + energy * (1 - ratio[i]))
        for j in range(frequency.size):
            f, row = frequency[j], sums[j]
            for i in range(size):
                near, far, square = f - centre[i], f + centre[i], width[i] * width[i]
                near, far = near * near + square, far * far + square
                shared = width[i] / (near * far)
                near_part, far_part = shared * far - pedestal[i], shared * near - pedestal[i]
                row[i] += strength[i] * (
                    (near_part if near_part > 0.0 else 0.0) + (far_part if far_part > 0.0 else 0.0)
                )
        if line[12] > 0:
            _add_speed_dependence(frequency, line, like, size, air, own, log_ratio, strength, width, centre, sums)


@inline
def _add_speed_dependence(
    frequency: Array,
    line: Array,
    like: Array,
    size: int,
    air: Array,
    own: Array,
    log_ratio: Array,
    strength: Array,
    width: Array,
    centre: Array,
    sums: Array,
) -> None:
    """Near a line that has it, put that shape in the place of the plain one."""
    spread, drift, reach, usual = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    p, t, rho = like[0], like[1], like[2]
    for i in range(size):
        spread[i] = line[12] * air[i] * exp(line[13] * log_ratio[i]) + line[14] * own[i] * exp(line[15] * log_ratio[i])
        drift[i] = line[16] * air[i] + line[17] * own[i]
    for i in range(size):
        wet = 4.6152e-6 * rho[i] * t[i]
        reach[i], usual[i] = _width_and_centre(line, 1e-3 * p[i] - wet, wet, log(296 / t[i]))
    widest = 0.0
    for i in range(size):
        widest = max(widest, reach[i]) if reach[i] > 0 else widest
    for j in range(frequency.size):
        f, row = frequency[j], sums[j]
        for i in range(size if abs(f - line[0]) < (_REACH + 1) * widest else 0):
            near = f - centre[i]
            change = _speed_dependent(near, width[i], spread[i], drift[i], 0.0) - width[i] / (near**2 + width[i] ** 2)
            row[i] += strength[i] * change if abs(f - usual[i]) < _REACH * reach[i] else 0.0


@inline
def _add_continua(frequency: Array, state: Array, size: int, work: Array, sums: Array) -> None:
    """Add the collisions of nitrogen, and the vapour's continuum, whose own part is a Catmull–Rom cubic in f."""
    nitrogen, foreign, wet, log_ratio = scratch(BLOCK), scratch(BLOCK), scratch(BLOCK), scratch(BLOCK)
    p, t, rho = state[0], state[1], state[2]
    for i in range(size):
        wet[i], log_ratio[i] = 4.6152e-3 * rho[i] * t[i], log(296 / t[i])
        nitrogen[i] = 9.95e-14 * (p[i] - wet[i]) ** 2 * exp(3.22 * (log_ratio[i] + math.log(300 / 296)))
        foreign[i] = 5.547e-10 * (296 / t[i]) ** 3 * (p[i] - wet[i]) * wet[i]
    for n in range(len(_SELF)):
        node, scale, power = work[n], 6.532e12 * _SELF[n], _SELF_POWERS[n] + 3
        for i in range(size):
            node[i] = scale * exp(power * log_ratio[i]) * wet[i] * wet[i]
    for j in range(frequency.size):
        f, row = frequency[j], sums[j]
        n = min(int(f / _SELF_STEP), len(_SELF) - 4) if f > 0 else 0
        x, roll_off = f / _SELF_STEP - n, 0.5 + 0.5 / (1 + (f / 450) ** 2)
        weights = -x * (1 - x) ** 2 / 2, 1 - x * x * (2.5 - 1.5 * x), x * (0.5 + x * (2 - 1.5 * x)), x * x * (x - 1) / 2
        for i in range(size):
            row[i] += roll_off * nitrogen[i] + foreign[i]
        for k in range(4):
            node, weight = work[n + k], weights[k]
            for i in range(size):
                row[i] += weight * node[i]


@kernel
def absorb(frequency: Array, state: Array, like: Array, oxygen: Array, vapour: Array, out: Array) -> None:
    """Fill `out`, (channel, cell), with the absorption in m-1. `state` is the pressure, temperature and density.

    The shape of a line changes with a small jump at ten widths from its centre. The state `like` decides on which side
    of that a cell lies, so that a derivative by differences never crosses it.
    """
    sums, work = np.empty((frequency.size, BLOCK)), np.empty((len(oxygen), BLOCK))
    own, usual = np.empty((3, BLOCK)), np.empty((3, BLOCK))
    for start in range(0, state.shape[1], BLOCK):
        size = min(BLOCK, state.shape[1] - start)
        for k in range(3):
            for i in range(size):
                own[k, i], usual[k, i] = state[k, start + i], like[k, start + i]
        _add_oxygen(frequency, own, usual, size, oxygen, work, sums)
        _add_vapour(frequency, own, usual, size, vapour, sums)
        _add_continua(frequency, own, size, work, sums)
        for j in range(frequency.size):
            row, total = out[j, start:], sums[j]
            for i in range(size):
                row[i] = 1e-3 * frequency[j] ** 2 * total[i]
