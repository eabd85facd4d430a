"""The radar's echo from cloud droplets."""

from dataclasses import dataclass

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.particles.bulk import Scatterer
from xperm.atmosphere.particles.grid import TEMPERATURES
from xperm.constants import WATER_DENSITY
from xperm.materials.evaluate import evaluate
from xperm.materials.model import Model
from xperm.materials.properties import PERMITTIVITY, wavenumber

_BREADTH = 2.2  # the mean of m² over the square of the mean of m, for a gamma distribution with ν = 8


@dataclass(frozen=True)
class DropletEcho(Scatterer):
    """Rayleigh's backscatter alone, since the cloud's absorption is counted apart."""

    phase = "water"
    mean_masses = (4.2e-15, 2.6e-10)

    def table(self, frequency: Floats, water: Model) -> Floats:
        """See `Scatterer`."""
        eps = evaluate(water, PERMITTIVITY, frequency, {"temperature": TEMPERATURES["water"][:, None]}, "clip")
        per_mass = 9 / (4 * np.pi) * wavenumber(frequency) ** 4 * abs((eps - 1) / (eps + 2)) ** 2 / WATER_DENSITY**2
        sums = np.zeros((len(eps), self.nodes.size, 4, frequency.size))
        sums[:, :, 3] = _BREADTH * per_mass[:, None] * self.nodes[:, None]
        return self.stored(sums)
