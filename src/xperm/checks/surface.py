"""The checks of the surface, and of how it is looked at."""

import numpy as np

from xperm.arrays import Chunk, Floats
from xperm.checks.findings import Witness
from xperm.constants import ROUNDING
from xperm.view import FLAT_FROM

_TRACE = 0.003  # So little land or ice moves a brightness temperature by under 0.5 K.
_FROZEN = 268.0  # K. No open sea has a skin this cold.


def land_and_ice(chunk: Chunk, lowest_air: Floats, witness: Witness) -> Floats:
    """The share of each column's surface that is not open water. It is NaN where nothing gives their emissivity."""
    land, ice = (np.clip(chunk.get(name, np.zeros((1, 1))), 0, 1) for name in ("land_fraction", "sea_ice_fraction"))
    solid = land + (1 - land) * np.where(np.isnan(ice) & (land > 0), 0, ice)  # Sea ice is often masked along coasts.
    if (frozen := (chunk.get("skin_temperature", lowest_air) < _FROZEN) & (solid < _TRACE)).any():
        skin = witness.name("skin_temperature") if "skin_temperature" in chunk else "The lowest air, as the surface,"
        message = (
            f"{skin} is below {_FROZEN:g} K where there is said to be open water, so that "
            "is taken for land or ice. Give ds.perm(land_fraction=...) and sea_ice_fraction=."
        )
        witness.warn("frozen sea", "skin_temperature", frozen, message)
        solid = np.where(frozen, 1.0, solid)
    if "land_emissivity" not in chunk and (unknown := solid > _TRACE).any():
        message = "The emissivity of land and sea ice is not known, so the result is NaN there. Give land_emissivity=."
        witness.warn("land", "land_fraction", unknown, message)
        return np.where(unknown, np.nan, solid)
    return solid


def beyond_the_rough_sea(
    chunk: Chunk, solid: Floats, witness: Witness, name: str, windiest: float, steepest: float
) -> None:
    """The model of the rough sea ends at a wind and at an angle."""
    for role, most, units in (("wind", windiest, "m s-1"), ("incidence", steepest, "degrees")):
        if (beyond := (abs(np.asarray(chunk.get(role, 0))) > most) & (solid < 1)).any():
            message = (
                f"The {role} is above {most} {units} in places, where {name} ends. The sea's roughness is held at "
                "that limit there. Give emissivity= to use another."
            )
            witness.warn("rough sea", role, beyond, message)


def above_the_band(chunk: Chunk, solid: Floats, witness: Witness, name: str, end: float) -> None:
    """The model of the rough sea is extrapolated beyond the `end` of its band."""
    if (chunk["frequency"] > end * (1 + ROUNDING)).any() and (solid < 1).any():
        message = (
            f"Above {end:g} GHz, where {name} ends, the sea's emissivity is an extrapolation and may be off by 0.02 or "
            "more. That matters only where the air is dry. Give emissivity= to use another."
        )
        witness.warn("extrapolated sea", "frequency", solid < 1, message)


def grazing(chunk: Chunk, witness: Witness) -> None:
    """Looking down, the atmosphere is flat."""
    if (beyond := abs(chunk["incidence"]) > 90 - FLAT_FROM).any():
        message = (
            f"The incidence is above {90 - FLAT_FROM:g} degrees in places. Looking down, the Earth is taken as flat, "
            "which makes the path there too long: by 2 % at 75 degrees, and 13 % at 85. Leave such angles out."
        )
        witness.warn("grazing", "incidence", beyond, message)


def above_the_ground(height: Floats, witness: Witness) -> Floats:
    """An observer's heights in m, without those under the ground. Less than a metre is rounding."""
    if (buried := height < -1).any():
        message = (
            "The observer is under the ground in places, so the result is NaN there. Check its height or pressure."
        )
        witness.warn("observer", "observer", buried, message)
    return np.where(buried, np.nan, np.maximum(height, 0))
