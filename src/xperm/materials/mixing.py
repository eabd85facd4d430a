"""Rules for the permittivity of a host that holds randomly oriented inclusions (Sihvola 1999).

An inclusion fills a `fraction` of the volume, and has three depolarization factors that sum to 1.
"""

from collections.abc import Sequence

import numpy as np

from xperm.arrays import Array
from xperm.errors import InputError
from xperm.materials.terms import Term

Factors = Sequence[Term]
SPHERES = (1 / 3, 1 / 3, 1 / 3)


def checked_factors(factors: Factors) -> tuple[Array, Array]:
    """The first two of three depolarization factors, if they are possible."""
    try:
        aw1, aw2, aw3 = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in factors))
        valid = bool(np.all((aw1 >= 0) & (aw2 >= 0) & (aw3 >= -1e-12) & (abs(aw1 + aw2 + aw3 - 1) < 1e-6)))
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(f"depolarization needs three factors, none negative, that sum to 1; got {factors}.")
    return aw1, aw2


def maxwell_garnett(host: Array, inclusion: Array | complex, fraction: Term, factors: Factors = SPHERES) -> Array:
    """For inclusions that each lie in the pure host."""
    contrast = inclusion - host
    field = sum(host / (host + factor * contrast) for factor in factors) / 3
    step = contrast / (1 - fraction + fraction * field)
    # From the nearer end, so that a small loss is not lost beside the other part's.
    return np.where(fraction < 0.5, host + fraction * field * step, inclusion - (1 - fraction) * step)


def _root(b: Array, c: Array) -> Array:
    """What the inclusions add to the host: a root of δ² − bδ − c, in the form that does not cancel."""
    radical = np.sqrt(b * b + 4 * c)
    return np.where(b.real * radical.real + b.imag * radical.imag > 0, (b + radical) / 2, 2 * c / (radical - b))


def spheres(host: Array | float, inclusion: Array, fraction: Term) -> Array:
    """Polder and van Santen's rule for spheres, which is Bruggeman's."""
    added = 1.5 * fraction * (inclusion - host)
    return host + _root(added - host - inclusion / 2, added * host)


def needles(host: Array, inclusion: Array, fraction: Term) -> Array:
    """Polder and van Santen's rule for needles."""
    added = fraction * (inclusion - host) / 3
    return host + _root(5 * added - host - inclusion, added * (5 * host + inclusion))


def power_law(exponent: float, host: Array, inclusion: Array, fraction: Term) -> Array:
    """Looyenga's rule for an exponent of 1/3, and the mean of the refractive index for 1/2."""
    return ((1 - fraction) * host**exponent + fraction * inclusion**exponent) ** (1 / exponent)


def polder_van_santen(host: Array | float, *inclusions: tuple[Array | float, Term, Factors]) -> Array:
    """For inclusions that each lie in the mixture. Each is a permittivity, a fraction and its factors."""
    from xperm.materials.mixing_solver import follow

    parts = [part for eps, fraction, factors in inclusions for part in (eps, fraction, *factors)]
    shape = np.broadcast_shapes(*map(np.shape, (host, *parts)))

    def stacked(values: Sequence[Array | float], kind: type) -> Array:
        return np.stack([np.broadcast_to(np.asarray(each, kind), shape).ravel() for each in values], axis=1)

    # Each of an inclusion's three axes counts as an inclusion of its own, with a third of the volume.
    axes = [(eps, fraction / 3, factor) for eps, fraction, factors in inclusions for factor in factors]
    eps, fractions, factors = zip(*axes, strict=True)
    out = np.empty(shape, complex)
    follow(stacked([host, *eps], complex), stacked(fractions, float), stacked(factors, float), out.reshape(-1))
    return out
