"""Which files a lazy variable will read, and whether they stay as they were while it does."""

import os
import time
from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from xperm.checks.findings import Finding, Log
from xperm.errors import InputError, some_of
from xperm.files import internals
from xperm.files.classic import check_classic_source, check_source
from xperm.types import PathLike

ABSENT = "absent"  # in a variable's encoding: the labels, by coordinate, of each place for which no file has it
_FEW_FILES = 50
_PAUSE = 0.1  # s between two looks at many files


class Watch:
    """The size and the time of some files, as they were when it was made."""

    def __init__(self, paths: Iterable[PathLike] = ()) -> None:
        self._stamps = {os.fspath(path): _stamp(path) for path in paths}
        self._folders = set(filter(os.path.isdir, self._stamps))
        self._looked = 0.0

    def __dask_tokenize__(self) -> object:
        return self._stamps

    def check(self) -> None:
        """Refuse what was just read, if a file has changed."""
        if len(self._stamps) > _FEW_FILES and abs(time.monotonic() - self._looked) < _PAUSE:
            return
        for path, stamp in self._stamps.items():
            now = _stamp(path)
            if now != stamp and (now is not None or path in self._folders):
                raise InputError(
                    f"{path} changed while it was being read, so its values cannot be trusted. "
                    "Wait until it is complete, open it again, and repeat the work."
                )
        self._looked = time.monotonic()


def _stamp(path: PathLike) -> tuple[int, int] | None:
    """None for a file that is gone. One that is still open can be read to its end, unlike a Zarr store."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def unreadable(path: PathLike, error: Exception) -> InputError:
    """The error for a file that its library cannot read."""
    if isinstance(error, PermissionError):
        return InputError(f"No permission to read {path}. Check its owner and mode.")
    cause = getattr(error, "strerror", None) or str(error).partition("\n")[0] or type(error).__name__
    return InputError(f"{path} is truncated or corrupt ({cause}). Copy or download it again, or leave it out.")


def refuse_absence(array: xr.DataArray, role: str) -> None:
    """Refuse a variable that only some of the joined files have, unless the rest have been selected away."""
    labels: dict[Hashable, set[object]] = {}
    for place in array.encoding.get(ABSENT, ()):
        for name in place.keys() & array.coords.keys() - labels.keys():
            labels[name] = set(array[name].values.ravel())
        if all(label in labels.get(name, (label,)) for name, label in place.items()):
            where = ", ".join(f"{name} = {label}" for name, label in place.items())
            raise InputError(
                f"The files hold their variables on different grids along {some_of(map(repr, place))}: none has "
                f"{array.name!r} for {where}. Add the file that has it, or leave out the others for that place. "
                f"To do without it everywhere, set ds.perm({role}=None), or --map {role}=none."
            )


def watch_sources(variable: xr.Variable, log: Log) -> Watch:
    """Refuse a variable that comes, even in part, from a truncated file, and watch those that it has yet to read."""
    unread = list(dict.fromkeys(internals.unread_files(variable)))
    for path in unread:
        check_source(path)
    check_classic_source(variable.encoding.get("source"))
    may_read = unread or ("source" in variable.encoding and not isinstance(variable._data, np.ndarray))
    if may_read and not internals.work_as_expected():
        message = (
            "With these versions of xarray and dask, xperm cannot tell whether a file is truncated or changes while it "
            "is read, nor keep other threads out of the netCDF library. Upgrade xperm, or use older versions of those."
        )
        log.add(Finding("warning", "", message))
    return Watch(unread)
