"""Moist air, cell by cell, whichever way its humidity and liquid are measured."""

from typing import Any, Self

import numpy as np

from xperm.arrays import Bools, Chunk, Floats, cached_property
from xperm.constants import DRY_AIR_CONSTANT, GRAVITY, MELTING, VAPOUR_CONSTANT
from xperm.engine.elementwise import elementwise
from xperm.roles import Coordinate, Measure, Reading
from xperm.types import Saturation

_LN10 = np.log(10)
_EPSILON = DRY_AIR_CONSTANT / VAPOUR_CONSTANT
_AIR_PER_OZONE = 28.9644 / 47.9982  # molar masses


@elementwise
def saturation_pressure(temperature: Floats) -> Floats:
    """Over liquid water, in Pa: Goff and Gratch (1946)."""
    ratio = 373.16 / temperature
    excess = ratio - 1
    first, second = np.exp(11.344 * _LN10 * (excess / ratio)), np.exp(-3.49149 * _LN10 * excess)  # powers of 10
    rest = -7.90298 * excess - 1.3816e-7 * (first - 1) + 8.1328e-3 * (second - 1)
    return 101324.6 * np.exp(5.02808 * np.log(ratio) + _LN10 * rest)


@elementwise
def saturation_over_ice(temperature: Floats) -> Floats:
    """In Pa: Murphy and Koop (2005), eq. 7."""
    return np.exp(9.550426 - 5723.265 / temperature + 3.53068 * np.log(temperature) - 0.00728332 * temperature)


def saturation_as(rule: Saturation, temperature: Floats) -> Floats:
    """The vapour pressure in Pa at which a producer's relative humidity is 100 %."""
    if rule == "liquid":
        return saturation_pressure(temperature)
    if rule == "ifs":  # IFS documentation, part IV: the mixed phase
        liquid = np.clip((temperature - 250.16) / 23, 0, 1) ** 2
    elif rule == "gfs":  # NCEP's post-processor, `fpvsnew`
        liquid = np.clip((temperature - 253.16) / 20, 0, 1)
    else:
        liquid = 1.0 * (temperature >= MELTING)
    return liquid * saturation_pressure(temperature) + (1 - liquid) * saturation_over_ice(temperature)


def from_potential(theta: Any, pressure: Any) -> Any:
    """The temperature of air with this potential temperature and pressure in Pa, as arrays of any kind."""
    return theta * (pressure / 1e5) ** (2 / 7)


class MoistAir:
    """What follows from a chunk's arrays, in SI units. Each is computed when first asked for."""

    def __init__(self, arrays: Chunk, reading: Reading) -> None:
        self.arrays, self.reading = arrays, reading

    def missing(self, where: Bools, *roles: str) -> Chunk:
        """The correction that makes some values of these roles missing."""
        return {
            role: np.where(where, np.nan, self.arrays[role]) for role in roles if role in self.arrays and where.any()
        }

    def corrected(self, corrections: Chunk | None) -> Self:
        """The air with other values for some roles."""
        return type(self)(self.arrays | corrections, self.reading) if corrections else self

    @cached_property
    def temperature(self) -> Floats:
        return np.asarray(self.arrays["temperature"], dtype=float)

    @cached_property
    def _humidity(self) -> Floats:
        return np.maximum(self.arrays["humidity"], 0)

    @cached_property
    def vapour_pressure(self) -> Floats:
        kind, pressure = self.reading.humidity, self.arrays["pressure"]
        if kind == "relative":
            return np.minimum(self._humidity * saturation_as(self.reading.saturation, self.temperature), pressure)
        if kind in ("dew point", "frost point"):
            saturated = saturation_pressure if kind == "dew point" else saturation_over_ice
            return np.minimum(saturated(self._humidity), pressure)
        if kind == "absolute":
            return np.minimum(self._humidity * VAPOUR_CONSTANT * self.temperature, pressure)
        if kind == "vapour pressure":
            return np.minimum(self._humidity, pressure)
        if kind == "mole fraction":
            return self._humidity * pressure
        if kind == "mole ratio":
            return self._humidity / (1 + self._humidity) * pressure
        return pressure * self.specific_humidity / (_EPSILON + (1 - _EPSILON) * self.specific_humidity)

    @cached_property
    def specific_humidity(self) -> Floats | float:
        """Zero where no humidity is known."""
        kind = self.reading.humidity
        if not kind:
            return 0.0
        if kind == "specific":
            return self._humidity
        if kind == "mixing ratio":
            return self._humidity / (1 + self._humidity)
        return _EPSILON * self.vapour_pressure / (self.arrays["pressure"] - (1 - _EPSILON) * self.vapour_pressure)

    @cached_property
    def vapour_density(self) -> Floats:
        return self.vapour_pressure / (VAPOUR_CONSTANT * self.temperature)

    @cached_property
    def ozone(self) -> Floats | None:
        """Its mole fraction, which is NaN where the standard profile stands in. None if it does not count."""
        kind = self.reading.ozone
        if kind in ("", "standard"):
            return np.full((1, 1), np.nan) if kind else None
        given = np.maximum(self.arrays["ozone"], 0)
        if kind == "vapour pressure":
            return given / self.arrays["pressure"]
        return (
            given if kind.startswith("mole") else _AIR_PER_OZONE * given / (self.density if kind == "absolute" else 1)
        )

    @cached_property
    def scale_height(self) -> Floats:
        """R T_v / g, in m."""
        return DRY_AIR_CONSTANT / GRAVITY * self.temperature * (1 + (1 / _EPSILON - 1) * self.specific_humidity)

    @cached_property
    def density(self) -> Floats:
        return self.arrays["pressure"] / (GRAVITY * self.scale_height)

    def liquid_per(self, coordinate: Coordinate, measure: Measure = "") -> Floats | float:
        """What turns the liquid, or a content in this `measure`, into kg m-2 per Pa of "pressure" or m of "height"."""
        kind = measure or self.reading.liquid
        if kind == "concentration":
            return 1.0 if coordinate == "height" else 1 / (GRAVITY * self.density)
        share = 1 - self.specific_humidity if kind == "mixing ratio" else 1.0
        return share * self.density if coordinate == "height" else share / GRAVITY
