"""Times with a zone, which NetCDF and NumPy do not have."""

import datetime
from collections.abc import Hashable
from typing import TypeVar

import pandas as pd
import xarray as xr

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


def in_utc(data: Data) -> Data:
    """The data with each time that has a zone turned into UTC, without one."""
    data = data.assign_coords(_converted(dict(data.coords.variables)))
    return data.assign(_converted(dict(data.data_vars.variables))) if isinstance(data, xr.Dataset) else data


def _converted(variables: dict[Hashable, xr.Variable]) -> dict[Hashable, xr.Variable]:
    converted = {}
    for name, variable in variables.items():
        is_object = variable.dtype == object and variable.size > 0 and variable.chunks is None
        first = variable.values.flat[0] if is_object else None
        if isinstance(variable.dtype, pd.DatetimeTZDtype) or (isinstance(first, datetime.datetime) and first.tzinfo):
            values = variable.values.reshape(-1) if is_object else variable.to_index_variable().to_index()
            times = pd.to_datetime(values, utc=True).tz_localize(None).to_numpy()
            converted[name] = xr.Variable(variable.dims, times.reshape(variable.shape), variable.attrs)
    return converted
