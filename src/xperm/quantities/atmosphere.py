"""The quantities of cloud and gases: in each cell, and along columns."""

from xperm.atmosphere import cloud, prepare, sky
from xperm.atmosphere.path import TOP_UP_NOTE
from xperm.engine.slabs import HEAVY_SLAB_CELLS, SKY_SLAB_CELLS, SLAB_CELLS
from xperm.inputs import profile
from xperm.materials.properties import MASS_ABSORPTION
from xperm.quantities.quantity import Label, Layered, OfAir, Quantity
from xperm.types import Looking

LIQUID_PATH = "atmosphere_mass_content_of_cloud_liquid_water"

_DROPLETS = OfAir(profile.liquid_cells, prepare.droplets)
_CLOUD = OfAir(profile.liquid_column, prepare.cloud, SLAB_CELLS)
WHOLE_SKY = OfAir(profile.whole_column, prepare.atmosphere, SKY_SLAB_CELLS)

ABSORPTION = Quantity(
    Label("absorption", "m-1", "absorption coefficient of cloud liquid"),
    _DROPLETS,
    cloud.absorption,
    admit=MASS_ABSORPTION.admit,
)
SPECIFIC_ATTENUATION = Quantity(
    Label("specific_attenuation", "dB km-1", "one-way specific attenuation by cloud liquid"),
    _DROPLETS,
    cloud.specific_attenuation,
    admit=MASS_ABSORPTION.admit,
)
GAS_ABSORPTION = Quantity(
    Label("gas_absorption", "m-1", "absorption coefficient of oxygen, water vapour and nitrogen"),
    OfAir(profile.gas_cells, prepare.air, HEAVY_SLAB_CELLS),
    sky.gas_absorption,
)
LIQUID_WATER_PATH = Quantity(
    Label("liquid_water_path", "kg m-2", "liquid water path", LIQUID_PATH),
    OfAir(profile.liquid_mass_column, prepare.cloud, SLAB_CELLS),
    cloud.water_path,
)
CLOUD_TEMPERATURE = Quantity(
    Label("cloud_temperature", "K", "liquid-weighted cloud temperature"),
    _CLOUD,
    cloud.mean_temperature,
)
OPTICAL_DEPTH = Quantity(
    Label("optical_depth", "1", "optical depth of cloud liquid"),
    _CLOUD,
    cloud.optical_depth,
    admit=MASS_ABSORPTION.admit,
)
BRIGHTNESS_TEMPERATURE = Quantity(
    Label("brightness_temperature", "K", "downwelling brightness temperature", "brightness_temperature"),
    WHOLE_SKY,
    sky.brightness_temperature,
    admit=MASS_ABSORPTION.admit,
    has_passbands=True,
    notes={"top_up": TOP_UP_NOTE},
)


def attenuation_by_cloud(looking: Looking, two_way: bool) -> Quantity[Layered]:
    """The attenuation by the liquid, from one end of the column to each level."""
    return Quantity(
        attenuation_label("cloud liquid", looking, two_way),
        OfAir(profile.liquid_column, prepare.cloud, HEAVY_SLAB_CELLS),
        sky.cloud_attenuation,
        admit=MASS_ABSORPTION.admit,
        per_level=True,
    )


def attenuation_by_gases_and_cloud(looking: Looking, two_way: bool) -> Quantity[Layered]:
    """The attenuation by the gases and any liquid, from one end of the profile to each level."""
    return Quantity(
        attenuation_label("gases and cloud liquid", looking, two_way),
        OfAir(profile.whole_column, prepare.profile, HEAVY_SLAB_CELLS),
        sky.attenuation,
        admit=MASS_ABSORPTION.admit,
        per_level=True,
    )


def attenuation_label(cause: str, looking: Looking, two_way: bool) -> Label:
    """The label of `path_attenuation`."""
    return Label(
        "path_attenuation", "dB", f"{'two' if two_way else 'one'}-way attenuation by {cause}, looking {looking}"
    )
