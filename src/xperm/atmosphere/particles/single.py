"""The cross-sections of one particle.

Each function takes the wavenumber in m-1, the permittivity of the water or the solid ice as (temperature, 1), and the
particles' diameters and volumes. It gives extinction, scattering, scattering times the asymmetry, and radar backscatter
in m2, as (4, temperature, particle).
"""

from typing import NamedTuple

import numpy as np

from xperm.arrays import Array, Floats
from xperm.materials.mixing import maxwell_garnett

_COSINES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class Structure(NamedTuple):
    """The parameters of Hogan et al. (2017) for an aggregate. The defaults are for bullet rosettes."""

    kappa: float = 0.19
    beta: float = 0.23
    gamma: float = 5 / 3
    zeta: float = 1.0
    aspect: float = 0.6


def sphere(wavenumber: float, eps: Array, diameter: Floats, volume: Floats) -> Floats:
    """A sphere in which the water or ice is mixed with air by Maxwell Garnett's rule, if it does not fill it."""
    from xperm.materials.mie import efficiencies

    mixed = maxwell_garnett(np.ones(()), eps, volume / (np.pi / 6 * diameter**3))
    extinction, scattering, back, asymmetry = efficiencies(np.sqrt(mixed), wavenumber * diameter / 2)
    return np.pi / 4 * diameter**2 * np.array([extinction, scattering, asymmetry * scattering, back])


def aggregate(wavenumber: float, eps: Array, diameter: Floats, volume: Floats, structure: Structure) -> Floats:
    """The self-similar Rayleigh–Gans approximation (Hogan and Westbrook 2014)."""
    factor, phase = (eps - 1) / (eps + 2), structure.aspect * wavenumber * diameter
    rayleigh = 9 / (4 * np.pi) * wavenumber**4 * abs(factor) ** 2 * volume**2
    pattern = _form_factor(phase[:, None] * np.sqrt((1 - _COSINES) / 2), structure) * (1 + _COSINES**2) / 4 * _WEIGHTS
    scattering, absorption = rayleigh * pattern.sum(axis=1), 3 * wavenumber * volume * factor.imag
    forward, back = rayleigh * (pattern @ _COSINES), rayleigh * _form_factor(phase, structure)
    return np.array([scattering + absorption, scattering, forward, back])


def _form_factor(phase: Floats, structure: Structure) -> Floats:
    """Derived: a form without poles. It is 1 for a small particle."""
    from xperm.atmosphere.particles.loops import fluctuations

    turns, kappa = phase / np.pi, structure.kappa
    mean = sum(weight * (np.sinc(turns - k) + np.sinc(turns + k)) for k, weight in ((0.5, 1 + kappa / 3), (1.5, kappa)))
    strengths = (2.0 * np.arange(1, 5 * turns.max() + 2)) ** -structure.gamma
    strengths[0] *= structure.zeta
    return np.pi**2 / 16 * (mean**2 + structure.beta * fluctuations(phase.ravel(), strengths).reshape(phase.shape))
