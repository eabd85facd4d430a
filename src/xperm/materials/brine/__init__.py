"""The brine in sea ice. It is in equilibrium with the ice, so its temperature sets its salinity."""

from dataclasses import replace

from xperm.materials.material import Material
from xperm.materials.temperature import frozen_temperature_of
from xperm.roles import TEMPERATURE

SEA_ICE_TEMPERATURE = replace(TEMPERATURE, names="temp temperature", vague="temp temperature", matter="sea ice")
BRINE = Material(
    "brine",
    state=(frozen_temperature_of("brine", SEA_ICE_TEMPERATURE, coldest=100),),
    default_model="stogryn85",
    papers=("stogryn",),
    absolute_errors=True,
    table_tolerance=1e-4,
)
