"""Open users' files, of any format and in any number, as one lazy dataset."""

import glob
import importlib.util
import os
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xperm.arrays import Array
from xperm.errors import InputError, XpermError, missing_extra
from xperm.files.atomic import is_zarr, real_path
from xperm.files.classic import check_source
from xperm.files.combining import combine
from xperm.files.deflated import Inflater
from xperm.files.grib import open_grib
from xperm.files.sources import Watch

MAX_AXIS = 100_000_000  # values of one coordinate
Chunker = Callable[[xr.Dataset], Mapping[Hashable, int]]


def expand(patterns: Sequence[str]) -> list[Path]:
    """The files that names and globs stand for, each once."""
    paths: dict[Path, Path] = {}
    for pattern in map(os.path.expanduser, patterns):
        matches = [pattern] if os.path.exists(pattern) else sorted(glob.glob(pattern, recursive=True))
        if not matches:
            raise InputError(f"No file matches {pattern}. Check the path.")
        for match in matches:
            paths.setdefault(real_path(match), Path(match))
    return list(paths.values())


def open_files(paths: Sequence[Path], chunker: Chunker) -> xr.Dataset:
    """Files with the same variables are joined end to end, and those with different ones merged."""
    datasets = {}
    for path in paths:
        watch = Watch([real_path(path)])
        ds = open_file(path)
        datasets[path] = _lazy(ds, path, chunker(ds), watch)
    return combine(datasets)


def open_file(path: Path) -> xr.Dataset:
    """One file, unread. Times that do not decode stay as they are."""
    try:
        engine = _engine(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables that we do not use
            if engine == "cfgrib":
                return open_grib(path.resolve())
            options: dict[str, Any] = {"decode_timedelta": False, "cache": False, "create_default_indexes": False}
            try:
                return _indexed(xr.open_dataset(real_path(path), engine=engine, **options), path)
            except XpermError:
                raise
            except (ValueError, OverflowError):
                return _indexed(xr.open_dataset(real_path(path), engine=engine, decode_times=False, **options), path)
    except XpermError:
        raise
    except Exception as error:  # Each format's library has errors of its own.
        raise _corrupt(path, error) from error


def _indexed(ds: xr.Dataset, path: Path) -> xr.Dataset:
    """With its dimensions' coordinates, which are read whole."""
    axes = {name: each for name, each in ds.variables.items() if each.dims == (name,)}
    for name, axis in axes.items():
        if axis.size > MAX_AXIS:
            raise InputError(f"{path} has {axis.size:,} values along {name!r}, above the size limit of {MAX_AXIS:,}.")
    indexed = ds.assign_coords(xr.Coordinates(axes))
    indexed.encoding = ds.encoding
    indexed.set_close(ds.close)
    return indexed


def _engine(path: Path) -> str:
    if path.is_dir():
        if not is_zarr(path):
            raise InputError(f"{path} is a folder, but no Zarr store. Name its files, as in '{path}/*.nc'.")
        engine, extra = "zarr", "zarr"
    else:
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(b"CDF") or b"\x89HDF" in start:
            check_source(path)
            return "netcdf4"
        if b"[STATION_PARAMETERS]" in start[:256]:
            raise InputError(
                f"{path} is a SNOWPACK profile in text, which xperm does not read. Convert it to NetCDF (the package "
                "snowpat reads it), with the variables snow_density in kg m-3, snow_liquid in % and "
                "snow_temperature in degC: these are its records 0502, 0506 and 0503."
            )
        if b"GRIB" not in start[:256]:
            what = "a zip archive: unpack it first" if start.startswith(b"PK") else "not a NetCDF, Zarr or GRIB file"
            raise InputError(f"{path} is {what if start else 'empty'}. Check that it is the right file, and whole.")
        engine, extra = "cfgrib", "grib"
    if importlib.util.find_spec(engine) is None:
        raise missing_extra(f"Reading {path}", extra)
    return engine


def _corrupt(path: Path, error: Exception) -> InputError:
    if isinstance(error, PermissionError):
        return InputError(f"No permission to read {path}. Check its owner and mode.")
    cause = getattr(error, "strerror", None) or str(error).partition("\n")[0] or type(error).__name__
    return InputError(f"{path} is truncated or corrupt ({cause}). Copy or download it again, or leave it out.")


class _Source:
    """A variable in a file, for dask. A read that fails, or during which the file changes, names the file."""

    def __init__(self, variable: xr.Variable, path: Path, name: str, watch: Watch) -> None:
        self.variable, self.path, self.watch = variable, path, watch
        self.inflater = Inflater(real_path(path), name, variable) if Inflater.suits(variable) else None
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        try:
            values = self.inflater.read(index) if self.inflater else None
            return self.variable[index].values if values is None else values
        except Exception as error:
            raise _corrupt(self.path, error) from error
        finally:
            self.watch.check()


def _lazy(ds: xr.Dataset, path: Path, chunks: Mapping[Hashable, int], watch: Watch) -> xr.Dataset:
    import dask.array as da
    from dask.base import tokenize

    file = tokenize(str(path.resolve()), path.stat().st_mtime_ns, dict(chunks))

    def lazy(name: Hashable, variable: xr.Variable) -> xr.Variable:
        data = da.from_array(
            _Source(variable, path, str(name), Watch([path.resolve() / str(name)]) if path.is_dir() else watch),
            chunks=tuple(chunks.get(dim, -1) for dim in variable.dims),
            name=f"read-{tokenize(file, name)}",
            meta=np.empty((0,) * variable.ndim, variable.dtype),
        )
        return variable.copy(deep=False, data=data)

    large = {name: v for name, v in ds.variables.items() if name not in ds.xindexes and v.ndim and v.size}
    coords = {name: lazy(name, v) for name, v in large.items() if name in ds.coords}
    return ds.assign_coords(coords).assign({name: lazy(name, v) for name, v in large.items() if name not in ds.coords})
