"""The density and the liquid of snow that has a measured permittivity, by any model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xperm.arrays import Array, Bools, Chunk, Floats
from xperm.checks.findings import Finding, Log
from xperm.constants import WATER_DENSITY
from xperm.materials import limits
from xperm.materials.model import Model
from xperm.materials.snow.state import snow_state

DRIEST = -0.05  # Noise gives dry snow a little negative liquid, which is kept so that means stay unbiased.
_PROBE = 0.005  # of liquid, over which the slope of a formula that ends at 0 is taken
_SCAN, _HALVINGS, _SECANTS = 24, 42, 9
_CLOSE = 1e-9


@dataclass(frozen=True)
class Inversion:
    """Takes `permittivity`, `frequency` and `temperature`, and `snow_density`, `snow_liquid` or neither.

    It gives the bulk density plus i times the liquid fraction, so that one array holds both.
    """

    model: Model
    log: Log

    def __call__(self, chunk: Chunk) -> Array:
        limits.check_call(self.model, chunk["frequency"], "nan")
        given = dict(zip(chunk, np.broadcast_arrays(*chunk.values()), strict=True))
        snow_state({"snow_density": np.array(1050.0), "snow_liquid": np.zeros(())} | given)  # It refuses wrong units.
        kelvin = limits.confine_axis(self.model, "temperature", given["temperature"].astype(float), "nan")
        snow, measured = _Snow(self.model, given["frequency"].astype(float), kelvin), given["permittivity"]
        low, high = self.model.limits["liquid_fraction"]
        least, most = (np.full(kelvin.shape, each) for each in (low or DRIEST, high))
        if "snow_liquid" in given:
            liquid = limits.confine_axis(self.model, "liquid_fraction", given["snow_liquid"].astype(float), "nan")
            dry = snow.dry_density(measured.real, liquid)
        elif "snow_density" in given:
            bulk = np.where(given["snow_density"] > 0, given["snow_density"], np.nan).astype(float)
            wettest, driest = ((bulk - each) / (WATER_DENSITY - each) for each in self.model.limits["dry_density"])
            least, most = np.maximum(least, driest), np.minimum(most, wettest)
            liquid = self._root(lambda w: snow(_dry(bulk, w), w).real - measured.real, least, most, np.real)
            dry = _dry(bulk, liquid)
        else:
            liquid = self._root(lambda w: snow(snow.dry_density(measured.real, w), w) - measured, least, most, np.imag)
            dry = snow.dry_density(measured.real, liquid)
        fits = abs(snow(dry, liquid).real - measured.real) < 1e-6 * abs(measured.real) + 0 * kelvin
        return np.where(fits, dry * (1 - liquid) + WATER_DENSITY * liquid + 1j * liquid, complex(np.nan, np.nan))

    def _root(
        self, misfit: Callable[[Floats], Array], low: Floats, high: Floats, part: Callable[[Array], Floats]
    ) -> Floats:
        """The greatest liquid fraction between two ends at which this `part` of the misfit is 0, or NaN."""
        wet = np.clip(0, low, high)
        grid = np.array([low, *(wet + (high - wet) * (k / _SCAN) ** 2 for k in range(_SCAN + 1))])
        misfits = np.array([misfit(each) for each in grid])
        values = part(misfits)
        is_snow = abs(misfits.real) < 1e-6 if np.iscomplexobj(misfits) else np.isfinite(values)  # Some density fits.
        signs = np.where(abs(values) < _CLOSE, 0, np.sign(values))
        crossings = (signs[1:] * signs[:-1] <= 0) & (low <= high + _CLOSE) & (is_snow[1:] | is_snow[:-1])
        rises = np.diff(values[1:], axis=0)
        grazes = (rises[1:] * rises[:-1] < 0) & (abs(values[2:-1]) < abs(np.diff(rises, axis=0))) & is_snow[2:-1]
        self._warn_of(((crossings & (signs[1:] != 0))[1:].sum(axis=0) > 1) | grazes.any(axis=0))
        last = (len(crossings) - 1 - crossings[::-1].argmax(axis=0))[None]
        below, above, rising = (np.take_along_axis(a, last, 0)[0] for a in (grid, grid[1:], values[1:] > values[:-1]))
        for _ in range(_HALVINGS):
            middle = 0.5 * (below + above)
            is_past = (part(misfit(middle)) > 0) == rising
            below, above = np.where(is_past, below, middle), np.where(is_past, middle, above)
        return np.where(crossings.any(axis=0), 0.5 * (below + above), np.nan)

    def _warn_of(self, ambiguous: Bools) -> None:
        if ambiguous.any():
            message = (
                f"In {self.model.name}, more than one liquid fraction gives some of these permittivities, and the "
                "greatest is taken. Choose another model, or measure at another frequency."
            )
            self.log.add(Finding("warning", "permittivity", message))


def _dry(bulk: Floats, liquid: Floats) -> Floats:
    return (bulk - WATER_DENSITY * liquid) / (1 - liquid)


@dataclass(frozen=True)
class _Snow:
    """A model at the frequency and the temperature of each measurement."""

    model: Model
    frequency: Floats
    temperature: Floats

    def __call__(self, dry_density: Floats, liquid: Floats) -> Array:
        """The permittivity. For negative liquid, a formula that ends or bends sharply at 0 goes on in a line."""
        eps = self._bare(dry_density, liquid)
        if (liquid < 0).any():
            dry, damp = (self._bare(dry_density, np.full(liquid.shape, each)) for each in (0.0, _PROBE))
            change = (damp - dry) * liquid / _PROBE
            eps = np.where((liquid >= 0) | (abs(eps - dry - change) < 0.5 * abs(change)), eps, dry + change)
        return eps

    def _bare(self, dry_density: Floats, liquid: Floats) -> Array:
        dry_density = np.clip(dry_density, *self.model.limits["dry_density"])
        state = {"dry_density": dry_density, "liquid_fraction": liquid, "temperature": self.temperature}
        return np.asarray(self.model.epsilon(self.frequency, state), complex)

    def dry_density(self, real: Floats, liquid: Floats) -> Floats:
        """The one within the limits that comes nearest to giving this ε′, by the secant method."""
        ends = self.model.limits["dry_density"]
        before, now = (np.full(liquid.shape, float(each)) for each in ends)
        missed = self(before, liquid).real - real
        for _ in range(_SECANTS):
            misses = self(now, liquid).real - real
            step = np.where(misses == missed, 0, misses * (now - before) / (misses - missed))
            before, now, missed = now, np.clip(now - step, *ends), misses
        return now
