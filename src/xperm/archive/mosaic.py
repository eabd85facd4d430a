"""One lazy array from the pieces of a variable in many files. Its cost is in proportion to their number."""

import itertools
import uuid
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xperm.archive.agreement import Change
from xperm.archive.parts import ADVICE
from xperm.arrays import Array, Ints
from xperm.errors import InputError
from xperm.files.opening import Source

Cell = tuple[int, ...]
_AGREEMENT = 1e-4  # of the greatest value: what packing into 16 bits may change, with room to spare


@dataclass(frozen=True)
class Piece:
    """A variable in one file.

    Attributes:
        dims: Its own dimensions, by the archive's names.
        places: For each dimension of the whole, where it lies along that. It is repeated along one that it lacks.
        family: The variables of its file. Two files of one family cannot share a place.
    """

    name: Hashable
    source: Source
    dims: tuple[Hashable, ...]
    places: Mapping[Hashable, Ints]
    change: Change
    family: frozenset[Hashable]


@dataclass(frozen=True)
class _Read:
    """Some values of a piece, on the dimensions of the whole."""

    source: Source
    change: Change
    index: tuple[Ints | slice, ...]  # along the piece's own dimensions
    order: tuple[int | None, ...]  # for each dimension of the whole, the piece's own

    def __call__(self) -> Array:
        spans = tuple(each if isinstance(each, slice) else slice(each.min(), each.max() + 1) for each in self.index)
        values = self.source[spans]
        for axis, each in enumerate(self.index):
            values = values if isinstance(each, slice) else values.take(each - each.min(), axis)
        values = self.change(values).transpose([each for each in self.order if each is not None])
        return np.expand_dims(values, [k for k, each in enumerate(self.order) if each is None])


@dataclass(frozen=True)
class _Block:
    """One chunk. Where several files hold it, they must agree."""

    name: Hashable
    reads: tuple[_Read, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __call__(self) -> Array:
        if not self.reads:
            return np.full(self.shape, _missing(self.dtype), self.dtype)
        values, *others = (_cast(each(), self.dtype) for each in self.reads)
        for read, other in zip(self.reads[1:], others, strict=True):
            if not agree(values, other):
                raise InputError(
                    f"{self.reads[0].source.path} and {read.source.path} cannot be joined: both have {self.name!r} "
                    "for the same time and place, with different values. Give files of one run."
                )
        return values if values.shape == self.shape else np.broadcast_to(values, self.shape).copy()


def _missing(dtype: np.dtype[Any]) -> object:
    return {"M": "NaT", "m": "NaT", "S": "", "U": ""}.get(dtype.kind, np.nan)


def _cast(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind == "M" and values.dtype == object:  # One file is beyond the reach of nanoseconds.
        values = np.array([each.isoformat() for each in values.flat], dtype).reshape(values.shape)
    return values.astype(dtype, copy=False)


def agree(one: Array, other: Array, precision: float = _AGREEMENT) -> bool:
    """Whether two files have the same values, to the precision with which they may be stored."""
    if one.shape != other.shape and np.broadcast_shapes(one.shape, other.shape) not in (one.shape, other.shape):
        return False
    if one.dtype.kind == other.dtype.kind == "M":
        return bool(((abs(one - other) < np.timedelta64(1, "ms")) | (np.isnat(one) & np.isnat(other))).all())
    if not {one.dtype.kind, other.dtype.kind} <= set("fiu"):
        return bool(np.all(one == other))
    slack = precision * abs(one[np.isfinite(one)]).max(initial=0)
    return np.allclose(one, other, rtol=0, atol=slack, equal_nan=True)


class Mosaic:
    """The whole is cut into cells wherever a piece begins or ends, so that each cell lies within its pieces."""

    def __init__(self, pieces: Sequence[Piece], sizes: Mapping[Hashable, int]) -> None:
        self.sizes, self.name = sizes, pieces[0].name
        self.edges = [self._edges([each.places[dim] for each in pieces], size) for dim, size in sizes.items()]
        self.cells: dict[Cell, list[Piece]] = {}
        for piece in pieces:
            spans = (
                np.unique(np.searchsorted(edges, piece.places[dim], "right") - 1).tolist()
                for dim, edges in zip(sizes, self.edges, strict=True)
            )
            for cell in itertools.product(*spans):
                self.cells.setdefault(cell, []).append(piece)
        self._pieces = pieces

    @staticmethod
    def _edges(places: Sequence[Ints], size: int) -> Ints:
        ends = [np.array([0, size])]
        for each in map(np.sort, {id(each): each for each in places}.values()):
            breaks = np.flatnonzero(np.diff(each) > 1)
            ends += [each[:1], each[-1:] + 1, each[breaks] + 1, each[breaks + 1]]
        return np.unique(np.concatenate(ends))

    def refuse_overlaps(self) -> None:
        """Files with the same variables must not cover the same place."""
        for pieces in self.cells.values():
            owners: dict[frozenset[Hashable], Piece] = {}
            for piece in pieces:
                if (first := owners.setdefault(piece.family, piece)) is not piece:
                    raise InputError(
                        f"{first.source.path} and {piece.source.path} hold the same variables but cannot be joined: "
                        f"they overlap, or have no time or member that tells them apart. {ADVICE}"
                    )

    def holes(self) -> list[dict[Hashable, int]]:
        """The first place of each cell that no file covers, along the dimensions that are cut."""
        cells = itertools.product(*(range(each.size - 1) for each in self.edges))
        return [
            dict(place)
            for cell in cells
            if cell not in self.cells
            for place in itertools.product(
                *(
                    [(dim, k) for k in range(edges[at], edges[at + 1])]
                    for dim, edges, at in zip(self.sizes, self.edges, cell, strict=True)
                    if edges.size > 2
                )
            )
        ]

    def _dtype(self) -> np.dtype[Any]:
        dtypes = {each.source.variable.dtype.newbyteorder("=") for each in self._pieces}
        kinds = {each.kind for each in dtypes}
        if kinds == {"M", "O"}:
            return np.dtype("M8[us]")
        is_whole = len(self.cells) == np.prod([each.size - 1 for each in self.edges])
        if kinds <= set("iub") and not (is_whole and all(each.change == Change() for each in self._pieces)):
            return np.dtype(float)
        return np.result_type(*dtypes)

    def _blocks(self, steps: Mapping[Hashable, int], first_only: bool) -> tuple[list[list[int]], dict[Cell, _Block]]:
        """The lengths of the chunks along each dimension, and each chunk by its place among them."""
        spans = [
            [
                (cell, start, min(start + step, end))
                for cell, (first, end) in enumerate(itertools.pairwise(edges.tolist()))
                for step in [steps.get(dim, end - first)]
                for start in range(first, end, step)
            ]
            for dim, edges in zip(self.sizes, self.edges, strict=True)
        ]
        dtype, blocks = self._dtype(), {}
        for chunk in itertools.product(*map(enumerate, spans)):
            ranges = {dim: span[1:] for dim, (_, span) in zip(self.sizes, chunk, strict=True)}
            pieces = self.cells.get(tuple(span[0] for _, span in chunk), [])[: 1 if first_only else None]
            shape = tuple(end - start for start, end in ranges.values())
            reads = tuple(_read(each, ranges) for each in pieces)
            blocks[tuple(k for k, _ in chunk)] = _Block(self.name, reads, shape, dtype)
        return [[end - start for _, start, end in each] for each in spans], blocks

    def lazy(self, steps: Mapping[Hashable, int]) -> Any:
        """A dask array, in chunks of at most these lengths."""
        import dask.array as da
        from dask.task_spec import Task

        (chunks, blocks), name = self._blocks(steps, first_only=False), f"read-{uuid.uuid4().hex}"
        graph = {(name, *place): Task((name, *place), block) for place, block in blocks.items()}
        return da.Array(graph, name, tuple(map(tuple, chunks)), meta=np.empty((0,) * len(chunks), self._dtype()))

    def values(self, first_only: bool = False) -> Array:
        """The whole array, read at once. With `first_only`, files that share a place need not agree."""
        out = np.empty(tuple(self.sizes.values()), self._dtype())
        for place, block in self._blocks({}, first_only)[1].items():
            out[tuple(slice(edges[k], edges[k + 1]) for edges, k in zip(self.edges, place, strict=True))] = block()
        return out


def _read(piece: Piece, ranges: Mapping[Hashable, tuple[int, int]]) -> _Read:
    index: list[Ints | slice] = []
    for dim in piece.dims:
        places, (start, end) = piece.places[dim], ranges[dim]
        first = start - int(places[0])
        if first >= 0 and np.array_equal(places[first : first + end - start], np.arange(start, end)):
            index.append(slice(first, first + end - start))
        else:
            order = np.argsort(places)
            index.append(order[np.searchsorted(places, np.arange(start, end), sorter=order)])
    order_of_dims = tuple(piece.dims.index(dim) if dim in piece.dims else None for dim in ranges)
    return _Read(piece.source, piece.change, tuple(index), order_of_dims)
