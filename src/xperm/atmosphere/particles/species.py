"""A kind of falling or floating particle, and the schemes that xperm has built in."""

import functools
import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, get_args

import numpy as np

from xperm.arrays import Array, Floats
from xperm.atmosphere.particles import single
from xperm.atmosphere.particles.bulk import Scatterer
from xperm.atmosphere.particles.grid import CONTENTS, TEMPERATURES, Phase
from xperm.constants import MELTING, WATER_DENSITY
from xperm.errors import InputError, one_of
from xperm.materials.evaluate import evaluate
from xperm.materials.ice.matzler import MATZLER06
from xperm.materials.model import Model
from xperm.materials.properties import PERMITTIVITY, wavenumber
from xperm.materials.registry import REGISTRY
from xperm.types import Scheme

Distribution = Literal["gamma", "field07_tropical", "field07_midlatitude", "one_size"]
Particle = Literal["sphere", "ssrga"]
SOLID = {"water": WATER_DENSITY, "ice": 917.0}  # kg m-3
_MOST_SIZES = 5000
# Field et al. (2007): each shape is A exp(−Bu) + C u^E exp(−Fu).
_FIELD = {"field07_tropical": (152, 12.4, 3.28, -0.78, 1.94), "field07_midlatitude": (141, 16.8, 102, 2.07, 4.82)}
_gauss = functools.cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True)
class Species(Scatterer):
    """A kind of particle: its mass, its distribution of sizes, and how it scatters. All is in SI units.

    Give `density` or `mass`. A gamma distribution N₀ D^ν exp(−ΛD) takes one of `intercept`, `slope` and `number`, and
    the content sets the rest.

    Attributes:
        phase: `"water"` or `"ice"`.
        density: Of spheres, in kg m-3. Ice that is lighter than 917 is mixed with air.
        mass: The a and b of m = aD^b, in kg and m. No particle is denser than solid.
        distribution: `"gamma"`, `"field07_tropical"`, `"field07_midlatitude"`, or `"one_size"`, which takes a `number`
            or has the greatest of the `diameters`.
        shape: ν. It is 0 for an exponential distribution.
        intercept: n, in N₀ = n Λ^x.
        intercept_exponent: x. It is 0 for a fixed N₀.
        intercept_growth: N₀ grows by exp of this for each K below melting.
        greatest_intercept: The limit of that growth.
        slope: Λ, in m-1.
        number: The particles in a m3, times the content in kg m-3 to the power `number_exponent`.
        number_exponent: See `number`.
        number_limits: The least and the greatest number.
        diameters: The smallest and the largest, in m.
        sizes: The number of diameters in the quadrature. Hail resonates, and needs 1,000.
        particle: `"sphere"` (Mie) or `"ssrga"` (the self-similar Rayleigh–Gans approximation, for aggregates).
        structure: The κ, β, γ, ζ₁ and α of `"ssrga"`.
        model: The permittivity of its water or ice, as a `Model` or a published name. By default it is the call's
            for water, and `matzler06` for ice.
    """

    phase: Phase
    _: KW_ONLY
    density: float | None = None
    mass: tuple[float, float] | None = None
    distribution: Distribution = "gamma"
    shape: float = 0.0
    intercept: float | None = None
    intercept_exponent: float = 0.0
    intercept_growth: float = 0.0
    greatest_intercept: float = math.inf
    slope: float | None = None
    number: float | None = None
    number_exponent: float = 0.0
    number_limits: tuple[float, float] = (0.0, math.inf)
    diameters: tuple[float, float] = (1e-6, 2e-2)
    sizes: int = 200
    particle: Particle = "sphere"
    structure: tuple[float, float, float, float, float] = tuple(single.Structure())  # type: ignore[assignment]
    model: Model | str | None = None

    def __post_init__(self) -> None:
        for name, kind in (("phase", Phase), ("distribution", Distribution), ("particle", Particle)):
            one_of(name, getattr(self, name), get_args(kind))
        for name in ("mass", "number_limits", "diameters", "structure"):  # A list would not hash.
            object.__setattr__(self, name, getattr(self, name) and tuple(getattr(self, name)))
        known = [each for each in (self.intercept, self.slope, self.number) if each is not None]
        rules = {
            "either a density or a mass": (self.density is None) != (self.mass is None),
            f"a density from 1 to {SOLID[self.phase]:g} kg m-3": self.density is None
            or 1 <= self.density <= SOLID[self.phase],
            "a mass of two positive numbers": self.mass is None or (len(self.mass) == 2 and min(self.mass) > 0),
            "one of intercept, slope and number for a gamma distribution": self.distribution != "gamma"
            or len(known) == 1,
            "a positive intercept, slope or number, and a shape above -1": min([*known, self.shape + 1]) > 0,
            "two ascending diameters in m, up to 0.2": 0 < self.diameters[0] <= self.diameters[-1] <= 0.2,
            f"from 2 to {_MOST_SIZES:,} sizes": isinstance(self.sizes, int) and 2 <= self.sizes <= _MOST_SIZES,
            "ice for 'ssrga'": self.particle != "ssrga" or self.phase == MATZLER06.material,
            f"a model of {self.phase}": self.model is None or self.substance(MATZLER06).material == self.phase,
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise InputError(f"A Species needs {broken[0]}.")

    @classmethod
    def named(cls, role: str, scheme: Scheme = "default") -> "Species":
        """One of a scheme's: `"rain"`, `"cloud_ice"`, `"falling_snow"`, `"graupel"` or `"hail"`."""
        choices = SCHEMES[one_of("scheme", scheme, SCHEMES)]
        return choices[one_of("species", role, choices)]

    def substance(self, water: Model) -> Model:
        """The model of its permittivity, in a call that has this one for water."""
        if isinstance(self.model, str):
            return REGISTRY[one_of("model", self.model, REGISTRY)]
        return self.model or {"water": water, "ice": MATZLER06}[self.phase]

    def table(self, frequency: Floats, water: Model) -> Floats:
        """See `Scatterer`. It is kept for later calls."""
        eps = self._permittivity(frequency, TEMPERATURES[self.phase], water)
        return _table(replace(self, model=None), frequency.tobytes(), eps.tobytes())

    def bulk(self, frequency: Floats, temperature: Floats, content: Floats, water: Model) -> Floats:
        """Without a table: `single`'s four cross-sections per kg, as (temperature, content, 4, frequency)."""
        return self._sums(frequency, self._permittivity(frequency, temperature, water), temperature, content)

    def _permittivity(self, frequency: Floats, temperature: Floats, water: Model) -> Array:
        return evaluate(self.substance(water), PERMITTIVITY, frequency[:, None], {"temperature": temperature}, "clip")

    def _sums(self, frequency: Floats, eps: Array, temperature: Floats, content: Floats) -> Floats:
        diameter, count = self._particles(temperature[:, None, None], content[:, None])
        a, b = self._mass_law
        volume = np.minimum(a * diameter**b / SOLID[self.phase], np.pi / 6 * diameter**3)
        count = count / (count * volume * SOLID[self.phase]).sum(axis=-1, keepdims=True)
        is_sphere, structure = self.particle == "sphere", single.Structure(*self.structure)
        sections = single.sphere if is_sphere else functools.partial(single.aggregate, structure=structure)
        sums = (
            count @ sections(k, each[:, None], diameter, volume).transpose(1, 2, 0)
            for k, each in zip(wavenumber(frequency), eps, strict=True)
        )
        return np.stack(list(sums), axis=-1)

    @property
    def _mass_law(self) -> tuple[float, float]:
        return self.mass or (np.pi / 6 * (self.density or 0), 3.0)

    def _particles(self, temperature: Floats, content: Floats) -> tuple[Floats, Floats]:
        """Diameters, and how many particles each stands for, up to a factor, as (temperature, content, diameter)."""
        (a, b), (smallest, largest) = self._mass_law, self.diameters
        number = np.clip((self.number or np.nan) * content**self.number_exponent, *self.number_limits)
        if self.distribution == "one_size":
            diameter = np.where(np.isnan(number), largest, (content / number / a) ** (1 / b))[:, 0]
            return diameter, np.eye(content.size)

        nodes, weights = _gauss(self.sizes)
        root = math.sqrt(smallest) + (math.sqrt(largest) - math.sqrt(smallest)) * (nodes + 1) / 2
        diameter, celsius = root**2, np.minimum(temperature - MELTING, 0)
        if self.distribution == "gamma":
            log = self.shape * np.log(diameter) - self._slope(celsius, content, number) * diameter
        else:
            first, fall, second, power, tail = _FIELD[self.distribution]
            u = diameter * _field_slope(celsius, content / a, b)
            log = np.logaddexp(math.log(first) - fall * u, math.log(second) + power * np.log(u) - tail * u)
        return diameter, weights * root * np.exp(log - log.max(axis=-1, keepdims=True))

    def _slope(self, celsius: Floats, content: Floats, number: Floats) -> Floats:
        (a, b), nu = self._mass_law, self.shape
        per_particle = a * math.gamma(nu + b + 1) / content
        if self.intercept is not None:
            n = np.minimum(self.intercept * np.exp(-self.intercept_growth * celsius), self.greatest_intercept)
            return (n * per_particle) ** (1 / (nu + b + 1 - self.intercept_exponent))
        return (
            np.full(content.shape, self.slope)
            if self.slope
            else (number * per_particle / math.gamma(nu + 1)) ** (1 / b)
        )


def _field_slope(celsius: Floats, moment: Floats, order: float) -> Floats:
    """M₂/M₃ in m-1, from the moment of this order, by the relations of Field et al. (2007)."""

    def relation(n: float) -> tuple[Floats, float]:
        factor = np.exp(13.6 - 7.76 * n + 0.479 * n**2 + (-0.0361 + 0.0151 * n + 0.00149 * n**2) * celsius)
        return factor, 0.807 + 0.00581 * n + 0.0457 * n**2

    (factor, power), (third_factor, third_power) = relation(order), relation(3)
    second = moment if order == 2 else (moment / factor) ** (1 / power)
    return second ** (1 - third_power) / third_factor


@functools.lru_cache(maxsize=32)
def _table(species: Species, frequency: bytes, eps: bytes) -> Floats:
    channels, temperature = np.frombuffer(frequency), TEMPERATURES[species.phase]
    sums = species._sums(channels, np.frombuffer(eps, complex).reshape(channels.size, -1), temperature, CONTENTS)
    return Scatterer.stored(sums)


_RAIN = Species("water", density=WATER_DENSITY, intercept=8e6, diameters=(1e-6, 8e-3))  # Marshall and Palmer
_GRAUPEL = Species("ice", density=500, intercept=4e6, diameters=(1e-6, 1e-2))
_HAIL = Species("ice", density=700, intercept=4e4, diameters=(1e-6, 3e-2), sizes=1000)
_AGGREGATE = functools.partial(Species, "ice", mass=(0.0121, 1.9), particle="ssrga")  # Brown and Francis
SCHEMES: dict[Scheme, dict[str, Species]] = {
    "default": {
        "rain": _RAIN,
        "cloud_ice": _AGGREGATE(slope=1e4),
        "falling_snow": _AGGREGATE(distribution="field07_tropical", diameters=(1e-4, 2e-2)),
        "graupel": _GRAUPEL,
        "hail": _HAIL,
    },
    "wsm6": {
        "rain": _RAIN,
        "cloud_ice": Species(
            "ice", density=917, distribution="one_size", number=5.38e7, number_exponent=0.75, number_limits=(1e3, 1e6)
        ),
        "falling_snow": Species("ice", density=100, intercept=2e6, intercept_growth=0.12, greatest_intercept=1e11),
        "graupel": _GRAUPEL,
        "hail": _HAIL,
    },
}
