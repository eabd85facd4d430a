"""The emissivity of what lies under a slab of columns."""

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.column import Surface
from xperm.materials.evaluate import evaluate
from xperm.materials.properties import PERMITTIVITY, fresnel
from xperm.materials.sea_water.roughness import ROUGHNESS

SEA = ROUGHNESS["fastem6"]


def emissivities(surface: Surface, frequency: Floats, incidence: Floats) -> Floats:
    """As (column, channel, polarisation), at angles that are (column, channel). An axis may have length 1."""

    def given(values: Floats) -> Floats:
        return values.reshape(len(values), -1, min(2, values.shape[1]))

    if surface.emissivity is not None:
        return given(surface.emissivity)
    state = {"temperature": surface.temperature, "salinity": surface.salinity}
    flat = fresnel(evaluate(SEA.water, PERMITTIVITY, frequency[None], state, "clip"), incidence)
    # Beyond its limits, the roughness keeps the effect that it has at them.
    angle, wind = np.minimum(incidence, SEA.steepest), np.minimum(surface.wind, SEA.windiest)
    sea = np.stack(SEA.formula(frequency, angle, flat, wind, surface.temperature), axis=-1)
    solid = surface.solid[..., None]
    if surface.solid_emissivity is None:
        return sea + 0 * solid
    land = given(surface.solid_emissivity)
    return np.where(solid == 0, sea, np.where(solid == 1, land, sea + solid * (land - sea)))
