"""Read and write xperm's own small NetCDF files, tables and fits, whole and from any thread."""

import datetime
import hashlib
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xperm.arrays import Array
from xperm.constants import VERSION
from xperm.errors import InputError, XpermError
from xperm.files.atomic import replacing
from xperm.files.classic import check_classic_source
from xperm.files.internals import netcdf_lock
from xperm.types import PathLike

MAX_VALUES = 40_000_000  # in all variables of a file together


def checksum(arrays: Iterable[Array]) -> str:
    """SHA-256 of the values in turn, as little-endian doubles in C order."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, dtype="<f8").tobytes())
    return f"sha256:{digest.hexdigest()}"


def history(action: str) -> str:
    """A line for the `history` attribute."""
    return f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%SZ} xperm {VERSION}: {action}"


def read(path: PathLike, markers: tuple[str, ...], error: type[XpermError]) -> xr.Dataset:
    """The file in memory, closed again. It must have one of the global attributes `markers`."""
    import netCDF4

    file = Path(path).expanduser()
    if not file.is_file():
        raise error(f"There is no file {path}. Check the path.")
    try:
        check_classic_source(file)
    except InputError as cause:
        raise error(str(cause)) from cause
    try:
        with netcdf_lock(), netCDF4.Dataset(file.resolve()) as source:
            if not set(markers) & set(source.ncattrs()):
                raise error(
                    f"{path} is a NetCDF file, but not one of xperm's: it has no attribute {' or '.join(markers)}. "
                    "Make a table with `xperm build`, or a fit with `xperm fit`."
                )
            size = sum(math.prod(variable.shape) for variable in source.variables.values())
            if size > MAX_VALUES:
                raise error(
                    f"{path} holds {size:,} values, above the size limit of {MAX_VALUES:,}. Build a smaller one."
                )
            source.set_auto_mask(False)
            variables = {
                name: xr.Variable(variable.dimensions, variable[...], _attributes(variable))
                for name, variable in source.variables.items()
            }
            attrs = _attributes(source)
    except (OSError, RuntimeError, AttributeError) as cause:
        raise error(
            f"{path} is truncated, damaged or not a NetCDF file ({getattr(cause, 'strerror', cause)}). "
            "Copy or build it again."
        ) from cause
    return xr.Dataset(variables, attrs=attrs)


def _attributes(holder: Any) -> dict[str, Any]:
    return {key: holder.getncattr(key) for key in holder.ncattrs() if key not in ("_FillValue", "coordinates")}


def write(dataset: xr.Dataset, path: PathLike, overwrite: bool) -> None:
    """Atomically, as compressed NetCDF-4 without fill values."""
    import netCDF4

    with replacing(path, overwrite) as draft, netcdf_lock(), netCDF4.Dataset(draft, "w") as target:
        target.setncatts(dataset.attrs)
        for dim, size in dataset.sizes.items():
            target.createDimension(str(dim), size)
        scalars = " ".join(str(name) for name, each in dataset.coords.items() if each.ndim == 0)
        for name in (*dataset.coords, *dataset.data_vars):
            variable = dataset.variables[name]
            text = variable.dtype.kind in "OU"
            kind: Any = str if text else variable.dtype
            stored = target.createVariable(str(name), kind, tuple(map(str, variable.dims)), zlib=variable.ndim > 1)
            stored.setncatts(
                variable.attrs | ({"coordinates": scalars} if scalars and name in dataset.data_vars else {})
            )
            stored[...] = variable.values.astype(object) if text else variable.values
