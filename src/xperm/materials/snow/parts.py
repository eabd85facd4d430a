"""What snow is made of, in the terms of the papers that count its ice per volume of snow."""

from collections.abc import Mapping

from xperm.arrays import Array, Range
from xperm.constants import MELTING
from xperm.materials.ice.matzler import MATZLER06
from xperm.materials.model import Formula, Model
from xperm.materials.snow import SNOW
from xperm.materials.water.liebe import MODELS as LIEBE

SOLID_ICE = 0.917  # g cm-3
ANY_COLD: Range = MATZLER06.limits["temperature"]


def ice_content(dry_density: Array, liquid_fraction: Array) -> Array:
    """The bulk density less the liquid, in g cm-3. Unlike xperm's dry density, it is not divided by 1 − W."""
    return dry_density * (1 - liquid_fraction) / 1000


def ice(frequency: Array, temperature: Array | float) -> Array:
    """`matzler06`."""
    return MATZLER06.formula(frequency, temperature, **MATZLER06.coefficients)


def water(frequency: Array) -> Array:
    """`liebe91` at 0 °C."""
    return LIEBE[0].formula(frequency, MELTING, **LIEBE[0].coefficients)


def snow_model(
    name: str,
    formula: Formula,
    coefficients: Mapping[str, float],
    limits: Mapping[str, Range],
    validated: Mapping[str, Range],
    references: str,
    description: str,
    kind: type[Model] = Model,
) -> Model:
    """A model of snow. Unless its `limits` say otherwise, it is dry, and reaches solid ice."""
    limits = {"dry_density": (1, 917), "liquid_fraction": (0, 0), **limits}
    return kind(
        name,
        formula,
        material=SNOW,
        coefficients=coefficients,
        limits=limits,
        validated=validated,
        references=references,
        description=description,
    )
