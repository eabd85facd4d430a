"""The quantities of cloud and gases: in each cell, and along columns."""

import functools

from xperm.arrays import Floats
from xperm.atmosphere import cloud, forward, prepare
from xperm.atmosphere.column import Air, Column
from xperm.atmosphere.gases import Gas
from xperm.atmosphere.path import TOP_UP_NOTE
from xperm.engine.slabs import HEAVY_SLAB_CELLS, SKY_SLAB_CELLS, SLAB_CELLS
from xperm.inputs import profile
from xperm.materials.properties import MASS_ABSORPTION
from xperm.quantities.quantity import Label, OfAir, Quantity
from xperm.view import View

LIQUID_PATH = "atmosphere_mass_content_of_cloud_liquid_water"
VAPOUR_PATH = "atmosphere_mass_content_of_water_vapor"

_DROPLETS = OfAir(profile.liquid_cells, prepare.droplets)
_CLOUD = OfAir(profile.liquid_column, prepare.cloud, SLAB_CELLS)
WHOLE_SKY = OfAir(profile.whole_column, functools.partial(prepare.columns, "sky"), SKY_SLAB_CELLS)


def _gas_absorption(air: Air, view: View, gas: Gas) -> Floats:
    """For cells that each come as a column of one."""
    return gas.absorption(air, view.frequency)[..., 0]


def _vapour_path(column: Column) -> Floats:
    return forward.vapour_path(column)[None]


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
    _gas_absorption,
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
PRECIPITABLE_WATER = Quantity(
    Label("precipitable_water", "kg m-2", "water vapour path", VAPOUR_PATH),
    OfAir(profile.gas_column, functools.partial(prepare.columns, "sky"), SKY_SLAB_CELLS),
    _vapour_path,
    notes={"top_up": TOP_UP_NOTE},
)
