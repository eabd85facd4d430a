"""Make a result fit the CF conventions, whatever its coordinates came with."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xperm.errors import InputError
from xperm.files.placing import BOUNDS, is_a_projection, pointed_to, terms_of
from xperm.files.small import history
from xperm.files.times import in_utc, is_time

CONVENTIONS = "CF-1.11"
SIGN_CONVENTION = "permittivity = real + i imag, with imag >= 0 for a lossy material (time dependence exp(-i omega t))"
# These describe how another file was stored, or point to variables that a result does not have.
_STALE = {
    *("_FillValue", "missing_value", "scale_factor", "add_offset", "_ChunkSizes", "actual_range", "coordinates"),
    *("ancillary_variables", "grid_mapping", "cell_measures", "formula_terms", "computed_standard_name", *BOUNDS),
}


def as_dataset(result: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """A result that is to be written, as a dataset."""
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name="result" if result.name is None else result.name)
    if not isinstance(result, xr.Dataset):
        raise InputError(f"Only a DataArray, a Dataset or a DataTree can be written, not {type(result).__name__}.")
    return result


def as_cf(result: xr.Dataset) -> xr.Dataset:
    """A dataset without complex numbers, dangling references or another file's encoding."""
    stacked = [dim for dim, index in result.indexes.items() if dim in result.dims and index.nlevels > 1]
    result = in_utc(result.reset_index(stacked))
    parents = {pointed_to(each, key): name for name, each in result.variables.items() for key in BOUNDS}
    bounds = parents.keys() & result.variables.keys()

    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in result.variables.items():
        if name in bounds:
            encoding = {"_FillValue": None} | (_epoch(result.variables[parents[name]]) if is_time(variable) else {})
            variables[name] = xr.Variable(variable.dims, variable.data, _references(variable, result), encoding)
        elif name in result.coords and is_a_projection(variable):
            variables[name] = xr.Variable((), np.int32(0), _plain(variable.attrs))
        elif name in result.coords:
            variables[name] = _coordinate(str(name), variable, _references(variable, result))
        elif variable.dtype.kind == "c":
            for suffix, word, values in (
                ("real", "real", variable.real),
                ("imag", "imaginary", variable.imag),
            ):
                if f"{name}_{suffix}" in result.variables:
                    raise InputError(
                        f"The complex {name!r} needs the name {name}_{suffix}, which is taken. Rename one."
                    )
                long_name = f"{word} part of the {variable.attrs.get('long_name', name)}"
                attrs = _plain(variable.attrs) | {"long_name": long_name, "sign_convention": SIGN_CONVENTION}
                variables[f"{name}_{suffix}"] = xr.Variable(variable.dims, values.data, attrs)
        else:
            attrs = _plain(variable.attrs) | _references(variable, result)
            variables[name] = xr.Variable(variable.dims, variable.data, attrs)

    attrs = {"title": "Results of xperm", "history": history("to_netcdf")} | _plain(result.attrs)
    coords = {name: variables.pop(name) for name in result.coords if name not in bounds}
    return xr.Dataset(variables, coords, attrs | {"Conventions": CONVENTIONS})


def _plain(attrs: dict[Hashable, object]) -> dict[Hashable, object]:
    """Attributes of the types that a file can hold."""
    plain = {}
    for key, value in attrs.items():
        if key not in _STALE and not (isinstance(value, str) and not value):
            plain[key] = value if isinstance(value, str) or np.asarray(value).dtype.kind in "fiu" else str(value)
    if plain.get("units") == "K":
        is_difference = str(plain.get("long_name")).startswith("observed minus")
        plain.setdefault("units_metadata", f"temperature: {'difference' if is_difference else 'on_scale'}")
    return plain


def _references(variable: xr.Variable, result: xr.Dataset) -> dict[Hashable, object]:
    """Those of its attributes that point to variables which the result has."""
    named = {key: [pointed_to(variable, key)] for key in BOUNDS} | {"formula_terms": terms_of(variable) or [""]}
    return {
        key: pointed_to(variable, key)
        for key, names in named.items()
        if all(each in result.variables for each in names)
    }


def _epoch(time: xr.Variable) -> dict[str, object]:
    """How a time is stored: as its input was, but in doubles, so that any later time can be added."""
    given = {key: time.encoding[key] for key in ("units", "calendar") if key in time.encoding}
    encoding = given | ({"dtype": "float64"} if "units" in given else {})
    return encoding | ({"calendar": "standard"} if given.get("calendar") == "gregorian" else {})


def _coordinate(name: str, variable: xr.Variable, references: dict[Hashable, object]) -> xr.Variable:
    attrs = _plain(variable.attrs) | references
    encoding: dict[str, object] = {"_FillValue": None}
    if terms_of(variable) and "formula_terms" not in references:  # Without its terms it is only a label.
        attrs.setdefault("long_name", attrs.get("standard_name", name))
        attrs.pop("standard_name", None)
    attrs.setdefault("long_name", attrs.pop("description", name) if "standard_name" not in attrs else name)

    units = str(attrs.get("units", "")).lower()
    if variable.dtype.kind == "M" or "calendar" in variable.encoding:
        encoding |= _epoch(variable) if "units" in variable.encoding else {}
        attrs.setdefault("standard_name", "time")
        if encoding.get("calendar", "standard") in ("standard", "gregorian", "proleptic_gregorian", "julian"):
            attrs.setdefault("units_metadata", "leap_seconds: unknown")
    elif units.startswith("degree") and units.endswith(("north", "_n", "east", "_e")):
        north = units.endswith(("north", "_n"))
        attrs["standard_name"], attrs["units"] = (
            ("latitude", "degrees_north") if north else ("longitude", "degrees_east")
        )
    elif units in ("pa", "hpa", "mb", "mbar", "millibar", "millibars") and "formula_terms" not in variable.attrs:
        attrs["units"] = "Pa" if units == "pa" else "hPa"
        if variable.dims == (name,):
            attrs = {"standard_name": "air_pressure", "positive": "down"} | attrs
    elif units in ("m", "km") and name in ("height", "altitude"):
        above_sea = "sea level" in str(attrs["long_name"])
        attrs = {"standard_name": "altitude" if above_sea else name, "positive": "up"} | attrs
    return xr.Variable(variable.dims, variable.data, attrs, encoding)
