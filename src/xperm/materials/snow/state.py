"""From snow as models and pits give it to the state of the formulas."""

import numpy as np

from xperm.arrays import Chunk, span
from xperm.constants import WATER_DENSITY
from xperm.errors import InputError, UnitMistake
from xperm.materials.material import State


def snow_state(arrays: Chunk) -> State:
    """Dry density, liquid fraction and temperature. A density of exactly 0 is padding, and gives NaN."""
    bulk = "snow_density" in arrays
    density = np.asarray(arrays["snow_density" if bulk else "dry_density"], dtype=float)
    liquid, temperature = np.asarray(arrays["snow_liquid"], dtype=float), arrays["temperature"]
    if not (density > 0).all():
        density = np.where(density == 0, np.nan, density)
        temperature = np.where(np.isnan(density), np.nan, temperature)
    least, greatest = span(density)
    if least < 1 or greatest > 1.1 * WATER_DENSITY:
        bad, cause = (least, "g cm-3") if least < 1 else (greatest, "kg m-3 labelled as g cm-3")
        raise UnitMistake(
            f"A snow density of {bad:g} kg m-3 cannot be right: it looks like {cause} (or an undeclared fill "
            "value). Correct the variable's units; plain numbers must be in kg m-3."
        )
    if span(liquid)[1] > 1:
        raise UnitMistake(
            f"A liquid fraction of {span(liquid)[1]:g} is above 1: it looks like percent. "
            "Set the variable's units to '%', or divide plain numbers by 100."
        )
    if bulk:
        solid = density - WATER_DENSITY * liquid
        if (solid <= 0).any():
            rho, m_v = (np.broadcast_to(each, solid.shape)[solid <= 0][0] for each in (density, liquid))
            raise InputError(
                f"A liquid fraction of {m_v:g} weighs {WATER_DENSITY * m_v:g} kg m-3, more than a bulk density of "
                f"{rho:g} kg m-3 allows. If that is the density of the dry snow, pass it as dry_density; "
                "if the liquid is in percent, set its units to '%'."
            )
        density = solid / (1 - liquid)  # Hallikainen et al. (1986), eq. 6
    return {"dry_density": density, "liquid_fraction": liquid, "temperature": temperature}
