"""Whether several files mean the same by a variable, and how to bring their values to one scale."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xperm.archive.parts import Part
from xperm.arrays import Array, Range
from xperm.errors import InputError
from xperm.files.placing import is_a_projection
from xperm.files.times import is_time
from xperm.inputs import meaning
from xperm.inputs.fields import stated_range
from xperm.inputs.units import between, stated_units

# These global attributes change what the variables mean.
_DECISIVE = ("MP_PHYSICS", "USE_THETA_M", "MAP_PROJ", "GRIB_centre", "ak", "bk", "uuidOfHGrid")
_RANGE = ("valid_range", "valid_min", "valid_max")
_STORAGE = ("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
_SHADES = frozenset({"in_cloud", "convective", "stratiform", "subgrid", "perturbation", "reference"})
_ANY = (-math.inf, math.inf)


class Disagreement(InputError):
    """Two files mean different things by a variable. It `matters` if either could play a role."""

    matters = True


class Change(NamedTuple):
    """What is done to one file's values."""

    scale: float = 1.0
    offset: float = 0.0
    valid: Range = _ANY

    def __call__(self, values: Array) -> Array:
        if self.valid != _ANY:
            slack = 1e-6 * max(abs(end) for end in self.valid if math.isfinite(end))
            values = np.where((values < self.valid[0] - slack) | (values > self.valid[1] + slack), np.nan, values)
        return values if (self.scale, self.offset) == (1, 0) else values.astype(float) * self.scale + self.offset


def global_attributes(parts: Sequence[Part]) -> dict[str, Any]:
    """Those of all files, where the first has the say."""
    attrs: dict[str, Any] = {}
    owners: dict[str, Part] = {}
    for part in parts:
        for key in part.ds.attrs.keys() - attrs.keys():
            attrs[key], owners[key] = part.ds.attrs[key], part
        for key in (key for key in _DECISIVE if key in part.ds.attrs):
            if not np.array_equal(attrs[key], part.ds.attrs[key]):
                raise InputError(
                    f"{owners[key].path} and {part.path} cannot be joined: they differ in the attribute {key}, which "
                    "says how their variables are to be read. Process them apart."
                )
    return parts[0].ds.attrs | attrs


def agreed(name: Hashable, parts: Sequence[Part]) -> tuple[dict[Hashable, Any], dict[Hashable, Any], list[Change]]:
    """A variable's attributes and encoding in the archive, and the change to each file's values."""
    variables = [each.ds.variables[name] for each in parts]
    first, attrs, encoding = variables[0], dict(variables[0].attrs), dict(variables[0].encoding)
    changes: dict[object, Change] = {}
    keys = [_signature(name, each) for each in parts]
    for key, part in zip(keys, parts, strict=True):
        if key not in changes:
            changes[key] = _change(name, parts[0], part)
    storages = {tuple(str(each.encoding.get(key)) for key in _STORAGE) for each in variables}
    if len(storages) > 1 or len(changes) > 1:  # The first file's packing and range need not hold the others' values.
        encoding = {key: each for key, each in encoding.items() if key not in _STORAGE}
        attrs = {key: each for key, each in attrs.items() if key not in _RANGE}
        if first.dtype.kind in "fiu":
            ranges = [stated_range(each) for each in variables]
            return attrs, encoding, [changes[key]._replace(valid=each) for key, each in zip(keys, ranges, strict=True)]
    return attrs, encoding, [changes[key] for key in keys]


def _units(name: Hashable, part: Part) -> object:
    """Bounds have the units of what they bound."""
    variable = part.ds.variables[name]
    if "units" not in variable.attrs and variable.ndim:
        parent = part.ds.variables.get(variable.dims[0])
        variable = parent if parent is not None and parent.attrs.get("bounds") == name else variable
    return stated_units(variable, name)


def _signature(name: Hashable, part: Part) -> object:
    variable = part.ds.variables[name]
    attrs = variable.attrs
    keys = (
        attrs if is_a_projection(variable) else ("standard_name", "long_name", "description", "cell_methods", *_RANGE)
    )
    return str(_units(name, part)), *(str(attrs.get(key)) for key in keys)


def _change(name: Hashable, first: Part, other: Part) -> Change:
    one, two = first.ds.variables[name], other.ds.variables[name]
    if first is other or (is_time(one) and is_time(two)):
        return Change()
    units, said = (_units(name, other), _units(name, first)), (meaning.of(one, name), meaning.of(two, name))
    change = between(*units)
    if is_a_projection(one) and any(
        not np.array_equal(each, two.attrs.get(key, each)) for key, each in one.attrs.items()
    ):
        raise Disagreement(f"{first.path} and {other.path} cannot be joined: they are in different projections.")
    is_label = one.dims in ((), (name,)) or str(units[1]).startswith("degree")
    if change is None and not (is_label and None in units):
        cause = f"they give {name!r} in different units, {units[1]!r} and {units[0]!r}, which do not convert"
    elif not is_label and _differ(one, two, *said):
        texts = [meaning.description(each) or name for each in (one, two)]
        cause = f"they mean different things by {name!r}: {texts[0]!r} and {texts[1]!r}"
    else:
        return Change(*change[1:]) if change else Change()
    error = Disagreement(
        f"{first.path} and {other.path} cannot be joined: {cause}. Correct one, or process them apart."
    )
    error.matters = name in first.ds.coords or any(each.substance and not each.excluded for each in said)
    raise error


def _differ(one: xr.Variable, two: xr.Variable, first: meaning.Meaning, second: meaning.Meaning) -> bool:
    def essence(variable: xr.Variable, said: meaning.Meaning) -> object:
        over = meaning.stated_saturation(variable) if said.measure == "relative" else None
        matter = "" if said.matter == "air" or said.substance != "temperature" else said.matter
        return said.substance, said.measure, said.holds, said.excluded, matter, said.qualifiers & _SHADES, over

    return bool(first.substance and second.substance) and essence(one, first) != essence(two, second)
