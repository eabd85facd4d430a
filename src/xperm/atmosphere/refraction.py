"""The path of a ray at a low elevation, over a round Earth and through air that bends it."""

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.records import Path
from xperm.constants import EARTH_RADIUS, VAPOUR_CONSTANT

_CURVED_BELOW, _FLAT_FROM = 12.0, 15.0  # degrees


def shortening(path: Path, air_mass: Floats) -> Floats | float:
    """The length of the ray in each step, (column, step), as a share of that in a flat atmosphere.

    It is NaN where a duct traps the ray.
    """
    sine = 1 / air_mass
    way = np.clip((_FLAT_FROM - np.rad2deg(np.arcsin(sine))) / (_FLAT_FROM - _CURVED_BELOW), 0, 1)
    if not (way > 0).any():
        return 1.0
    vapour = path.vapour_density * VAPOUR_CONSTANT * path.temperature
    # The refractive index of Smith and Weintraub (1953).
    index = 1 + 1e-8 * (77.6 * path.pressure + 3.73e5 * vapour / path.temperature) / path.temperature
    reach = index * (EARTH_RADIUS + np.cumsum(np.pad(path.steps, [(0, 0), (1, 0)]), axis=1))
    # By Snell's law on a sphere, n·r·cos(elevation) stays as it is at the ground. Within a step n·r is linear.
    rise = np.sqrt(reach**2 - reach[:, :1] ** 2 * (1 - sine**2))
    curved = sine * (reach[:, 1:] + reach[:, :-1]) / (rise[:, 1:] + rise[:, :-1])
    return np.where(way > 0, 1 + way**2 * (3 - 2 * way) * (curved - 1), 1.0)
