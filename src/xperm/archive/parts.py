"""One file of an archive, and where it lies among the others."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xperm.arrays import Array, Ints
from xperm.errors import InputError
from xperm.files.sources import Watch
from xperm.files.times import clock_of, instants, is_time
from xperm.inputs import meaning
from xperm.inputs.units import between, conversion, stated_units
from xperm.roles import LEVEL_NAMES

_MEMBERS = ("number", "member", "realization", "member_id", "ens", "ensemble", "ensemble_member")
_MEMBER_ATTRIBUTES = ("variant_label", "driving_variant_label", "realization", "ensemble_member", "member")
_RUN_ATTRIBUTES = ("source_id", "model_id", "experiment_id")
_PRECISION = 2e-6  # of labels that one file has in single precision
ADVICE = "Give files that follow each other in time on one grid, or process them one at a time."


@dataclass
class Part:
    """A file's dataset.

    Attributes:
        dims: The archive's name for each dimension that this file calls otherwise.
        places: Where its labels lie along each of the archive's dimensions. A scalar coordinate has one place.
    """

    path: Path
    ds: xr.Dataset
    watch: Watch
    dims: dict[Hashable, Hashable] = field(default_factory=dict)
    places: dict[Hashable, Ints] = field(default_factory=dict)


@dataclass
class Axis:
    """A dimension of the archive.

    Attributes:
        size: Its length.
        is_of_records: Whether it runs over times or members, for which a variable may be absent.
        clock: The variable with its labels, if they are times.
    """

    size: int
    is_of_records: bool = False
    clock: Hashable | None = None


def place(files: Sequence[Part]) -> tuple[list[Part], dict[Hashable, Axis]]:
    """The files with their places, and the dimensions of the whole."""
    parts = [Part(each.path, _tidy(each.ds) if len(files) > 1 else each.ds, each.watch) for each in files]
    if len(parts) == 1:
        parts[0].places = {dim: np.arange(size) for dim, size in parts[0].ds.sizes.items()}
        return parts, {dim: Axis(size) for dim, size in parts[0].ds.sizes.items()}
    axes = _along_time(parts)
    times = [each.places.get(next(iter(axes), None)) for each in parts]
    _refuse_other_runs(parts, times)
    for name in dict.fromkeys(name for each in parts for name in _scalars(each)):
        labels = [each.ds.variables.get(name) for each in parts]
        if name not in axes and (
            any(each is not None and each.dims == (name,) for each in labels) or _clash(labels, times)
        ):
            axes[name] = _along(name, parts)
    for dim in dict.fromkeys(dim for each in parts for dim in each.ds.dims if each.dims.get(dim, dim) not in axes):
        axes[dim] = _along(dim, parts)
    return parts, axes


def _tidy(ds: xr.Dataset) -> xr.Dataset:
    """The dataset, without a level or a time that says nothing, and with the member that its attributes name."""
    if ds.data_vars.keys() <= {"lnsp", "z"}:  # ECMWF files these under model level 1, and they fit any levels.
        ds = ds.squeeze([dim for dim in LEVEL_NAMES.split() if ds.sizes.get(dim) == 1], drop=True)
    clock = clock_of(ds)
    if clock is None:
        return ds
    if ds.variables[clock].size == 1 and all(never_changes(each) for each in ds.data_vars.values()):
        ds = ds.squeeze(ds.variables[clock].dims)
        return ds.drop_vars([name for name, each in ds.coords.items() if each.ndim == 0])
    member = next((ds.attrs[key] for key in _MEMBER_ATTRIBUTES if np.ndim(ds.attrs.get(key, ())) == 0), None)
    is_named = member is None or any(_is_a_member(name, each) for name, each in ds.variables.items())
    return ds if is_named else ds.assign_coords(member=((), str(member), {"long_name": "member of the ensemble"}))


def never_changes(array: xr.DataArray) -> bool:
    """The land and its height have a date in many files, but hold for any other."""
    said = meaning.of(array)
    has_levels = any(str(each).lower() in LEVEL_NAMES.split() for each in array.coords)
    return said.substance == "land fraction" or (
        said.substance == "height" and (said.has("surface") or array.name == "z") and not has_levels
    )


def _is_a_member(name: Hashable, variable: xr.Variable) -> bool:
    return name in _MEMBERS or variable.attrs.get("standard_name") == "realization"


def _scalars(part: Part) -> list[Hashable]:
    """The scalar coordinates by which files of the same time may differ: members, forecast steps and levels."""
    return [
        name
        for name, each in part.ds.variables.items()
        if each.ndim == 0
        and (_is_a_member(name, each) or name in part.ds.coords)
        and (
            _is_a_member(name, each)
            or str(name).lower() in LEVEL_NAMES.split()
            or each.attrs.get("standard_name") == "air_pressure"
            or (name == "step" and clock_of(part.ds) != "valid_time")
        )
    ]


def _clash(labels: Sequence[xr.Variable | None], times: Sequence[Ints | None]) -> bool:
    """Whether files of the same time have different labels."""
    seen: dict[int, object] = {}
    for label, places in zip(labels, times, strict=True):
        if label is not None and label.ndim == 0:
            value = label.values.item()
            if any(seen.setdefault(each, value) != value for each in ([-1] if places is None else places.tolist())):
                return True
    return False


def _refuse_other_runs(parts: Sequence[Part], times: Sequence[Ints | None]) -> None:
    """A scenario may follow its historical run, but two runs cannot share a time."""
    for key in _RUN_ATTRIBUTES:
        names = [
            str(each.ds.attrs[key]) if key in each.ds.attrs and at is not None else None
            for each, at in zip(parts, times, strict=True)
        ]
        if _clash([None if each is None else xr.Variable((), each) for each in names], times):
            raise InputError(
                f"The files cannot be joined: they cover the same times, but differ in their {key}, "
                f"{sorted(set(filter(None, names)))}. Process each run apart."
            )


def _along_time(parts: Sequence[Part]) -> dict[Hashable, Axis]:
    """The time axis, whatever each file calls it, and whether it has an index, a plain variable or a scalar for it."""
    timed = [(each, clock) for each in parts if (clock := clock_of(each.ds)) is not None]
    if not timed:
        return {}
    scales, keys = zip(*(instants(each.ds.variables[clock]) for each, clock in timed), strict=True)
    for (other, _), scale in zip(timed, scales, strict=True):
        if scale != scales[0]:
            raise InputError(
                f"{timed[0][0].path} and {other.path} cannot be joined: their times are in different units or "
                f"calendars, {scales[0]!r} and {scale!r}. Convert one, or process them one at a time."
            )
    first, name = next((pair for pair in timed if pair[0].ds.variables[pair[1]].ndim), timed[0])
    dims = first.ds.variables[name].dims
    is_shared = all(np.array_equal(each, keys[0]) for each in keys)
    if is_shared and not dims:
        return {}
    dim, labels = dims[0] if dims else name, keys[0] if is_shared else np.unique(np.concatenate(keys))
    for (part, clock), own in zip(timed, keys, strict=True):
        if not is_shared and np.unique(own).size < own.size:
            raise InputError(f"{part.path} cannot be joined to other files, since it repeats a time. {ADVICE}")
        part.places[dim] = np.arange(own.size) if is_shared else np.searchsorted(labels, own)
        part.dims = {each: dim for each in part.ds.variables[clock].dims if each != dim}
        if clock != name:  # One variable holds the labels of all files.
            moved = part.ds.variables[clock].to_base_variable()
            part.ds = part.ds.drop_vars([clock, name], errors="ignore").assign_coords(
                {name: _alike(moved, first.ds.variables[name], own)}
            )
    return {dim: Axis(labels.size, is_of_records=True, clock=name)}


def _alike(clock: xr.Variable, model: xr.Variable, milliseconds: Array) -> xr.Variable:
    """A clock of text as dates, if the archive's has dates."""
    if is_time(model) and not is_time(clock):
        return xr.Variable(clock.dims, milliseconds.astype("M8[ms]").reshape(clock.shape), model.attrs)
    return clock


def _along(dim: Hashable, parts: Sequence[Part]) -> Axis:
    """A dimension other than time. Its labels may differ between the files in their units, order or range."""
    having = [
        each for each in parts if dim in each.ds.dims or (dim in each.ds.variables and each.ds.variables[dim].ndim == 0)
    ]
    labelled = [each for each in having if dim in each.ds.variables and each.ds.variables[dim].dims in ((), (dim,))]
    own = [_labels(each, labelled[0], dim) for each in labelled]
    if all(_same(each, own[0]) for each in own[1:]):
        size = own[0].size if own else having[0].ds.sizes[dim]
        places: list[Ints] = [np.arange(size)] * len(own)
    else:
        size, places = _merged(dim, own, labelled)
    for part, each in zip(labelled, places, strict=True):
        part.places[dim] = each
    for part in (each for each in having if dim not in each.places):
        if part.ds.sizes[dim] != size:
            raise InputError(
                f"{having[0].path} and {part.path} cannot be joined: they are on different grids along {dim!r}, which "
                f"has no labels by which to match them. {ADVICE}"
            )
        part.places[dim] = np.arange(size)
    return Axis(
        size, is_of_records=bool(labelled) and (dim == "step" or _is_a_member(dim, labelled[0].ds.variables[dim]))
    )


def _labels(part: Part, first: Part, dim: Hashable) -> Array:
    """In the units of the first file."""
    variable = part.ds.variables[dim]
    units, wanted = stated_units(variable), stated_units(first.ds.variables[dim])
    if is_time(variable):
        return instants(variable)[1]
    change = between(units, wanted)
    if change is None and conversion(wanted or units, ("Pa", "m", "s")):
        raise InputError(
            f"{first.path} and {part.path} cannot be joined: they give {dim!r} in different units, {wanted!r} and "
            f"{units!r}. Correct one, or process them one at a time."
        )
    values = np.ravel(variable.values)
    return values if change is None or change[1:] == (1, 0) else values * change.scale + change.offset


def _same(one: Array, other: Array) -> bool:
    if one.shape != other.shape or "f" not in (one.dtype.kind, other.dtype.kind):
        return np.array_equal(one, other)
    return bool((abs(one - other) <= _slack(one)).all())


def _slack(labels: Array) -> Array:
    """How far a label may be off: by its rounding, but never by much of the way to its neighbour."""
    gaps = abs(np.diff(labels.astype(float)))
    return np.minimum(_PRECISION * abs(labels).max(initial=0), 0.01 * gaps[gaps > 0].min(initial=np.inf))


def _merged(dim: Hashable, own: Sequence[Array], parts: Sequence[Part]) -> tuple[int, list[Ints]]:
    """The number of labels in all, and where each file's lie. They run the way that the first file's do."""
    every = np.concatenate(own)
    labels, inverse = np.unique(every, return_inverse=True)
    if every.dtype.kind == "f":
        is_new = np.diff(labels, prepend=-np.inf) > min(map(_slack, own))
        inverse, labels = (np.cumsum(is_new) - 1)[inverse], labels[is_new]
    elif every.dtype.kind in "UO":
        inverse = np.argsort(sorted(range(labels.size), key=lambda k: _natural(labels[k])))[inverse]
    guide = next((each for each in own if each.size > 1), None)
    if guide is not None and guide.dtype.kind in "fiu" and guide[0] > guide[-1]:
        inverse = labels.size - 1 - inverse
    places = np.split(inverse, np.cumsum([each.size for each in own])[:-1])
    for part, each in zip(parts, places, strict=True):
        if np.unique(each).size < each.size:
            raise InputError(f"{part.path} cannot be joined to other files, since it repeats a {dim!r}. {ADVICE}")
    return labels.size, list(places)


def _natural(text: object) -> list[Any]:
    """So that r2 comes before r10."""
    return [int(each) if k % 2 else each for k, each in enumerate(re.split(r"(\d+)", str(text)))]
