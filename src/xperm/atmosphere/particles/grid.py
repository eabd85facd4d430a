"""The nodes of every table of particles."""

from typing import Literal

import numpy as np

from xperm.arrays import Floats
from xperm.constants import MELTING

Phase = Literal["water", "ice"]
KELVIN_STEP = 2.5
TEMPERATURES: dict[Phase, Floats] = {
    "water": MELTING + KELVIN_STEP * np.arange(-16, 21),
    "ice": MELTING + KELVIN_STEP * np.arange(-36, 1),
}
CONTENTS = np.logspace(-7, -2, 51)  # kg m-3
MEAN_MASSES = 101  # nodes, even in the logarithm, for a species that takes a number
