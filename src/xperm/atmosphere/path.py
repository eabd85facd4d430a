"""The nodes of a vertical path through the gases: the ground, the levels, the top edge, and the air above."""

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.records import Path
from xperm.columns.sounding import Sounding
from xperm.constants import DRY_AIR_CONSTANT, GRAVITY, VAPOUR_CONSTANT

# The US Standard Atmosphere 1976: the pressure (Pa) and temperature (K) at the base of each of its layers.
_STANDARD_PRESSURE = (101325.0, 22632.1, 5474.89, 868.019, 110.906, 66.9389, 3.95642)
_STANDARD_TEMPERATURE = (288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65)
_TOP_UP_PRESSURE = 100.0 * np.array(
    [900, 800, 700, 600, 500, 420, 350, 285, 226.321, 170, 120, 80, 54.7489, 30, 16, 8.68019, 3, 1.10906, 0.3, 0.1]
)
_TOP_UP_TEMPERATURE = np.exp(
    np.interp(-np.log(_TOP_UP_PRESSURE), -np.log(_STANDARD_PRESSURE), np.log(_STANDARD_TEMPERATURE))
)
_STRATOSPHERIC_VAPOUR = 5e-6  # mole fraction
TOP_UP_NOTE = (
    "Where the profile stops below 0.1 hPa it is topped up with the US Standard Atmosphere 1976, "
    "with the vapour's share falling as the cube of the pressure to 5 ppmv."
)


def trace_path(air: Sounding) -> Path:
    """The path through a slab of columns. The half layers at its ends keep their level's temperature."""
    (bottom, top), scale = air.ends, air.scale_height

    def extended(values: Floats, first: Floats | float, last: Floats | float) -> Floats:
        return np.concatenate([values[:, :1] * first, values, values[:, -1:] * last], axis=1)

    return Path(
        extended(air.pressure, bottom, top),
        extended(air.temperature, 1.0, 1.0),
        extended(air.vapour_density, bottom, top),
        np.concatenate([scale[:, :1] * np.log(bottom), air.steps, -scale[:, -1:] * np.log(top)], axis=1),
    )


def topped_up(path: Path) -> Path:
    """The path continued to space through a standard atmosphere."""
    top, top_temperature = path.pressure[:, -1:], path.temperature[:, -1:]
    needed = np.fmax.reduce(top, axis=None, initial=0) > _TOP_UP_PRESSURE
    if not needed.any():
        return path
    beyond = _TOP_UP_PRESSURE[needed] < top
    pressure = np.where(beyond, _TOP_UP_PRESSURE[needed], top)
    temperature = np.where(beyond, _TOP_UP_TEMPERATURE[needed], top_temperature)
    share = path.vapour_density[:, -1:] * VAPOUR_CONSTANT * top_temperature / top
    share = np.maximum(share * (pressure / top) ** 3, np.minimum(share, _STRATOSPHERIC_VAPOUR))
    vapour = share * pressure / (VAPOUR_CONSTANT * temperature)

    count = pressure.shape[1]
    p, kelvin, density = (
        np.concatenate(pair, axis=1)
        for pair in (
            (path.pressure, pressure),
            (path.temperature, temperature),
            (path.vapour_density, vapour),
        )
    )
    mean = 0.5 * (kelvin[:, -count:] + kelvin[:, -count - 1 : -1])
    steps = DRY_AIR_CONSTANT / GRAVITY * mean * np.log(p[:, -count - 1 : -1] / p[:, -count:])
    return Path(p, kelvin, density, np.concatenate([path.steps, steps], axis=1))
