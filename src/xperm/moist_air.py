"""Moist air, cell by cell, whichever way its humidity and liquid are measured."""

from functools import cached_property

import numpy as np

from xperm.arrays import Chunk, Floats, span
from xperm.constants import DRY_AIR_CONSTANT, GRAVITY, VAPOUR_CONSTANT
from xperm.errors import UnitMistake
from xperm.roles import ON_LEVELS, Coordinate, Reading

_EPSILON = DRY_AIR_CONSTANT / VAPOUR_CONSTANT


def check_kelvin(least: float, matter: str = "air", coldest: float = 80.0) -> None:
    """Refuse temperatures whose `least` is so low that they can only be Celsius."""
    if least < coldest:
        raise UnitMistake(
            f"A temperature of {least:g} K is too cold for {matter}: it looks like Celsius (or an undeclared "
            "fill value). Set the variable's units to 'degC', or add 273.15 to plain numbers."
        )


def saturation_pressure(temperature: Floats) -> Floats:
    """Over liquid water, in Pa: Goff and Gratch (1946)."""
    ratio = 373.16 / temperature
    return 101324.6 * 10 ** (
        -7.90298 * (ratio - 1)
        + 5.02808 * np.log10(ratio)
        - 1.3816e-7 * (10 ** (11.344 * (1 - 1 / ratio)) - 1)
        + 8.1328e-3 * (10 ** (-3.49149 * (ratio - 1)) - 1)
    )


class MoistAir:
    """What follows from a chunk's arrays, in SI units. Each is computed when first asked for."""

    def __init__(self, arrays: Chunk, reading: Reading) -> None:
        self.arrays, self.reading = arrays, reading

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
            return np.minimum(self._humidity * saturation_pressure(self.temperature), pressure)
        if kind == "absolute":
            return np.minimum(self._humidity * VAPOUR_CONSTANT * self.temperature, pressure)
        if kind == "mole fraction":
            return self._humidity * pressure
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
    def scale_height(self) -> Floats:
        """R T_v / g, in m."""
        return DRY_AIR_CONSTANT / GRAVITY * self.temperature * (1 + (1 / _EPSILON - 1) * self.specific_humidity)

    @cached_property
    def density(self) -> Floats:
        return self.arrays["pressure"] / (GRAVITY * self.scale_height)

    def liquid_per(self, coordinate: Coordinate) -> Floats | float:
        """What turns the liquid as measured into kg m-2 per Pa of "pressure", or per m of "height"."""
        kind = self.reading.liquid
        if kind == "concentration":
            return 1.0 if coordinate == "height" else 1 / (GRAVITY * self.density)
        share = 1 - self.specific_humidity if kind == "mixing ratio" else 1.0
        return share * self.density if coordinate == "height" else share / GRAVITY


def hydrostatic_pressure(reading: Reading, arrays: Chunk) -> Floats:
    """The pressure at each `height`, by the hypsometric equation. The surface is the bottom of the column."""
    surface = arrays["surface_pressure"][..., None]
    shape = np.broadcast_shapes(surface.shape, *(arrays[name].shape for name in arrays.keys() & ON_LEVELS))
    upward = np.argsort(np.broadcast_to(arrays["height"], shape), axis=-1, kind="stable")
    column = {
        name: np.take_along_axis(np.broadcast_to(arrays[name], shape), upward, axis=-1)
        for name in arrays.keys() & ON_LEVELS
    }
    ground = column["height"][..., :1]
    if "height_edges" in arrays:
        edges = arrays["height_edges"]
        ground = np.fmin.reduce(edges.reshape(*edges.shape[: len(shape) - 1], -1), axis=-1, keepdims=True)
    rise = np.diff(column["height"], axis=-1, prepend=np.broadcast_to(ground, (*shape[:-1], 1)))
    column["pressure"] = surface * np.exp(-np.cumsum(rise, axis=-1) / 8000)
    check_kelvin(span(column["temperature"])[0])
    for _ in range(3):  # The virtual temperature can depend, weakly, on the pressure.
        scale = MoistAir(column, reading).scale_height
        layer_scale = 0.5 * (scale + np.concatenate([scale[..., :1], scale[..., :-1]], axis=-1))
        column["pressure"] = surface * np.exp(-np.cumsum(rise / layer_scale, axis=-1))
    return np.take_along_axis(column["pressure"], np.argsort(upward, axis=-1), axis=-1)
