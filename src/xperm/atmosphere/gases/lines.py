"""A model of the gases that sums their lines."""

import functools
import importlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.column import Air
from xperm.materials.limits import check_frequency

_LIMITS = (0.0, 1000.0)  # GHz


@dataclass(frozen=True)
class Gas:
    """A model of the gases. The module of its name has the kernel `absorb`, and two tables of lines lie beside it."""

    name: str
    references: str

    def check(self, frequency: Floats) -> None:
        """Refuse a frequency beyond the lines."""
        check_frequency(frequency, _LIMITS, f"the gas model {self.name}")

    def absorption(self, air: Air, frequency: Floats) -> Floats:
        """The absorption coefficient in m-1, as (channel, *cells), at a vector of frequencies in GHz."""
        self.check(frequency)
        given = np.broadcast_arrays(air.pressure / 100, air.temperature, 1000 * air.vapour_density)
        state = np.array(given, dtype=float)
        out = np.empty((frequency.size, *state.shape[1:]))
        importlib.import_module(f"{__package__}.{self.name}").absorb(
            np.array(frequency, dtype=float),
            *state.reshape(3, -1),
            _lines(self.name, "oxygen"),
            _lines(self.name, "vapour"),
            out.reshape(frequency.size, -1),
        )
        return out


@functools.cache
def _lines(gas: str, molecule: str) -> Floats:
    return np.loadtxt(Path(__file__).with_name(f"{gas}_{molecule}.csv"), delimiter=",", encoding="utf-8")


@functools.cache
def line_centres() -> Floats:
    """Of oxygen and water vapour, in GHz and in order."""
    return np.unique(np.concatenate([_lines("r17", molecule)[:, 0] for molecule in ("oxygen", "vapour")]))
