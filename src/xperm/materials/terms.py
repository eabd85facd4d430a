"""Terms that several papers share."""

from collections.abc import Mapping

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


def conduction(frequency: Array, conductivity: Term) -> Array:
    """What a conductivity in S m-1 adds: iσ/(2πε₀f)."""
    return 1j * (17.9751 * conductivity / frequency)


def numbered(**series: tuple[float, ...]) -> dict[str, float]:
    """Coefficients by name, such as a0, a1 and a2 for `a=(1, 2, 3)`."""
    return {f"{name}{power}": value for name, values in series.items() for power, value in enumerate(values)}


def series(k: Mapping[str, float], name: str, x: Array) -> Array:
    """The polynomial in x whose coefficients are those that `numbered` has made of `name`."""
    return polynomial(x, *(k[f"{name}{power}"] for power in range(10) if f"{name}{power}" in k))
