"""The layout with a variable for each channel, which tools such as CDO need."""

import itertools
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xperm.errors import InputError
from xperm.files.placing import placing_variables
from xperm.files.times import clock_of, is_time

_ADDED = ("model", "channel", "frequency", "polarisation")  # the dimensions that xperm adds
_MEMBERS = ("number", "member", "realization", "member_id", "step")
_MOST_DIMS = 3  # beside the time: one vertical, and two across


def split_channels(result: xr.Dataset) -> xr.Dataset:
    """A variable for each channel and model, with the time first and the levels next."""
    clock = clock_of(result)
    time = result.variables[clock].dims if clock is not None else ()
    if time and time[0] not in result.variables and is_time(result.variables[clock]):  # as in WRF
        result = result.drop_vars([clock]).assign_coords({time[0]: result.variables[clock].compute()})
    placing = placing_variables(result)
    variables: dict[Hashable, xr.Variable] = {}
    split: set[Hashable] = set()
    for name, array in result.data_vars.items():
        dims = [dim for dim in _ADDED if dim in array.dims]
        for dim in (dim for dim in _MEMBERS if dim in array.dims):
            dims += [dim] if array.ndim - len(dims) - len(time) > _MOST_DIMS else []
        split.update(dims)
        rest = sorted((dim for dim in array.dims if dim not in dims), key=lambda dim: _rank(result, dim, time))
        for place in itertools.product(*(range(array.sizes[dim]) for dim in dims)):
            one = array.isel(dict(zip(dims, place, strict=True)))
            labels = {
                key: each for key, each in one.coords.items() if not each.ndim and set(result[key].dims) & set(dims)
            }
            suffixes = [
                _suffix(dim, labels[dim].item() if dim in labels else k) for dim, k in zip(dims, place, strict=True)
            ]
            new = "_".join([str(name), *suffixes])
            if new in variables or (dims and new in result.variables):
                raise InputError(f"Two results would both be named {new!r}. Give each channel and model once.")
            variables[new] = one.variable if name in placing else one.variable.transpose(*rest)
            variables[new].attrs = one.attrs | _attributes(labels, str(one.attrs.get("long_name", name)))
    used = {dim for each in variables.values() for dim in each.dims}
    coords = {name: each.variable for name, each in result.coords.items() if (split - used).isdisjoint(each.dims)}
    return xr.Dataset(variables, coords, result.attrs)


def _rank(result: xr.Dataset, dim: Hashable, time: tuple[Hashable, ...]) -> int:
    """Whatever no latitude or longitude lies along comes before those that one does."""
    across = (each for each in result.coords.values() if str(each.attrs.get("units", "")).startswith(("degree", "rad")))
    return 0 if dim in time else 1 + any(dim in each.dims for each in across)


def _suffix(dim: Hashable, label: object) -> str:
    text = f"{label:.10g}" if isinstance(label, float) else str(label)
    text = {"frequency": f"{text}GHz", "channel": f"ch{text:0>2}", "model": text, "polarisation": text}.get(
        str(dim), f"{dim}{text}"
    )
    return re.sub(r"\W+", "_", text.replace(".", "p"), flags=re.ASCII).strip("_")


def _attributes(labels: dict[Hashable, xr.DataArray], long_name: str) -> dict[str, Any]:
    """The coordinates of one channel."""
    attrs: dict[str, Any] = {}
    for key, each in labels.items():
        attrs[str(key)] = each.item() if np.issubdtype(each.dtype, np.number) else str(each.item())
        attrs |= {f"{key}_units": each.attrs["units"]} if "units" in each.attrs else {}
    return attrs | ({"long_name": f"{long_name} at {attrs['frequency']:g} GHz"} if "frequency" in attrs else {})
