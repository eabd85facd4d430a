"""Join the datasets of several files, variable by variable, without dropping or repeating anything."""

import functools
import warnings
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from xperm.archive.agreement import Change, Disagreement, agreed, global_attributes
from xperm.archive.mosaic import Mosaic, Piece, agree
from xperm.archive.parts import ADVICE, Axis, Part, never_changes, place
from xperm.arrays import Array
from xperm.engine.blocks import Dims
from xperm.errors import InputError, XpermWarning
from xperm.files.opening import Source
from xperm.files.placing import is_a_projection
from xperm.files.sources import ABSENT
from xperm.inputs import meaning

_SINGLE_PRECISION = 2e-7


def join(files: Sequence[Part], steps: Mapping[Hashable, int]) -> xr.Dataset:
    """One lazy dataset, in chunks of at most `steps` along each dimension."""
    parts, axes = place(files)
    whole = _Whole(parts, axes, steps)
    owners: dict[Hashable, list[Part]] = {}
    for part in parts:
        for name in part.ds.variables.keys() - part.dims.keys():
            owners.setdefault(name, []).append(part)
    order = dict.fromkeys(name for part in parts for name in part.ds.variables if name in owners)
    variables: dict[Hashable, xr.Variable] = {}
    holes: dict[Hashable, list[dict[Hashable, int]]] = {}
    for name in order:
        try:
            variables[name], holes[name] = whole.variable(name, owners[name])
        except Disagreement as error:
            if error.matters:
                raise
            warnings.warn(f"{name!r} is left out. {error}", XpermWarning, stacklevel=2)
    coords = [name for name in variables if variables[name].dims == (name,) or name in owners[name][0].ds.coords]
    coords += [name for name, each in variables.items() if is_a_projection(each) and not each.ndim]
    _account_for(holes, variables, coords, owners, axes)
    data = {name: each for name, each in variables.items() if name not in coords}
    ds = xr.Dataset(data, {name: variables[name] for name in coords}, global_attributes(parts))
    ds.encoding = dict(parts[0].ds.encoding)
    ds.set_close(functools.partial(_close, files))
    return ds


def _close(parts: Sequence[Part]) -> None:
    for part in parts:
        part.ds.close()


class _Whole:
    """The dimensions of the archive, and how a variable is laid out on them."""

    def __init__(self, parts: Sequence[Part], axes: Mapping[Hashable, Axis], steps: Mapping[Hashable, int]) -> None:
        self.axes, self.is_one_file = axes, len(parts) == 1
        self.steps = dict(steps) | {new: steps[old] for each in parts for old, new in each.dims.items() if old in steps}
        self.everywhere = {dim: np.arange(axis.size) for dim, axis in axes.items()}
        self.families = {id(each): frozenset(each.ds.data_vars) for each in parts}
        self.clocks = {axis.clock: dim for dim, axis in axes.items() if axis.clock is not None}

    def variable(self, name: Hashable, parts: Sequence[Part]) -> tuple[xr.Variable, list[dict[Hashable, int]]]:
        """A variable of these files, and the places for which none has it."""
        first = parts[0].ds.variables[name]
        if self.is_one_file and (not first.ndim or not first.size or name in parts[0].ds.xindexes):
            return first, []
        attrs, encoding, changes = agreed(name, parts)
        if is_a_projection(first):
            return first, []
        pieces = [self._piece(name, part, change) for part, change in zip(parts, changes, strict=True)]
        is_label = (name in self.axes or name in self.clocks) and first.ndim < 2
        dims = (self.clocks.get(name, name),) if is_label else self._own_dims(pieces, parts)
        is_field = not (is_label or self.is_one_file) and self._is_a_field(name, parts[0])
        if not (is_label or self.is_one_file):
            dims, pieces = self._spread(dims, pieces, parts, is_field)
        if not all(self.axes[dim].size for dim in dims):
            return first, []
        mosaic = Mosaic(pieces, {dim: self.axes[dim].size for dim in dims})
        if is_field:
            mosaic.refuse_overlaps()
        if is_label or not any(each.dims for each in pieces):
            data = mosaic.values(first_only=name in parts[0].ds.coords or not meaning.of(first, name).substance)
        else:
            data = mosaic.lazy(self.steps)
            whole = {k: -1 for k, dim in enumerate(dims) if dim not in self.steps and not self.axes[dim].is_of_records}
            data = data.rechunk(whole) if any(data.numblocks[k] > 1 for k in whole) else data
        if data.dtype.kind == "M" and any(each.source.variable.dtype == object for each in pieces):
            encoding["calendar"] = "proleptic_gregorian"
        return xr.Variable(dims, data, attrs, encoding), mosaic.holes()

    def _piece(self, name: Hashable, part: Part, change: Change) -> Piece:
        variable = part.ds.variables[name]
        dims = tuple(part.dims.get(dim, dim) for dim in variable.dims)
        source = Source(variable, part.path, part.watch)
        return Piece(name, source, dims, self.everywhere | part.places, change, self.families[id(part)])

    def _is_a_field(self, name: Hashable, part: Part) -> bool:
        """Whether it is one of the fullest variables of its file, for which the file was written."""
        variables = part.ds.variables
        records = {dim for dim in part.ds.dims if self.axes[part.dims.get(dim, dim)].is_of_records}
        is_fullest = all(variables[each].ndim <= variables[name].ndim for each in part.ds.data_vars)
        return name in part.ds.data_vars and is_fullest and records <= set(variables[name].dims)

    def _own_dims(self, pieces: Sequence[Piece], parts: Sequence[Part]) -> Dims:
        """A file may lack a dimension only where it has a scalar coordinate for it, or where it is of records."""
        fullest = max(pieces, key=lambda each: len(each.dims))
        further = (dim for each in pieces for dim in each.dims if dim not in fullest.dims)
        dims = (*dict.fromkeys(further), *fullest.dims)
        for part, piece in zip(parts, pieces, strict=True):
            for dim in (dim for dim in dims if dim not in piece.dims and not _has_scalar(part, dim)):
                if not self.axes[dim].is_of_records:
                    other = next(each for each in pieces if dim in each.dims)
                    error = Disagreement(
                        f"{other.source.path} and {part.path} cannot be joined: {piece.name!r} has the dimensions "
                        f"{other.dims} in one and {piece.dims} in the other. Rename them, or process the files apart."
                    )
                    error.matters = len(fullest.dims) > 1
                    raise error
        return dims

    def _spread(
        self, dims: Dims, pieces: list[Piece], parts: Sequence[Part], is_field: bool
    ) -> tuple[Dims, list[Piece]]:
        """The dimensions that a variable has in the whole, and the pieces to read.

        A field gets those for which its files have a scalar. Anything else gets those along which it differs.
        """
        name, first = pieces[0].name, parts[0].ds[pieces[0].name]
        further = [dim for dim in self.axes if dim not in dims]
        cut = [dim for dim in further if any(each.places[dim].size < self.axes[dim].size for each in pieces)]
        added = [dim for dim in further if any(_has_scalar(each, dim) for each in parts)]
        if is_field:  # A file for each level may repeat the ground.
            added = [dim for dim in added if self.axes[dim].is_of_records or not meaning.of(first).has("surface")]
        elif name in parts[0].ds.coords or not dims or never_changes(first):
            added = []
        else:  # It may well be of its file's time, and then holds for no other.
            covered = {dim: {k for each in pieces for k in each.places[dim].tolist()} for dim in added}
            added = [dim for dim in added if self.axes[dim].is_of_records and len(covered[dim]) < self.axes[dim].size]
        cut = [dim for dim in cut if dim not in added]
        own, apart = (*added, *dims), _distinct(pieces, (*added, *dims, *cut))
        if cut and _varies(apart, own, ()):
            varying = [dim for dim in cut if _varies(apart, own, [each for each in cut if each != dim])]
            added += varying or cut
            cut = [dim for dim in cut if dim not in added]
        dims = (*(dim for dim in reversed(further) if dim in added), *dims)
        is_repeated = cut or not is_field
        return dims, _distinct(pieces, dims, by_family=True) if is_repeated else pieces


def _has_scalar(part: Part, dim: Hashable) -> bool:
    return dim in part.places and dim not in part.ds.dims and dim not in part.dims.values()


def _spot(piece: Piece, dims: Sequence[Hashable]) -> tuple[bytes, ...]:
    return tuple(np.sort(piece.places[dim]).tobytes() for dim in dims)


def _distinct(pieces: Sequence[Piece], dims: Dims, by_family: bool = False) -> list[Piece]:
    """One piece for each place along these dimensions, or one of each family."""
    kept: dict[object, Piece] = {}
    for piece in pieces:
        kept.setdefault((_spot(piece, dims), by_family and piece.family), piece)
    return list(kept.values())


def _varies(pieces: Sequence[Piece], dims: Dims, fixed: Sequence[Hashable]) -> bool:
    """Whether pieces differ that lie at the same place along `dims` and the `fixed` dimensions."""
    groups: dict[object, list[Piece]] = {}
    for piece in pieces:
        groups.setdefault(_spot(piece, [*dims, *fixed]), []).append(piece)
    for first, *others in groups.values():
        values = _values(first, dims) if others else np.empty(0)
        if not all(agree(values, _values(each, dims), _SINGLE_PRECISION) for each in others):
            return True
    return False


def _values(piece: Piece, dims: Sequence[Hashable]) -> Array:
    values = piece.change(piece.source[(slice(None),) * len(piece.dims)])
    for axis, dim in enumerate(piece.dims):
        values = values.take(np.argsort(piece.places[dim]), axis)
    return values.transpose([piece.dims.index(dim) for dim in dims if dim in piece.dims])


def _account_for(
    holes: Mapping[Hashable, list[dict[Hashable, int]]],
    variables: Mapping[Hashable, xr.Variable],
    coords: Sequence[Hashable],
    owners: Mapping[Hashable, Sequence[Part]],
    axes: Mapping[Hashable, Axis],
) -> None:
    """Some field must cover all times and members. One that does not is marked, so that no call uses it there."""
    data = [name for name in variables if name not in coords]
    most = max((variables[name].ndim for name in data), default=0)
    is_covered = any(not holes[name] for name in data if variables[name].ndim == most)
    for name in sorted((name for name in data if holes[name]), key=lambda name: -variables[name].ndim):
        labels = {dim: axes[dim].clock or dim for dim in holes[name][0]}
        values = {dim: variables[label].values for dim, label in labels.items()}
        where = [{labels[dim]: values[dim][k] for dim, k in each.items()} for each in holes[name]]
        across = [dim for dim in labels if not axes[dim].is_of_records]
        if not is_covered or (across and len(across) == len(labels)):
            place_of = ", ".join(f"{key} = {each}" for key, each in where[0].items())
            raise InputError(
                f"The files cannot be joined: they hold their variables on different grids along "
                f"{', '.join(map(repr, labels))}, so that {owners[name][0].path} has {name!r}, but no file has it for "
                f"{place_of}. {ADVICE}"
            )
        variables[name].encoding[ABSENT] = where
