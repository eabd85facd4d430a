"""A model as one call uses it."""

from dataclasses import dataclass

import numpy as np

from xperm.arrays import Array, Bools, Floats
from xperm.materials.evaluate import evaluate
from xperm.materials.limits import check_frequency, within
from xperm.materials.material import State
from xperm.materials.model import Model
from xperm.materials.properties import MASS_ABSORPTION, Property
from xperm.types import Outside


@dataclass(frozen=True)
class Medium:
    """A model, what to do beyond its limits, and whether to store its values in `single` precision.

    One of a list of models may be `partial`: it then gives NaN at the frequencies that it does not reach.
    """

    model: Model
    outside: Outside
    single: bool = False
    partial: bool = False

    def evaluate(self, what: Property, frequency: Floats, state: State) -> Array:
        """A property on the broadcast of the frequency and the state."""
        if not self.partial:
            return evaluate(self.model, what, frequency, state, self.outside, self.single)
        check_frequency(frequency, (0, np.inf), self.model.name)
        ends = self.model.limits["frequency"]
        reached = within(frequency, ends)
        values = evaluate(self.model, what, np.where(reached, frequency, ends[1]), state, self.outside, self.single)
        return values * np.where(reached, 1, np.nan).astype(values.real.dtype)

    def mass_absorption(self, frequency: Floats, temperature: Floats, where: Bools | None = None) -> Floats:
        """α_L of droplets in m2 kg-1. Outside `where` it is some finite number, whatever the temperature."""
        if where is not None:
            temperature = np.where(where, temperature, np.mean(self.model.limits["temperature"]))
        return self.evaluate(MASS_ABSORPTION, frequency, {"temperature": temperature})
