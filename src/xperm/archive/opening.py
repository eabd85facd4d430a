"""`xperm.open_dataset`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from xperm.archive.joining import join
from xperm.archive.parts import Part
from xperm.errors import InputError
from xperm.files.atomic import real_path
from xperm.files.grib import open_grib
from xperm.files.internals import close_abandoned_files
from xperm.files.opening import expand, groups_of, is_grib, open_file
from xperm.files.sources import Watch
from xperm.inputs.chunking import column_chunks
from xperm.types import PathLike, RoleValue

CHUNK_CELLS = 2_000_000


def open_dataset(paths: PathLike | Sequence[PathLike], *, group: str | None = None) -> xr.Dataset:
    """Open NetCDF, Zarr or GRIB files as one lazy dataset, as the commands do.

    The files may be split by time, by variable, by member, by level or by region, and come in any order. Units that
    differ between them are converted. Files that do not fit together are refused, and none is ever passed over.

    Args:
        paths: A path, a glob, or a list of either.
        group: The group to open in each NetCDF file or Zarr store. It inherits the coordinates and attributes above it.

    Returns:
        A dataset on dask, with whole columns in each chunk.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths) if hasattr(paths, "__iter__") else []
    if not given or not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError(f"Give the path of a file, a glob, or a list of them; got {paths!r:.60}.")
    return Archive(expand([os.fspath(each) for each in given]), group).dataset({})


class Archive:
    """Files that have been opened, and can be joined in chunks of any size."""

    def __init__(self, paths: Sequence[Path], group: str | None = None) -> None:
        close_abandoned_files()
        self.parts, grib = [], []
        for path in paths:
            watch = Watch([real_path(path)])
            if is_grib(path):
                grib.append(path)
            else:
                self.parts.append(Part(path, _with_data(open_file(path, group), path, group), watch))
        if grib and group:
            raise InputError(f"{grib[0]} is GRIB, which has no groups. Leave out the group.")
        if grib:
            self.parts.append(Part(grib[0], open_grib([each.resolve() for each in grib]), Watch()))

    def dataset(self, roles: Mapping[str, RoleValue], cells: int = CHUNK_CELLS) -> xr.Dataset:
        """The files as one, in chunks of about `cells` that hold whole columns."""
        largest = max(self.parts, key=lambda part: max((each.size for each in part.ds.variables.values()), default=0))
        return join(self.parts, column_chunks(roles, cells, largest.ds))


def _with_data(ds: xr.Dataset, path: Path, group: str | None) -> xr.Dataset:
    if not any(each.ndim for each in ds.data_vars.values()):
        top = (group or "").strip("/")
        if groups := [each for each in groups_of(path) if each.startswith(f"{top}/" * bool(top))]:
            raise InputError(
                f"{path} has no data {f'in {top!r}' if top else 'at its top'}, but has the groups "
                f"{', '.join(map(repr, groups))}. Choose one with group={groups[0]!r}, or --group."
            )
    return ds
