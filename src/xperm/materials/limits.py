"""Hold frequencies and states to a model's limits."""

from typing import get_args

import numpy as np

from xperm.arrays import Array, Floats, Range, span
from xperm.constants import ROUNDING
from xperm.errors import InputError, RangeError, UnitMistake, one_of
from xperm.materials.material import State
from xperm.materials.model import Model
from xperm.types import Outside

OUTSIDE: tuple[Outside, ...] = get_args(Outside)


def check_frequency(frequency: Array, limits: Range, owner: str, remedy: str = "") -> None:
    """Refuse frequencies that are not positive, are evidently in Hz, or lie beyond the limits of `owner`."""
    if frequency.size == 0:
        return
    least, greatest = float(frequency.min()), float(frequency.max())
    if not 0 < least <= greatest < np.inf:
        bad = greatest if least > 0 else least
        raise UnitMistake(f"A frequency must be a positive number of GHz, not {bad:g}.")
    if greatest >= 1e6:
        raise UnitMistake(
            f"A frequency of {greatest:g} GHz looks like Hz. Give GHz ({greatest / 1e9:g}), "
            "or a DataArray with units='Hz'."
        )
    low, high = limits
    if least < low * (1 - ROUNDING) or greatest > high * (1 + ROUNDING):
        bad = greatest if greatest > high else least
        raise RangeError(f"{bad:g} GHz is beyond the limits of {owner}, {low:g} to {high:g} GHz. {remedy}".strip())


def check_call(model: Model, frequency: Array | None, outside: Outside) -> None:
    """What can be checked before any state is seen. `frequency` is None while it is lazy."""
    one_of("outside= option", outside, OUTSIDE)
    if outside == "extrapolate" and not model.extrapolates:
        raise InputError("A table never extrapolates. Use outside='clip' or 'nan', or the formula itself.")
    if frequency is not None:
        limits = (0, np.inf) if outside == "extrapolate" else model.limits["frequency"]
        remedy = "Choose another model, or outside='extrapolate'." if model.extrapolates else "Use a wider table."
        check_frequency(frequency, limits, model.name, remedy)
        model.check_channels(frequency)


def confine(model: Model, state: State, outside: Outside, bare: bool = False) -> tuple[Array, ...]:
    """The formula's arguments, after `outside` has dealt with what lies beyond the limits.

    A table holds the `bare` formula on its whole grid, also where the material is frozen.
    """
    confined = {axis: confine_axis(model, axis, values, outside) for axis, values in state.items()}
    if model.substance.coldest is not None and not bare and outside != "extrapolate":
        coldest = model.substance.coldest(confined)
        confined["temperature"] = _not_frozen(model, confined["temperature"], coldest, outside)
    arguments = [confined.pop(axis) for axis in model.state]
    for unused in confined.values():  # Snow is no snow above melting, whether or not its formula asks.
        arguments[0] = arguments[0] + 0 * unused
    return tuple(arguments)


def _not_frozen(model: Model, kelvin: Floats, coldest: Floats, outside: Outside) -> Floats:
    frozen = kelvin < coldest
    if not frozen.any():
        return kelvin
    if outside == "raise":
        found, matter = np.broadcast_to(kelvin, frozen.shape)[frozen].flat[0], model.material.replace("_", " ")
        raise RangeError(
            f"At {found:g} K this {matter} is below its freezing point. Use outside='nan' or 'clip', or a model of ice."
        )
    return np.where(frozen, coldest if outside == "clip" else np.nan, kelvin)


def within(frequency: Array, ends: Range) -> Array:
    """Whether each frequency lies within these limits, but for rounding."""
    return (frequency >= ends[0] * (1 - ROUNDING)) & (frequency <= ends[1] * (1 + ROUNDING))


def confine_axis(model: Model, axis: str, values: Floats, outside: Outside) -> Floats:
    """One state variable within its limits. Values that differ from a limit by rounding count as on it."""
    least, greatest = span(values)
    variable = model.substance.variables[axis]
    if variable.check is not None:
        variable.check(least, greatest)
    low, high = model.limits.get(axis, (variable.floor, variable.ceiling))
    if not (least < low or greatest > high):
        return values
    slack = ROUNDING * high if high < np.inf else 0.0
    if greatest > variable.ceiling:
        allowed = (values > variable.ceiling) & (values <= variable.ceiling + variable.allowance + slack)
        values = np.where(allowed, variable.ceiling, values)
    if outside == "extrapolate":
        return values
    clipped = np.clip(values, low, high)
    if outside == "clip":
        return clipped
    beyond = abs(values - clipped) > (slack or 1e-9)
    if outside == "raise" and beyond.any():
        units = "" if variable.units == "1" else variable.units
        raise RangeError(
            f"A {axis.replace('_', ' ')} of {values[beyond].flat[0]:g} {units} is beyond the limits of "
            f"{model.name}, {low:g} to {high:g} {units}. Use outside='nan' or 'clip', or another model."
        )
    return np.where(beyond, np.nan, clipped)
