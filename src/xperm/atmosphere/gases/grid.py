"""The nodes of a table of the gases. A file may hold any run of the pressures and of the temperatures."""

import numpy as np

LOG_STEP, KELVIN_STEP = 0.035, 2.0
PRESSURES = 1.12e5 * np.exp(LOG_STEP * np.arange(-530, 1))  # Pa
TEMPERATURES = 140 + KELVIN_STEP * np.arange(121)
MOISTEST = 0.05
SHARES = np.array([0, 0.004, 0.027, MOISTEST])  # mole fractions of vapour, placed to even out the relative error
