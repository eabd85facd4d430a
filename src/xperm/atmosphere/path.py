"""The nodes of a vertical path through the gases: the ground, the levels, the top edge, and the air above."""

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.column import Air
from xperm.columns.sounding import Sounding

# The US Standard Atmosphere 1976: the pressure (Pa) and temperature (K) at the base of each of its layers.
_STANDARD_PRESSURE = (101325.0, 22632.1, 5474.89, 868.019, 110.906, 66.9389, 3.95642)
_STANDARD_TEMPERATURE = (288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65)
TOP_UP_PRESSURE = 100.0 * np.array(
    [900, 800, 700, 600, 500, 420, 350, 285, 226.321, 170, 120, 80, 54.7489, 30, 16, 8.68019, 3, 1.10906, 0.3, 0.1]
)
TOP_UP_TEMPERATURE = np.exp(
    np.interp(-np.log(TOP_UP_PRESSURE), -np.log(_STANDARD_PRESSURE), np.log(_STANDARD_TEMPERATURE))
)
STRATOSPHERIC_VAPOUR = 5e-6  # mole fraction
TOP_UP_NOTE = (
    "Where the profile stops below 0.1 hPa it is topped up with the US Standard Atmosphere 1976, "
    "with the vapour's share falling as the cube of the pressure to 5 ppmv."
)


def trace_path(air: Sounding, to_space: bool = False) -> tuple[Air, Floats]:
    """The nodes and the steps through a slab of columns, which a standard atmosphere may continue `to_space`.

    The half layers at its ends keep their level's temperature.
    """
    from xperm.atmosphere.loops import lay_path

    (bottom, top), scale = air.ends, air.scale_height
    needed = to_space & (np.fmax.reduce(air.pressure[:, -1:] * top, axis=None, initial=0) > TOP_UP_PRESSURE)
    count, nodes = len(air.pressure), air.pressure.shape[1] + 2 + needed.sum()
    ends = np.hstack([bottom, top, scale[:, :1] * np.log(bottom), -scale[:, -1:] * np.log(top)])
    path = tuple(np.empty((count, nodes - is_step)) for is_step in (0, 0, 0, 1))
    levels = air.pressure, air.temperature, air.vapour_density, np.ascontiguousarray(air.steps)
    top_up = np.array([TOP_UP_PRESSURE, TOP_UP_TEMPERATURE, np.log(TOP_UP_PRESSURE)])[:, needed].copy()
    lay_path(levels, ends, top_up, STRATOSPHERIC_VAPOUR, path)
    ozone = air.ozone
    if ozone is not None:
        is_copy = path[0][:, nodes - needed.sum() :] >= path[0][:, nodes - needed.sum() - 1, None]  # of the top edge
        ozone = np.hstack([ozone[:, :1], ozone, ozone[:, -1:], np.where(is_copy, ozone[:, -1:], np.nan)])
    return Air(path[0], path[1], path[2], ozone), path[3]
