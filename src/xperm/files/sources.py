"""Which files a lazy variable will read, and whether they stay as they were while it does."""

import os
import time
from collections.abc import Iterable, Iterator

import pandas as pd
import xarray as xr

from xperm.errors import InputError
from xperm.files.classic import check_classic_source, check_source
from xperm.types import PathLike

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


def watch_sources(variable: xr.Variable) -> Watch:
    """Refuse a variable that comes, even in part, from a truncated file, and watch those that it has yet to read."""
    unread = list(dict.fromkeys(_unread(variable)))
    for path in unread:
        check_source(path)
    check_classic_source(variable.encoding.get("source"))
    return Watch(unread)


def _unread(variable: xr.Variable) -> Iterator[str]:
    """A dataset from `open_mfdataset` names only the first of its files, so this asks xarray's own wrappers."""
    layers = getattr(getattr(variable._data, "dask", None), "layers", {})
    originals = [layers[name] for name in layers if str(name).startswith("original-")]  # dask's name for what it wraps
    for wrapped in (variable._data, *(each for layer in originals for each in layer.values())):
        while wrapped is not None and not hasattr(wrapped, "datastore") and not isinstance(wrapped, pd.Index):
            wrapped = getattr(wrapped, "array", getattr(wrapped, "value", None))
        manager = getattr(getattr(wrapped, "datastore", None), "_manager", None)
        yield from (each for each in getattr(manager, "_args", ())[:1] if isinstance(each, str))
