"""What follows from a permittivity, point by point. Each works on numbers, arrays and traced symbols."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xperm.arrays import Array
from xperm.constants import LIGHT_SPEED, WATER_DENSITY
from xperm.errors import InputError
from xperm.materials.model import Model
from xperm.materials.terms import Term

Pair = tuple[Array, Array]  # for the vertical and the horizontal polarisation
_STEP = 1 / 64  # K. Truncation and rounding both stay near 1e-9 of a derivative.


def wavenumber(frequency: Array) -> Array:
    """2π/λ₀ in m-1, from GHz."""
    return 2e9 * np.pi / LIGHT_SPEED * frequency


def fresnel(eps: Array, incidence: Array) -> Pair:
    """The emissivities V and H of a flat surface, at an angle from the vertical in degrees."""
    mu = np.cos(np.deg2rad(incidence))
    q = np.sqrt(eps - 1 + mu**2)
    # This is 1 − |(a − q)/(a + q)|², which rounding cannot make negative.
    v, h = (np.minimum(4 * (a * np.conj(q)).real / abs(a + q) ** 2, 1) for a in (eps * mu, mu))
    return v, h


def _permittivity(frequency: Array, eps: Array) -> Array:
    return eps


def _refractive_index(frequency: Array, eps: Array) -> Array:
    return np.sqrt(eps)


def _dielectric_factor(frequency: Array, eps: Array) -> Array:
    return ((eps.real - 1) ** 2 + eps.imag**2) / ((eps.real + 2) ** 2 + eps.imag**2)


def _penetration_depth(frequency: Array, eps: Array) -> Array:
    return 1 / (2 * wavenumber(frequency) * abs(np.sqrt(eps).imag))


def _mass_absorption(frequency: Array, eps: Array) -> Array:
    """Turner et al. (2016), eq. 1, in which Im((ε − 1)/(ε + 2)) is 3ε″/|ε + 2|²."""
    return 9 / WATER_DENSITY * wavenumber(frequency) * eps.imag / ((eps.real + 2) ** 2 + eps.imag**2)


@dataclass(frozen=True)
class Property:
    """A function of frequency and permittivity, or with `slope` its derivative with respect to temperature."""

    name: str
    derive: Callable[[Array, Array], Array]
    is_complex: bool = False
    slope: bool = False
    of_droplets: bool = False

    def admit(self, model: Model) -> Model:
        """`model`, unless this property means nothing for it."""
        if self.of_droplets and not model.substance.forms_droplets:
            raise InputError(
                f"Droplet absorption needs a model of liquid water, and {model.name} is {model.material}. "
                "Choose from xperm.list_models('water'), or ask for penetration_depth or snow_extinction."
            )
        if self.slope and "temperature" not in model.state:
            raise InputError(f"{model.name} takes no temperature. Choose a model that does, such as pvs3.")
        return model

    def of(self, model: Model, frequency: Array, state: Sequence[Array], coefficients: Mapping[str, object]) -> Array:
        """The value from the model's formula, with the state in the order of `model.state`."""
        if not self.slope:
            return self.derive(frequency, model.formula(frequency, *state, **coefficients))

        def warmer(kelvin: Term) -> Array:
            moved = (x + kelvin if axis == "temperature" else x for axis, x in zip(model.state, state, strict=True))
            return self.derive(frequency, model.formula(frequency, *moved, **coefficients))

        h = _STEP / 4 if model.steps else _STEP  # Such formulas also bend sharply near melting.

        def slope(at: Term) -> Array:
            near, far = (warmer(at + k * h) - warmer(at - k * h) for k in (1, 2))
            return (8 * near - far) / (12 * h)

        if not model.steps:
            return slope(0.0)
        # No difference may span a step of the formula, so beside one the slope is carried in from the cell's own side.
        gaps = [state[model.state.index("temperature")] - each for each in model.steps]
        away = sum(np.where(abs(gap) < 2.1 * h, np.where(gap < 0, -2.1, 2.1) * h, 0.0) for gap in gaps)
        return 2 * slope(away) - slope(2 * away)


PERMITTIVITY = Property("permittivity", _permittivity, is_complex=True)
MASS_ABSORPTION = Property("mass_absorption", _mass_absorption, of_droplets=True)
PROPERTIES = {
    each.name: each
    for each in (
        PERMITTIVITY,
        Property("refractive_index", _refractive_index, is_complex=True),
        Property("dielectric_factor", _dielectric_factor),
        Property("penetration_depth", _penetration_depth),
        MASS_ABSORPTION,
    )
}
