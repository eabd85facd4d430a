"""Join the datasets of several files, without dropping or repeating anything."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from xperm.errors import InputError
from xperm.roles import LEVEL_NAMES

# What has no dimension to be joined along is kept once if the files agree on it, and otherwise for each file.
_JOIN: dict[str, Any] = {
    "data_vars": "different",
    "coords": "different",
    "compat": "equals",
    "join": "exact",
    "combine_attrs": "override",
}


def combine(datasets: Mapping[Path, xr.Dataset]) -> xr.Dataset:
    """Files with the same fields are joined along time (or whatever differs); the results are merged."""
    groups: dict[frozenset[Hashable], dict[Path, xr.Dataset]] = {}
    for path, ds in datasets.items():
        groups.setdefault(frozenset(ds.data_vars), {})[path] = _off_level_one(ds) if len(datasets) > 1 else ds
    joined = {next(iter(group)): _join(group) for group in groups.values()}
    (first, merged), *others = joined.items()
    for path, ds in others:
        for dim in set(merged.dims) & set(ds.dims):
            labelled = dim in merged.indexes and dim in ds.indexes
            if merged.sizes[dim] != ds.sizes[dim] or (labelled and not merged.indexes[dim].equals(ds.indexes[dim])):
                raise InputError(
                    f"{first} and {path} hold different variables on different grids along {dim!r}, and joining "
                    f"them would drop values. Give files that cover the same {dim}, or interpolate in Python, as in "
                    f"ds.perm(temperature=other.temperature.interp({dim}=ds[{dim!r}]))."
                )
        merged = xr.merge([merged, ds], join="exact", compat="override", combine_attrs="override")
    return merged


def _off_level_one(ds: xr.Dataset) -> xr.Dataset:
    """ECMWF files its surface fields under model level 1. A file of only those fits a profile on any levels."""
    if not ds.data_vars.keys() <= {"lnsp", "z"}:
        return ds
    return ds.squeeze([dim for dim in LEVEL_NAMES.split() if ds.sizes.get(dim) == 1], drop=True)


def _join(group: Mapping[Path, xr.Dataset]) -> xr.Dataset:
    paths, datasets = list(group), list(group.values())
    if len(datasets) == 1:
        return datasets[0]
    names = f"{paths[0]}, {paths[1]}" + ", ..." * (len(paths) > 2)
    for dim in datasets[0].indexes:
        units = {str(ds[dim].attrs.get("units")) for ds in datasets if dim in ds.variables}
        if len(units) > 1:
            raise InputError(f"{names} give {dim!r} in different units, {sorted(units)}. Process them one at a time.")
    try:
        places = {tuple(tuple(ds.indexes[dim]) for dim in datasets[0].indexes) for ds in datasets}
        if 1 < len(places) < len(datasets):  # xarray would keep one of each such pair, without a word.
            raise ValueError("some of them have the very same coordinates")
        joined: Any = xr.combine_by_coords(datasets, **_JOIN) if len(places) > 1 else _join_records(datasets)
        for dim, index in joined.indexes.items():
            if not index.is_unique:
                raise ValueError(f"they overlap along {dim!r}")
    except (ValueError, KeyError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{names} hold the same variables but cannot be joined: {error}. "
            "Give files that follow each other in time on one grid, or process them one at a time."
        ) from error
    return joined


def _join_records(datasets: list[xr.Dataset]) -> xr.Dataset:
    """Files whose time is no index: WRF's `Time`, or the scalar time of a GRIB file."""
    clock = next((name for name in ("valid_time", "time", "XTIME", "Times") if name in datasets[0].variables), None)
    if clock is None or datasets[0][clock].ndim > 1:
        raise ValueError("they have no time that tells them apart")
    ordered = sorted(datasets, key=lambda ds: ds[clock].values.flat[0])
    joined = xr.concat(ordered, dim=datasets[0][clock].dims[0] if datasets[0][clock].ndim else clock, **_JOIN)
    times = joined[clock].values
    if not (times[1:] > times[:-1]).all():
        raise ValueError("they overlap in time")
    return joined
