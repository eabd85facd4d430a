"""The brine in sea ice. It is in equilibrium with the ice, so its temperature sets its salinity."""

from dataclasses import replace

from xperm.materials.material import Material
from xperm.materials.temperature import frozen_temperature_of
from xperm.roles import TEMPERATURE

SEA_ICE_TEMPERATURE = replace(
    TEMPERATURE,
    standard_names="sea_ice_temperature sea_ice_surface_temperature",
    names="sea_ice_temperature ice_temperature sitemptop istl1 t_ice tice temp temperature",
    long_names="(sea )?ice temperature",
    topic=r"\bice\b|brine",
    vague="temp temperature",
    decoys=r"\bair\b|\b2 ?m(et\w+)?\b|dew|brightness|soil|ocean",
    matter="sea ice",
)
BRINE = Material(
    "brine",
    state=(frozen_temperature_of("brine", SEA_ICE_TEMPERATURE, coldest=100),),
    default_model="stogryn85",
    papers=("stogryn",),
    absolute_errors=True,
    table_tolerance=1e-4,
)
