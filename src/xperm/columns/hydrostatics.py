"""Pressures from heights, for columns whose levels are the last axis, in any order."""

from typing import Any

import numpy as np

from xperm.arrays import Chunk, Floats
from xperm.moist_air import MoistAir, from_potential
from xperm.roles import ON_LEVELS, Reading

_SCALE_HEIGHT = 8000.0  # m


def hydrostatic_pressure(reading: Reading, arrays: Chunk) -> Floats:
    """The pressure at each `height`, by the hypsometric equation.

    The `surface_pressure` holds at the `surface_height`, or else at the bottom of the column. Where the temperature
    or the humidity is missing, that of the nearest level below stands in. Levels under the ground have no say.
    """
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
    elif "surface_height" in arrays:
        ground = arrays["surface_height"][..., None]
    rise = np.diff(column["height"], axis=-1, prepend=np.broadcast_to(ground, (*shape[:-1], 1)))
    column["pressure"] = surface * np.exp(-np.cumsum(rise, axis=-1) / _SCALE_HEIGHT)
    theta = column.get("potential_temperature")
    for _ in range(3 if theta is None else 20):  # The virtual temperature can depend on the pressure.
        if theta is not None:
            column["temperature"] = from_potential(theta, column["pressure"])
        scale = _across_gaps(np.where(column["height"] < ground, np.nan, MoistAir(column, reading).scale_height))
        layer_scale = 0.5 * (scale + np.concatenate([scale[..., :1], scale[..., :-1]], axis=-1))
        column["pressure"] = surface * np.exp(-np.cumsum(rise / layer_scale, axis=-1))
    return np.take_along_axis(column["pressure"], np.argsort(upward, axis=-1), axis=-1)


def _across_gaps(values: Floats) -> Floats:
    """Each missing value replaced by the nearest one below it, or else above it."""
    known = ~np.isnan(values)
    if known.all():
        return values
    nearest = np.maximum.accumulate(np.where(known, np.arange(values.shape[-1]), 0), axis=-1)
    return np.take_along_axis(values, np.maximum(nearest, known.argmax(axis=-1, keepdims=True)), axis=-1)


def ground_pressure(arrays: Chunk) -> Floats:
    """The pressure at the `surface_height`, from the two levels around it or else the two nearest, linear in ln p."""
    ground = arrays["surface_height"][..., None]
    over, log = np.broadcast_arrays(arrays["height"] - ground, np.log(arrays["pressure"]))
    over = np.where(np.isnan(log), np.nan, over)

    def nearest(allowed: Any) -> tuple[Floats, Floats]:
        index = np.where(allowed, abs(over), np.inf).argmin(axis=-1, keepdims=True)
        height = np.where(allowed.any(axis=-1, keepdims=True), np.take_along_axis(over, index, -1), np.nan)
        return height, np.take_along_axis(log, index, -1)

    z, ln_p = nearest(over >= 0)
    is_between = (over < 0).any(axis=-1, keepdims=True)
    other_z, other_ln_p = nearest(np.where(is_between, over < 0, over > z + 100))  # Closer ones give a noisy slope.
    slope = np.where(np.isnan(other_z), -1 / _SCALE_HEIGHT, (other_ln_p - ln_p) / (other_z - z))
    return np.exp(ln_p - slope * z)[..., 0] * (1 + 1e-12)  # A level right on the ground is not under it.


def standard_pressure(height: Any) -> Any:
    """In Pa, at a height in m in the troposphere of the US Standard Atmosphere 1976, as an array of any kind."""
    return 101325 * (1 - 0.0065 * height / 288.15) ** 5.25588
