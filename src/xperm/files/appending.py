"""Add times to a Zarr store, so that a kill at any moment leaves only whole ones.

The chunks of a step are written beyond the end that the store declares, where no reader looks. Only then are the arrays
lengthened, the time last, and the consolidated metadata rewritten. Each of these files is replaced in one go.
"""

import contextlib
import dataclasses
import glob
import json
import os
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xperm.errors import InputError
from xperm.files import writing
from xperm.files.atomic import is_zarr, real_path, write_errors
from xperm.files.cf import as_cf
from xperm.files.placing import placing_variables
from xperm.files.times import clock_of, instants, is_time
from xperm.types import PathLike

SETTINGS = "xperm_settings"  # the attribute with all that a store's results depend on, as JSON
_ELSEWHERE = "Write to another store, or replace this one with --overwrite."
_LABELS_IN_A_CHUNK = 4096


class Appended(NamedTuple):
    """How many times were added and skipped, and the share of each variable's new values that is NaN."""

    added: int
    skipped: int
    missing: writing.Missing


def append_zarr(result: xr.Dataset, path: PathLike, progress: writing.Progress | None = None) -> Appended:
    """Add the times that the store lacks, in the order of time. A store that does not exist is begun."""
    target = real_path(path)
    _recover(target)
    if target.exists() and not is_zarr(target):
        raise InputError(f"{path} is no Zarr store, so nothing can be appended to it. Choose another name.")
    new, clock = _along_time(as_cf(result), _declared(target) if target.exists() else None)
    (dim,) = new.variables[clock].dims
    scale, wanted = instants(new.variables[clock])
    if np.unique(wanted).size < wanted.size:
        raise InputError(f"The input repeats a time, so it cannot be appended to {path}. Leave out --append.")
    begun = 0 if target.exists() else 1
    first = _begin(new, clock, path) if begun else {}
    with _alone(target), write_errors(path, "The times that were complete are kept."):
        length = _mend(target, dim, clock)
        old = _open(target)
        new = _fitted(new, old, dim, path)
        its_scale, present = instants(old.variables[clock])
        if scale != its_scale:
            raise InputError(f"{path} has its times in {its_scale!r}, and the input in {scale!r}. {_ELSEWHERE}")
        lacking = np.flatnonzero(~np.isin(wanted, present))
        lacking = lacking[np.argsort(wanted[lacking])]
        is_a_run = lacking.size and (np.diff(lacking) == 1).all()
        new = new.isel({dim: slice(lacking[0], lacking[-1] + 1) if is_a_run else lacking})
        missing = _extend(target, new, dim, clock, length, progress) if lacking.size else {}
        times = np.concatenate([present, wanted[lacking]])
        if (times[1:] < times[:-1]).any():  # A gap was filled.
            writing.write_zarr(_open(target).isel({dim: np.argsort(times)}), path, overwrite=True, is_cf=True)
    added = lacking.size + begun
    shares = {name: (first.get(name, 0) + lacking.size * missing.get(name, 0)) / added for name in first | missing}
    return Appended(added, wanted.size - added, shares)


def _open(store: Path) -> xr.Dataset:
    return xr.open_zarr(store, consolidated=False, decode_timedelta=False)


def _declared(store: Path) -> xr.Dataset:
    """The store as readers see it."""
    try:
        old = xr.open_zarr(store, consolidated=True, decode_timedelta=False)
    except (OSError, ValueError, KeyError):
        old = xr.Dataset()
    if SETTINGS not in old.attrs:
        raise InputError(f"{store} does not say with which settings `xperm apply` made it. {_ELSEWHERE}")
    return old


def _along_time(new: xr.Dataset, old: xr.Dataset | None) -> tuple[xr.Dataset, Hashable]:
    """The result with a time dimension, as the store has it, and the variable that labels that."""
    clock = clock_of(new)
    if clock is None:
        raise InputError("The result has no time, so it cannot be appended. Leave out --append.")
    theirs = None if old is None else clock_of(old)
    if old is not None and (theirs is None or not old.variables[theirs].ndim):
        raise InputError(f"The store has no time dimension. Make it with --append from the start. {_ELSEWHERE}")
    if new.variables[clock].ndim:
        return new, clock
    clock = theirs if theirs in new.coords else clock
    placing, timed = placing_variables(new), {}
    for name, each in new.variables.items():
        if (name in new.data_vars and name not in placing) or is_time(each) or name == "step":
            timed[name] = xr.Variable(
                (clock, *each.dims), each.data[None] if each.chunks else each.values[None], each.attrs, each.encoding
            )
    coords = {name: timed.pop(name) for name in list(timed) if name in new.coords or name == clock}
    return new.drop_vars(coords).assign_coords(coords).assign(timed), clock


def _begin(new: xr.Dataset, clock: Hashable, path: PathLike) -> writing.Missing:
    """A store of the first time alone, with chunks that suit the rest."""
    (dim,), chunks = new.variables[clock].dims, {}
    for name, variable in new.variables.items():
        if dim in variable.dims:
            sizes = dict(zip(variable.dims, writing.stored_chunks(variable) or variable.shape, strict=True))
            is_labels = variable.size <= 2 * variable.sizes[dim] and (name in new.coords or is_time(variable))
            chunks[name] = list((sizes | ({dim: _LABELS_IN_A_CHUNK} if is_labels else {})).values())
    first = int(np.argmin(instants(new.variables[clock])[1]))
    return writing.write_zarr(new.isel({dim: slice(first, first + 1)}), path, False, is_cf=True, chunks=chunks)


def _fitted(new: xr.Dataset, old: xr.Dataset, dim: Hashable, path: PathLike) -> xr.Dataset:
    """The variables that have a time, laid out as in the store. All else must be the same in both."""
    ours, theirs = (json.loads(each.attrs[SETTINGS]) for each in (new, old))
    if differing := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
        key = differing[0]
        raise InputError(
            f"{path} was made with other settings: its {key} is {theirs.get(key)!r:.200}, and not "
            f"{ours.get(key)!r:.200}. {_ELSEWHERE}"
        )
    if odd := sorted(map(str, set(old.variables) ^ set(new.variables))):
        raise InputError(f"{path} is on another grid, or has other results: only one has {odd[0]!r}. {_ELSEWHERE}")
    timed = {}
    for name, stored in old.variables.items():
        variable, sizes = new.variables[name], dict(stored.sizes) | {dim: new.sizes.get(dim)}
        fits = all(each in stored.dims and sizes[each] == size for each, size in variable.sizes.items())
        fits &= set(stored.dims) - {dim} <= set(variable.dims) and variable.attrs.get("units") == stored.attrs.get(
            "units"
        )
        if fits:
            variable = variable.set_dims({each: sizes[each] for each in stored.dims}).transpose(*stored.dims)
        if not fits or (dim not in stored.dims and not _same(variable, stored)):
            raise InputError(f"{path} is on another grid: its {name!r} differs from the input's. {_ELSEWHERE}")
        if dim in stored.dims:
            encoding = {key: stored.encoding[key] for key in ("units", "calendar", "dtype") if key in stored.encoding}
            timed[name] = xr.Variable(variable.dims, variable.data, encoding=encoding)
    return xr.Dataset(timed)


def _same(one: xr.Variable, other: xr.Variable) -> bool:
    if one.dtype.kind == "f" and other.dtype.kind in "fiu":
        return np.allclose(one.values, other.values, rtol=2e-7, atol=0, equal_nan=True)
    return bool(np.all(one.values == other.values))


def _extend(
    store: Path, new: xr.Dataset, dim: Hashable, clock: Hashable, length: int, progress: writing.Progress | None
) -> writing.Missing:
    arrays, count = _timed_arrays(store, dim, clock), new.sizes[dim]
    beyond = {name: _lengthened(array, axis, length + count) for name, (array, axis) in arrays.items()}
    streamed = {name: each for name, each in new.variables.items() if each.dtype.kind in "fiub" and each.chunks}
    small = {
        name: _encoded(name, each, arrays[name][0]) for name, each in new.variables.items() if name not in streamed
    }

    def put(name: Hashable, index: tuple[slice, ...], values: Any) -> None:
        axis = arrays[name][1]
        moved = slice(index[axis].start + length, index[axis].stop + length)
        beyond[name][(*index[:axis], moved, *index[axis + 1 :])] = values

    done = 0

    def declare(end: int) -> None:
        nonlocal done
        for name, values in small.items():
            index = tuple(slice(done, end) if k == arrays[name][1] else slice(None) for k in range(values.ndim))
            put(name, index, values[index])
        _declare(store, arrays, length + end)
        done = end

    missing: writing.Missing = {}
    for name, index, block in writing.counted(streamed, progress, missing, steps=(dim, declare)):
        put(name, index, block)
    if done < count:
        declare(count)
    return missing


def _encoded(name: Hashable, variable: xr.Variable, array: Any) -> Any:
    if not is_time(variable):
        return variable.values.astype(array.dtype)
    if "units" not in variable.encoding:
        raise InputError(f"The store has {name!r} as plain numbers, and the input as dates. {_ELSEWHERE}")
    return xr.conventions.encode_cf_variable(variable.compute().to_base_variable(), name=name).values


def _timed_arrays(store: Path, dim: Hashable, clock: Hashable) -> dict[Hashable, tuple[Any, int]]:
    """Each array that has a time, and its axis for that. The clock comes last."""
    import zarr

    arrays: dict[str, Any] = dict(zarr.open_group(store, mode="r+", use_consolidated=False).arrays())
    dims = {name: list(each.attrs["_ARRAY_DIMENSIONS"]) for name, each in arrays.items()}
    names = sorted((name for name in arrays if dim in dims[name]), key=lambda name: (name == clock, name))
    return {name: (arrays[name], dims[name].index(dim)) for name in names}


def _shape(array: Any, axis: int, length: int) -> tuple[int, ...]:
    return (*array.shape[:axis], length, *array.shape[axis + 1 :])


def _lengthened(array: Any, axis: int, length: int) -> Any:
    """The same array, which is longer in this process alone."""
    import zarr

    metadata = dataclasses.replace(array.metadata, shape=_shape(array, axis, length))
    return zarr.Array(zarr.AsyncArray(metadata, array.store_path, {"write_empty_chunks": True}))  # type: ignore[call-overload]


def _declare(store: Path, arrays: dict[Hashable, tuple[Any, int]], length: int) -> None:
    """Make this many times visible."""
    consolidated = json.loads((store / ".zmetadata").read_bytes())
    files = {}
    for name, (array, axis) in arrays.items():
        files[f"{name}/.zarray"] = consolidated["metadata"][f"{name}/.zarray"]
        files[f"{name}/.zarray"]["shape"] = list(_shape(array, axis, length))
    for name, content in (files | {".zmetadata": consolidated}).items():
        draft = store / f"{name}.partial"
        draft.write_text(json.dumps(content, indent=2), encoding="utf-8")
        os.replace(draft, store / name)


def _mend(store: Path, dim: Hashable, clock: Hashable) -> int:
    """Finish or undo what a kill has interrupted, and return the number of whole times."""
    for draft in store.rglob("*.partial"):
        draft.unlink()
    arrays = _timed_arrays(store, dim, clock)
    if clock not in arrays:
        raise InputError(f"{store} has another time dimension than the input's {dim!r}. {_ELSEWHERE}")
    length = int(arrays[clock][0].shape[0])
    if _declared(store).sizes[dim] != length or any(each.shape[axis] != length for each, axis in arrays.values()):
        _declare(store, arrays, length)
    return length


def _recover(target: Path) -> None:
    """A kill may have come while the store had stepped aside for its sorted copy."""
    for old in target.parent.glob(f".{glob.escape(target.name[:50])}.????????.old"):
        if not target.exists():
            old.rename(target)


@contextlib.contextmanager
def _alone(store: Path) -> Iterator[None]:
    """Keep out another process that appends. The lock ends with this one, however that ends."""
    try:
        import fcntl
    except ImportError:  # on Windows
        yield
        return
    descriptor = os.open(store, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another process is appending to {store}. Wait for it to end.") from None
        except OSError:  # Some network file systems have no locks.
            pass
        yield
    finally:
        os.close(descriptor)
