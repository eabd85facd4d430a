"""The tables of a species' bulk properties, and what they give for a slab of cells."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.particles.grid import TEMPERATURES, Phase
from xperm.atmosphere.records import Particles
from xperm.materials.model import Model

_LEAST = 1e-200  # It stands for 0 under a logarithm.


class Scatterer(ABC):
    """What gives the bulk properties of one kind of particle: a species, or a stored table of one."""

    phase: Phase

    @abstractmethod
    def table(self, frequency: Floats, water: Model) -> Floats:
        """As (temperature, content, 4, frequency), on the nodes of `grid`.

        The four are ln of the extinction in m2 kg-1, ln of the albedo, the asymmetry, and ln of the backscatter in
        m2 kg-1. `water` is the call's model.
        """

    @staticmethod
    def stored(sums: Floats) -> Floats:
        """Such a table, from the sums of the cross-sections per kg."""
        extinction, scattering, forward, back = np.moveaxis(sums, 2, 0)
        extinction, scattering, back = (np.maximum(each, _LEAST) for each in (extinction, scattering, back))
        return np.stack([np.log(extinction), np.log(scattering / extinction), forward / scattering, np.log(back)], 2)


Scatterers = Mapping[str, Scatterer]  # by role


def add_to_steps(
    optics: Floats, particles: Particles, species: Scatterers, frequency: Floats, water: Model, cover: Floats
) -> None:
    """Add the particles' optical depths of extinction, of scattering, and of scattering times the asymmetry.

    `optics` is (3, frequency, column, step). The particles are gathered into the share `cover` of each column.
    """
    from xperm.atmosphere.particles.loops import add_layers

    below, above = particles.depths
    for role, content in particles.contents.items():
        table, coldest = species[role].table(frequency, water), TEMPERATURES[species[role].phase][0]
        add_layers(table, coldest, particles.temperature, content / cover, below, above, optics)


def in_cells(particles: Particles, species: Scatterers, frequency: Floats, water: Model) -> Floats:
    """The extinction and the backscatter in m-1, as (2, frequency, column, level)."""
    from xperm.atmosphere.particles.loops import add_cells

    out = np.zeros((2, frequency.size, *particles.temperature.shape))
    for role, content in particles.contents.items():
        table, coldest = species[role].table(frequency, water), TEMPERATURES[species[role].phase][0]
        add_cells(table, coldest, particles.temperature, content, out)
    return out
