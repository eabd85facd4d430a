"""Radiative transfer with scattering: the delta-Eddington method of Kummerow (1993) and Bauer et al. (2006).

Radiances are in kelvin. Node 0 is the ground, step k lies between the nodes k and k + 1, and within a step the Planck
function is linear in optical depth. The diffuse field is I₀ + μI₁. In a step of depth τ, at the height w above its
bottom, I₀ = B + P exp(−qw) + Q exp(−q(τ − w)). Two sweeps find P and Q, and a ray then gathers what they scatter.
"""

import math

import numpy as np

from xperm.arrays import Array
from xperm.atmosphere.planck import planck
from xperm.columns.loops import row_of
from xperm.constants import KELVIN_PER_GHZ
from xperm.engine.jit import inline, kernel
from xperm.engine.vectormath import exp

_THIN, _BRIGHTEST = 1e-6, 1 - 1e-6  # an optical depth, and an albedo
# The rows of a column's work space. All have one value for each step or node.
_B, _TAU, _OMEGA, _G, _X, _Y, _H, _S, _BIG_G, _R, _P, _UP, _DOWN, _LOW, _HIGH, _GAIN = range(16)
_E, _RISING, _FALLING, _WITH, _AGAINST, _A, _Z, _ECHO, _V, _J_UP, _J_DOWN, _ROWS = range(16, 28)


@inline
def _phi(u: float, fall: float, start: float) -> float:
    """`start` times (1 − exp(−u))/u, where `fall` is `start` times 1 − exp(−u)."""
    series = 1 - u * (1 / 2 - u * (1 / 6 - u * (1 / 24 - u * (1 / 120 - u * (1 / 720)))))
    return start * series if abs(u) < 0.02 else fall / u


@inline
def _scale(w: Array, n: int, extinction: Array, scattering: Array, forward: Array) -> None:
    """Count the forward peak as not scattered."""
    tau, omega, g = w[_TAU], w[_OMEGA], w[_G]
    for k in range(n):
        asymmetry = forward[k] / scattering[k] if scattering[k] > 0 else 0.0
        peak = asymmetry * asymmetry if asymmetry > 0 else 0.0
        tau[k] = extinction[k] - peak * scattering[k]
        omega[k] = min((1 - peak) * scattering[k] / tau[k], _BRIGHTEST) if tau[k] > 0 else 0.0
        g[k] = asymmetry / (1 + asymmetry) if asymmetry > 0 else asymmetry


@inline
def _layers(w: Array, n: int) -> None:
    """What each step reflects, passes and emits of the diffuse fluxes."""
    tau, omega, g, bottom, top = w[_TAU], w[_OMEGA], w[_G], w[_B], w[_B, 1:]
    x, y, h, s, big_g, gain = w[_X], w[_Y], w[_H], w[_S], w[_BIG_G], w[_GAIN]
    r, p, up, down, low, high = w[_R], w[_P], w[_UP], w[_DOWN], w[_LOW], w[_HIGH]
    for k in range(n):
        per_transport = 1 / (1 - omega[k] * g[k])
        q = math.sqrt(3 * (1 - omega[k]) * (1 - omega[k] * g[k]))
        y[k], h[k] = q * tau[k], q * per_transport
        s[k] = per_transport
    for k in range(n):
        x[k] = exp(-y[k])
    for k in range(n):
        rise = 0.0 if tau[k] < _THIN else top[k] - bottom[k]
        s[k] *= rise / max(tau[k], _THIN)
        low[k], high[k] = 0.5 * (bottom[k] + top[k] - rise), 0.5 * (bottom[k] + top[k] + rise)
    for k in range(n):
        big_g[k] = (3 - 2 * h[k]) / (3 + 2 * h[k])
        gain[k] = 1 / (1 - (big_g[k] * x[k]) ** 2)
    for k in range(n):
        r[k], p[k] = big_g[k] * (1 - x[k] * x[k]) * gain[k], x[k] * (1 - big_g[k] * big_g[k]) * gain[k]
    for k in range(n):
        sigma = 2 / 3 * s[k]
        up[k] = high[k] - sigma - r[k] * (high[k] + sigma) - p[k] * (low[k] - sigma)
        down[k] = low[k] + sigma - r[k] * (low[k] - sigma) - p[k] * (high[k] + sigma)


@inline
def _ray(w: Array, n: int, secant: Array, scatters: bool) -> None:
    """What each step passes and emits along a ray, and how much it gathers of the modes that go with and against it."""
    tau, bottom, top, e, rising, falling = w[_TAU], w[_B], w[_B, 1:], w[_E], w[_RISING], w[_FALLING]
    for k in range(n):
        e[k] = exp(-tau[k] * secant[k])
    for k in range(n):
        tilt = (top[k] - bottom[k]) * _phi(tau[k] * secant[k], 1 - e[k], 1.0)
        rising[k], falling[k] = top[k] - bottom[k] * e[k] - tilt, bottom[k] - top[k] * e[k] + tilt
    if not scatters:
        return
    omega, g, big_x, y, h, s, along, against = w[_OMEGA], w[_G], w[_X], w[_Y], w[_H], w[_S], w[_WITH], w[_AGAINST]
    for k in range(n):
        x = tau[k] * secant[k]
        along[k] = omega[k] * x * _phi(abs(x - y[k]), abs(e[k] - big_x[k]), max(e[k], big_x[k]))
        against[k] = omega[k] * x * _phi(x + y[k], 1 - e[k] * big_x[k], 1.0)
    c = w[_J_UP]
    for k in range(n):
        c[k] = g[k] / secant[k]
    for k in range(n):
        along[k] *= 1 + c[k] * h[k]
        against[k] *= 1 - c[k] * h[k]
    for k in range(n):
        drift = omega[k] * c[k] * s[k] * (1 - e[k])
        rising[k] -= drift
        falling[k] += drift


@inline
def _diffuse(w: Array, n: int, emissivity: float, surface: float, space: float) -> None:
    """Each step's sources along the ray, up and down, with what it scatters of the diffuse field."""
    r, p, up, down, a, z, echo, v = w[_R], w[_P], w[_UP], w[_DOWN], w[_A], w[_Z], w[_ECHO], w[_V]
    reflects, emits = 1 - emissivity, emissivity * surface  # of all that is below a node
    for k in range(n):
        a[k], z[k], echo[k] = reflects, emits, 1 / (1 - r[k] * reflects)
        emits = up[k] + p[k] * echo[k] * (emits + reflects * down[k])
        reflects = r[k] + p[k] * p[k] * reflects * echo[k]
    v[n] = flux = space
    for k in range(n - 1, -1, -1):
        v[k] = flux = p[k] * echo[k] * flux + (r[k] * z[k] + down[k]) * echo[k]
    s, low, high, big_g, x, gain, above = w[_S], w[_LOW], w[_HIGH], w[_BIG_G], w[_X], w[_GAIN], w[_V, 1:]
    along, against, rising, falling, j_up, j_down = w[_WITH], w[_AGAINST], w[_RISING], w[_FALLING], w[_J_UP], w[_J_DOWN]
    for k in range(n):
        a[k] = a[k] * v[k] + z[k] - low[k] + 2 / 3 * s[k]
    for k in range(n):
        z[k] = above[k] - high[k] - 2 / 3 * s[k]
    for k in range(n):
        both, mirror = 0.5 * (1 + big_g[k]) * gain[k], big_g[k] * x[k]
        a[k], z[k] = both * (a[k] - mirror * z[k]), both * (z[k] - mirror * a[k])  # P and Q
    for k in range(n):
        j_up[k] = rising[k] + a[k] * along[k] + z[k] * against[k]
    for k in range(n):
        j_down[k] = falling[k] + a[k] * against[k] + z[k] * along[k]


@kernel
def solve(
    frequency: Array,
    temperature: Array,
    optics: Array,
    skin: Array,
    cosmic: float,
    channel: Array,
    secant: Array,
    stretch: Array,
    emissivity: Array,
    from_space: bool,
) -> Array:
    """The radiance of each ray, as (column, ray). For the other arrays, one row stands for all columns.

    Args:
        frequency: In GHz.
        temperature: (column, node).
        optics: The zenith optical depths, (1 or 3, frequency, column, step): of extinction, and if anything scatters,
            of scattering and of scattering times the asymmetry.
        skin: (column, 1): the surface's temperature.
        cosmic: The temperature of space.
        channel: For each ray, the index of its frequency. Neighbouring rays share work.
        secant: (column, ray): 1/cos of the angle from the vertical.
        stretch: (column, step): a factor on that, for a curved path.
        emissivity: (column, ray).
        from_space: Whether the view is from above, and not from the ground.
    """
    _, _, columns, n = optics.shape
    out, w, slant = np.empty((columns, channel.size)), np.zeros((_ROWS, n + 1)), np.empty(n)
    b, tau, e = w[_B], w[_TAU], w[_E]
    cold = KELVIN_PER_GHZ * frequency / np.expm1(KELVIN_PER_GHZ * frequency / cosmic)
    for c in range(columns):
        kelvin, secants, factors = (
            temperature[row_of(temperature, c)],
            secant[row_of(secant, c)],
            stretch[row_of(stretch, c)],
        )
        scatters, ground = False, skin[row_of(skin, c), 0]
        for i in range(channel.size):
            j = channel[i]
            quantum, is_new = KELVIN_PER_GHZ * frequency[j], i == 0 or j != channel[i - 1]
            if is_new:
                for k in range(n + 1):
                    b[k] = planck(quantum, kelvin[k], 1 / kelvin[k])
                scatters = len(optics) > 1 and optics[1, j, c].any()
                if scatters:
                    _scale(w, n, optics[0, j, c], optics[1, j, c], optics[2, j, c])
                    _layers(w, n)
                else:
                    depth = optics[0, j, c]
                    for k in range(n):
                        tau[k] = depth[k]
            if is_new or secants[i] != secants[i - 1]:
                for k in range(n):
                    slant[k] = secants[i] * factors[k]
                _ray(w, n, slant, scatters)

            grey, surface = emissivity[row_of(emissivity, c), i], planck(quantum, ground, 1 / ground)
            if scatters:
                _diffuse(w, n, grey, surface, cold[j])
            up, down = (w[_J_UP], w[_J_DOWN]) if scatters else (w[_RISING], w[_FALLING])
            sky, air, through = cold[j], 0.0, 1.0
            for k in range(n - 1, -1, -1):
                sky, air, through = sky * e[k] + down[k], air + through * up[k], through * e[k]
            out[c, i] = air + through * (grey * surface + (1 - grey) * sky) if from_space else sky
    return out
