"""A model as one call uses it."""

from dataclasses import dataclass

import numpy as np

from xperm.arrays import Array, Bools, Floats
from xperm.materials.evaluate import evaluate
from xperm.materials.material import State
from xperm.materials.model import Model
from xperm.materials.properties import MASS_ABSORPTION, Property
from xperm.types import Outside


@dataclass(frozen=True)
class Medium:
    """A model, what to do beyond its limits, and whether to store its values in `single` precision."""

    model: Model
    outside: Outside
    single: bool = False

    def evaluate(self, what: Property, frequency: Floats, state: State) -> Array:
        """A property on the broadcast of the frequency and the state."""
        return evaluate(self.model, what, frequency, state, self.outside, self.single)

    def mass_absorption(self, frequency: Floats, temperature: Floats, where: Bools | None = None) -> Floats:
        """α_L of droplets in m2 kg-1. Outside `where` it is some finite number, whatever the temperature."""
        if where is not None:
            temperature = np.where(where, temperature, np.mean(self.model.limits["temperature"]))
        return self.evaluate(MASS_ABSORPTION, frequency, {"temperature": temperature})
