"""Planck's function, as a radiance in kelvin."""

from xperm.engine.jit import inline


@inline
def planck(quantum: float, kelvin: float, per_kelvin: float) -> float:
    """For hf/k in K. The series holds to 1e-12 for air and ground up to 1 THz."""
    x = quantum * per_kelvin
    y = x * x
    higher = 1 / 30240 - y * (1 / 1209600 - y * (1 / 47900160))
    return kelvin * (1 - x * 0.5 + y * (1 / 12 - y * (1 / 720 - y * higher)))
