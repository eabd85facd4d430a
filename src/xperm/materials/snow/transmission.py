"""The permittivity of a slab from its transmission: Hallikainen et al. (1986), eqs. 2 to 4, inverted."""

import warnings

import numpy as np

from xperm.arrays import Array, Chunk
from xperm.errors import InputError, XpermWarning
from xperm.materials.limits import check_frequency
from xperm.materials.properties import wavenumber

SNOW_LIMIT, WATER_LIMIT = 10.0, 100.0  # the greatest ε′ of any snow, and of water
_SLAB = 2048


def invert(arrays: Chunk) -> Array:
    """ε from `transmission`, `frequency`, `thickness` and perhaps a `guess`."""
    check_frequency(arrays["frequency"], (0, np.inf), "a transmission")
    if (arrays["thickness"] <= 0).any():
        raise InputError("The slab's thickness must be a positive number of metres.")
    if (abs(arrays["transmission"]) > 1.05).any():
        raise InputError("A slab cannot transmit more than it receives. Give the complex amplitude ratio, not dB or %.")
    # The paper's waves go as exp(-γd) with ε′ − jε″. Conjugating turns that into xperm's convention.
    given = [np.conj(arrays["transmission"]), wavenumber(arrays["frequency"]) * arrays["thickness"]]
    given += [np.sqrt(arrays["guess"].astype(complex))] if "guess" in arrays else []
    given = list(np.broadcast_arrays(*given))
    valid = np.isfinite(sum(given)) & (given[0] != 0)
    columns = [each[valid][:, None] for each in given]
    choose = _nearest if "guess" in arrays else _only
    out = np.full(valid.shape, complex(np.nan, np.nan))
    found = [choose(*(each[k : k + _SLAB] for each in columns)) for k in range(0, len(columns[0]), _SLAB)]
    out[valid] = np.concatenate([*found, []]) ** 2
    return out


def _roots(transmission: Array, phase: Array, n: Array) -> Array:
    """The refractive index that Newton's method reaches from each `n`, or NaN. `phase` is 2πd/λ₀."""
    n = n.astype(complex)
    for _ in range(40):
        r = (1 - n) / (1 + n)
        echo = np.exp(2j * phase * n)
        misfit = 1j * phase * n + np.log((1 - r**2) / (1 - r**2 * echo)) - np.log(transmission)  # ln of eq. 2
        misfit = misfit.real + 1j * ((misfit.imag + np.pi) % (2 * np.pi) - np.pi)
        r_squared_slope = -4 * r / (1 + n) ** 2
        slope = (
            1j * phase - r_squared_slope / (1 - r**2) + echo * (r_squared_slope + 2j * phase * r**2) / (1 - r**2 * echo)
        )
        step = misfit / slope
        n = n - step * np.minimum(1, np.minimum(1 / phase, 0.5 * abs(n)) / abs(step.real + 1e-300))
        if not (abs(step) > 1e-13 * abs(n)).any():
            break
    return np.where((abs(misfit) < 1e-10) & (n.real > 0), n, np.nan)


def _attenuation(transmission: Array, phase: Array) -> Array:
    """The imaginary part of n if nothing were reflected: a start for a lossy slab."""
    return -1j * np.log(abs(transmission)) / phase


def _nearest(transmission: Array, phase: Array, guess: Array) -> Array:
    """The root nearest to the guess, if no other is nearly as near."""
    offsets = np.minimum(np.pi / (2 * phase), 0.15 * guess.real) * np.arange(-5, 6)
    starts = np.hstack([guess, guess.real + offsets, guess.real + offsets + _attenuation(transmission, phase)])
    roots = _roots(transmission, phase, starts)
    distance = np.nan_to_num(abs(roots.real - guess.real), nan=np.inf)
    best = np.take_along_axis(roots, distance.argmin(axis=1, keepdims=True), axis=1)
    rival = (abs(roots - best) > 1e-6) & (0.8 * distance < distance.min(axis=1, keepdims=True))
    for row in np.flatnonzero(rival.any(axis=1))[:1]:
        raise InputError(
            f"The transmission is ambiguous: the guess {guess[row, 0].real ** 2:.4g} lies about midway between "
            f"the solutions {_listed([best[row, 0], *roots[row][rival[row]]])}. Give a closer guess=."
        )
    return best[:, 0]


def _only(transmission: Array, phase: Array) -> Array:
    """The one root that snow could have."""
    starts = 1 + np.minimum(np.pi / (3 * phase), 0.25) * np.arange(40)
    roots = _roots(transmission, phase, np.hstack([starts, starts + _attenuation(transmission, phase)]))
    real = (roots**2).real
    snow = (real > 0.95) & (real <= SNOW_LIMIT)
    first = np.take_along_axis(roots, snow.argmax(axis=1, keepdims=True), axis=1)
    unclear = (snow & (abs(roots - first) > 1e-6)).any(axis=1) | ~snow.any(axis=1)
    for row in np.flatnonzero(unclear)[:1]:
        raise InputError(
            "The phase wraps, so the transmission is ambiguous and no single solution has a real part from 1 to "
            f"{SNOW_LIMIT:g}. Among the solutions are {_listed(roots[row][real[row] > 0.95])}. Choose with guess=."
        )
    others = (real > SNOW_LIMIT) & (real <= WATER_LIMIT) & (roots.imag >= 0)
    if others.any():
        warnings.warn(
            f"The transmission is ambiguous: the solution for snow was taken, but {_listed(roots[others])} "
            "would fit too. Choose with guess=.",
            XpermWarning,
            stacklevel=2,
        )
    return first[:, 0]


def _listed(indices: Array | list[complex]) -> str:
    return ", ".join(f"{each:.4g}" for each in np.unique(np.round(np.square(indices), 5))[:4]) or "none"
