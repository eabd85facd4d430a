"""What to tell a user whose variable is missing or has no usable units. Each remedy is right when it is pasted."""

import functools
import math
import shlex
from collections.abc import Iterable

import numpy as np
import xarray as xr

from xperm.checks.values import USUAL_FILLS
from xperm.engine.slabs import slab_shape
from xperm.errors import InputError
from xperm.inputs import meaning
from xperm.inputs.units import conversion, stated_units, strip_pint
from xperm.roles import AREA_MASS, CONTENT_ROLES, MASS_RATIO, MOLE_RATIO, Role

_SAMPLE = 1_000_000  # values
# For each of a role's units, those that files usually have.
_USUAL_UNITS = {
    "K": ("K", "degC"),
    "Pa": ("Pa", "hPa", "kPa"),
    "m": ("m", "km"),
    "1": ("1", "%"),
    MASS_RATIO: (MASS_RATIO, "g kg-1"),
    MOLE_RATIO: (MOLE_RATIO, "ppmv"),
    "kg m-3": ("kg m-3", "g m-3"),
}
_OF_HUMIDITY = {
    "specific": (MASS_RATIO,),
    "mixing ratio": (MASS_RATIO,),
    "relative": ("1",),
    "mole fraction": (MOLE_RATIO,),
    "mole ratio": (MOLE_RATIO,),
    "dew point": ("K",),
    "frost point": ("K",),
}
# The greatest value of a whole variable, in the role's units. Its single values may be far lower.
_GREATEST = {"pressure": (2e4, 1.1e5), "surface_pressure": (4e4, 1.1e5), "height": (300, 1.5e5)}


def setting(role: str, text: str) -> str:
    """How to set a role, in Python and on the command line."""
    return f"ds.perm({role}={text!r}), or --map {shlex.quote(f'{role}={text}')}"


class UnusableUnits(InputError):
    """Its arguments have the advice that takes no values. Only when it is shown is a sample of them read."""

    def __init__(self, array: xr.DataArray, label: str, role: Role, advice: str, is_whole: bool) -> None:
        self._about = array, label, role, advice, is_whole
        super().__init__(self._message(_options(array, role)))

    def __str__(self) -> str:
        return self._with_values

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)

    @functools.cached_property
    def _with_values(self) -> str:
        array, _, role, *_ = self._about
        return self._message(likely_units(array, role))

    def _message(self, options: list[str]) -> str:
        array, label, role, advice, is_whole = self._about
        units = stated_units(array)
        problem = "has no units" if units in (None, "") else f"has units {units!r}, which xperm cannot use"
        likely = options[0] if len(options) == 1 else "..."
        if not advice:
            where = f"ds[{label!r}].attrs['units'] = " if array.name is not None else "its attribute units="
            advice = f"if it is in {likely}, as it seems to be, " if len(options) == 1 else ""
            advice += f"set {where}{likely!r}" + f", where ... is {' or '.join(options)}" * (len(options) > 1) + "."
            if is_whole and array.name is not None and role.name.isidentifier():
                advice += f" Or give the units with the role: {setting(role.name, f'{label} [{likely}]')}."
        return (
            f"{label!r} ({role.name}) {problem}. xperm never guesses a unit: {advice} "
            f"It must convert to {' or '.join(role.units)}."
        )


def _options(array: xr.DataArray, role: Role) -> list[str]:
    """The usual units of what the array says that it is."""
    said, wanted = meaning.of(array), role.units[:1]
    if role.name == "humidity":
        unknown = ("kg m-3",) if said.has("absolute", "density") else (MASS_RATIO, "1")
        wanted = _OF_HUMIDITY.get(meaning.measure_as("vapour", array.assign_attrs(units="")), unknown)
    elif role.name in CONTENT_ROLES and said.has("content", "column") and said.has("mass") and said.has("level"):
        return [AREA_MASS, MASS_RATIO]
    elif role.name in CONTENT_ROLES and not said.has("mixing", "specific", "mass"):
        is_per_volume = said.has("concentration", "density")
        may_be = said.has("content") or str(array.name).lower().endswith("wc")
        wanted = ("kg m-3",) if is_per_volume else (MASS_RATIO, "kg m-3")[: 1 + may_be]
    elif role.substance == "height" and said.has("geopotential"):
        return ["m"] if "height" in meaning.description(array) + str(array.name).lower() else ["m2 s-2", "m"]
    return [each for units in wanted for each in _USUAL_UNITS.get(units, (units,))]


def likely_units(array: xr.DataArray, role: Role) -> list[str]:
    """Those of the usual units in which a sample of the values is as such values usually are, or else all of them."""
    options = _options(array, role)
    greatest = _greatest(array)

    def is_likely(units: str) -> bool:
        change = conversion(units, role.units)
        if change is None or (possible := role.possible.get(change.units)) is None:
            return True
        low, high = _GREATEST.get(role.name.removesuffix("_edges")) or possible.usual or (possible.low, possible.high)
        return low <= greatest * change.scale + change.offset <= high

    return list(filter(is_likely, options)) or options


def _greatest(array: xr.DataArray) -> float:
    first = tuple(slice(size) for size in slab_shape(array.shape, _SAMPLE))
    try:
        values = np.asarray(strip_pint(array.variable[first].data)[0], float)
    except (OSError, TypeError, ValueError):
        return math.nan
    values = values[(abs(values) < 1e19) & ~np.isin(abs(values).astype("f"), USUAL_FILLS[USUAL_FILLS > 9000])]
    return float(values.max()) if values.size else math.nan


def listed(names: Iterable[object], joint: str = "and") -> str:
    """Some names, as a part of a sentence."""
    *first, last = map(repr, names)
    return f"{', '.join(first)} {joint} {last}" if first else last
