"""Terms that several papers share."""

from xperm.arrays import Array

Term = Array | float  # what may or may not depend on the state


def polynomial(x: Array, *coefficients: float) -> Array:
    """c0 + c1 x + c2 x² + ..., lowest power first."""
    total = coefficients[-1] * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


def debye(frequency: Array, strength: Term, relaxation_frequency: Term) -> Array:
    """One Debye pole."""
    return strength / (1 - 1j * (frequency / relaxation_frequency))


def two_poles(frequency: Array, eps0: Term, eps1: Term, eps2: Term, gamma1: Term, gamma2: Term) -> Array:
    """A fall from eps0 to eps1 around the frequency gamma1, and on to eps2 around gamma2."""
    return eps2 + debye(frequency, eps0 - eps1, gamma1) + debye(frequency, eps1 - eps2, gamma2)
