"""A variable that plays a role: where it came from, and its values in known units."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xperm.arrays import Array, Chunk, Range, span
from xperm.constants import MELTING
from xperm.engine.blocks import map_blocks
from xperm.errors import InputError, UnitMistake
from xperm.inputs.grid import Grid
from xperm.inputs.units import Conversion, conversion, strip_pint
from xperm.roles import MASS_RATIO, MOLE_RATIO, Measure, Role

# NetCDF fills what was never written with 9.97e36, which xarray leaves alone unless _FillValue says so.
_UNDECLARED_FILL = 1e19
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}


@dataclass(frozen=True)
class Field:
    """Nothing is read or computed until `load` is called."""

    source: str  # the variable's name, or the expression that derives it
    reason: str  # why it was chosen
    units: str  # as the file states them
    dims: tuple[Hashable, ...]
    load: Callable[[], xr.Variable]
    kind: Measure = ""  # for liquid and humidity: which measure of it


def stated_units(array: xr.DataArray | xr.Variable) -> object:
    """The `units` attribute, or the units of the pint quantity inside."""
    variable = getattr(array, "variable", array)
    return strip_pint(variable._data)[1] or variable.attrs.get("units")  # `.data` would read the file


def field_from(grid: Grid, array: xr.DataArray, role: Role, reason: str) -> Field:
    """`array` as `role`. Its units must fit."""
    label = role.name if array.name is None else str(array.name)
    units = stated_units(array)
    change = conversion(units, role.units)
    if change is None:
        problem = "has no units" if units in (None, "") else f"has units {units!r}, which xperm cannot use"
        where = f"ds[{label!r}].attrs['units'] = " if array.name is not None else "its attribute units="
        raise InputError(
            f"{label!r} ({role.name}) {problem}. xperm never guesses a unit: set {where}{role.units[0]!r}, "
            f"or whatever it is truly in. It must convert to {' or '.join(role.units)}."
        )
    kind: Measure = ""
    if role.name == "humidity":
        kind, change = _humidity_kind(array, label, change, conversion(units, ("1",)))
    elif role.name == "liquid":
        per_dry_air = array.attrs.get("standard_name") == "cloud_liquid_water_mixing_ratio"
        kind = "concentration" if change.units != MASS_RATIO else "mixing ratio" if per_dry_air else "mass fraction"
    elif change.units in role.equivalents:
        change = Conversion(role.units[0], change.scale * role.equivalents[change.units])

    def load() -> xr.Variable:
        variable = _decoded(grid.conform(array, label, may_narrow=role.name != "liquid"))
        if variable.dtype.kind not in "fiu":
            raise InputError(f"{label!r} ({role.name}) must hold real numbers, not {variable.dtype}.")
        dtype = np.dtype("f" if role.keeps_single and variable.dtype == np.float32 else "d")
        possible = role.possible.get(change.units)
        if change.offset == MELTING:
            possible = (-np.inf, 150 + MELTING)  # kelvin labelled as Celsius
        convert = functools.partial(_convert, change, possible, dtype, f"{label!r} ({role.name})", str(units))
        return map_blocks(convert, {"values": variable}, dtype)

    return Field(label, reason, str(units), array.dims, load, kind)


def as_array(value: object, role: Role) -> xr.DataArray:
    """A DataArray, number or pint quantity as a DataArray with units."""
    if isinstance(value, xr.DataArray):
        return _with_default_units(value, role)
    magnitude, units = strip_pint(value)
    if np.ndim(magnitude) > 0 or np.asarray(magnitude).dtype.kind not in "fiu":
        raise InputError(
            f"{role.name} must be a number or a DataArray here, not {type(value).__name__}. Wrap an array as "
            f"xr.DataArray(values, dims=..., attrs={{'units': {role.plain or role.units[0]!r}}})."
        )
    if role.name == "humidity" and units is None and magnitude != 0:
        raise InputError(
            "A plain number does not say which measure of humidity it is. Give it units, as in "
            "xr.DataArray(5.0, attrs={'units': 'g/kg'}), or '%' for relative humidity."
        )
    return xr.DataArray(magnitude, attrs={"units": units or role.plain or role.units[0]})


def plain_values(value: object, role: Role, kinds: str = "fiu") -> Array:
    """Numbers, a NumPy or dask array, or a pint quantity, as an array in the role's first units."""
    values, units = strip_pint(value)
    if not hasattr(values, "dask"):
        try:
            values = np.asanyarray(values)
        except ValueError as error:
            raise InputError(f"{role.name} is not a regular array of numbers: {error}") from error
    if values.dtype.kind not in kinds:
        raise InputError(f"{role.name} must be real numbers, not {value!r:.60}.")
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.result_type(values, "f")), np.nan)
    if units is None:
        return values
    change = conversion(units, role.units[:1])
    if change is None:
        raise InputError(f"{role.name} is in {units!r}, which does not convert to {role.units[0]}.")
    return values * change.scale + change.offset


def values_of(value: object, role: Role) -> Array:
    """Anything that `plain_values` takes, or a DataArray, as a NumPy array in the role's first units."""
    if isinstance(value, xr.DataArray):
        return field_from(Grid(), as_array(value, role), role, "").load().values
    return np.asarray(plain_values(value, role))


def _with_default_units(array: xr.DataArray, role: Role) -> xr.DataArray:
    """A frequency alone may lack its units."""
    if role.units == ("GHz",) and stated_units(array) in (None, ""):
        return array.assign_attrs(units="GHz")
    return array


def _humidity_kind(
    array: xr.DataArray, label: str, change: Conversion, bare: Conversion | None
) -> tuple[Measure, Conversion]:
    if change.units in ("kg m-3", MOLE_RATIO):
        return "absolute" if change.units == "kg m-3" else "mole fraction", change
    texts = [array.attrs.get(key, "") for key in ("standard_name", "long_name", "description")] + [label]
    words: dict[str, Measure] = {
        "relative": "relative",
        "specific": "specific",
        "mixing": "mixing ratio",
        "mole": "mole fraction",
    }
    names: dict[str, Measure] = {"rh r hur relhum": "relative", "q qv hus spfh": "specific", "qvapor": "mixing ratio"}
    said = [kind for text in texts for word, kind in words.items() if word in str(text).lower()]
    said += [kind for known, kind in names.items() if label.lower() in known.split()]
    if bare is None:  # a ratio of masses
        return "mixing ratio" if said[:1] == ["mixing ratio"] else "specific", change
    if not said and bare.scale != 0.01:
        raise InputError(
            f"{label!r} (humidity) could be specific or relative. Set its standard_name to "
            "'specific_humidity', 'humidity_mixing_ratio' or 'relative_humidity'."
        )
    kind = said[0] if said else "relative"
    return kind, bare if kind == "relative" else change


def _decoded(variable: xr.Variable) -> xr.Variable:
    """Without pint, and unpacked if the file was opened with mask_and_scale=False."""
    magnitude, units = strip_pint(variable._data)
    if units is not None:
        return xr.Variable(variable.dims, magnitude)
    if _PACKING.isdisjoint(variable.attrs):
        return variable
    return xr.decode_cf(xr.Dataset({"values": variable.to_base_variable()}), decode_times=False)["values"].variable


def _convert(
    change: Conversion,
    possible: Range | None,
    dtype: DTypeLike,
    label: str,
    units: str,
    arrays: Chunk,
) -> Array:
    values = arrays["values"]
    low, high = ((end - change.offset) / change.scale for end in possible or (-np.inf, np.inf))
    if not (low <= 0 and _from_zero_to(values, min(high, _UNDECLARED_FILL))):
        least, greatest = span(values)
        if greatest > _UNDECLARED_FILL or least < -_UNDECLARED_FILL:
            values = np.where(abs(values) > _UNDECLARED_FILL, np.nan, values)
            least, greatest = span(values)
        if least < low or greatest > high:
            raise UnitMistake(
                f"{label} holds {greatest if greatest > high else least:g} in units of {units!r}, which cannot be "
                "right. Its units are probably mislabelled (% as 1, g as kg, hPa as Pa, mm as m, K as Celsius), or "
                "it has an undeclared fill value. Correct its 'units' attribute, or mask it with .where()."
            )
    if (change.scale, change.offset) != (1, 0):
        values = values.astype(float) * change.scale + change.offset
    return np.asarray(values, dtype=dtype)


def _from_zero_to(values: Array, high: float) -> bool:
    """In one pass: as unsigned integers, floats keep their order, and negative ones and NaN come last."""
    if values.dtype not in (np.float32, np.float64) or values.size == 0:
        return False
    bits = f"u{values.itemsize}"
    return bool(values.view(bits).max() <= np.array(high, values.dtype).view(bits))
