"""Sea water, which freezes at a temperature that depends on its salinity."""

from dataclasses import replace

import numpy as np

from xperm.arrays import Chunk, Floats, span
from xperm.constants import MELTING
from xperm.errors import UnitMistake
from xperm.materials.material import Material, State
from xperm.materials.salinity import salinity_of
from xperm.materials.temperature import temperature_of
from xperm.roles import TEMPERATURE, Possible, Role

_SUPERCOOLING = 0.1  # K. Analyses and ocean models go this far below freezing.
SEA_TEMPERATURE = replace(TEMPERATURE, names="temp temperature", vague="temp temperature", matter="sea")
WIND = Role(
    "wind",
    ("m s-1",),
    "wind",
    "surface",
    possible={"m s-1": Possible(0, 120, "a speed cannot be negative. It may be one component of the wind")},
    keeps_single=True,
)


def freezing_point(salinity: Floats) -> Floats:
    """At the surface, in K: Millero and Leung (1976)."""
    return MELTING + salinity * (-0.0575 + 1.710523e-3 * np.sqrt(salinity) - 2.154996e-4 * salinity)


def _coldest(state: State) -> Floats:
    is_warm = span(state["temperature"])[0] >= MELTING
    return np.zeros(()) if is_warm else freezing_point(state["salinity"]) - _SUPERCOOLING


def _state(chunk: Chunk) -> State:
    greatest = span(chunk["salinity"])[1]
    if 0.0315 < greatest < 0.042:
        raise UnitMistake(
            f"A salinity of at most {greatest:g} g kg-1 looks like the ocean's in kg kg-1. Set its units to 'kg kg-1', "
            "or multiply plain numbers by 1000. For fresh water, give 0."
        )
    return {name: chunk[name] for name in ("temperature", "salinity")}


SEA_WATER = Material(
    "sea_water",
    state=(
        temperature_of("sea water", 100.0, SEA_TEMPERATURE),
        salinity_of("sea"),
    ),
    default_model="meissner12",
    papers=("meissner", "klein", "stogryn", "l_band", "liu"),
    convert=_state,
    other_roles=(WIND,),
    table_tolerance=1e-5,
    coldest=_coldest,
)
