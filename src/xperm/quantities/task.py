"""What is done to each chunk: stage 3 prepares a record, and stage 4 computes from it."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, cast

import numpy as np

from xperm.arrays import Array, Chunk, result_dtype
from xperm.atmosphere.column import Column
from xperm.checks.findings import Place, Witness, new_log
from xperm.engine.blocks import take_place
from xperm.engine.slabs import over_cells, over_columns
from xperm.materials.medium import Medium
from xperm.quantities.quantity import Quantity, Record
from xperm.roles import Reading
from xperm.view import View

_HELD_VALUES = 8_000_000  # in all the copies of a result that are in memory at once


@dataclass(frozen=True)
class Task(Generic[Record]):
    """A quantity with its settings. It travels to dask's workers, and holds no data.

    Attributes:
        quantity: The declaration.
        medium: The model, if the quantity takes one.
        single: Whether the result is in single precision.
        reading: What the arrays of a profile measure.
        options: Further keywords for the quantity's function.
        has_view: Whether the quantity takes a frequency.
        core_ndim: For each role, how many of its last axes lie within a column.
        channel_ndim: How many of the first axes belong to the frequency alone.
        witness: To whom the checks report.
        tail: The lengths of the axes that the result has after those of the cells or columns.
    """

    quantity: Quantity[Record]
    medium: Medium | None
    single: bool
    reading: Reading = field(default_factory=Reading)
    options: Mapping[str, object] = field(default_factory=dict)
    has_view: bool = True
    core_ndim: Mapping[str, int] = field(default_factory=dict)
    channel_ndim: int = 0
    witness: Witness = field(default_factory=lambda: Witness(new_log()))
    tail: tuple[int, ...] = ()

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        """The type of the result."""
        return result_dtype(self.single, self.quantity.is_complex)

    def __call__(self, chunk: Chunk) -> Array:
        """The result for a chunk, which is taken a slab at a time where that is faster or needs less memory."""
        cells, copies = self.quantity.subject.slab_cells, self.quantity.copies
        slab = functools.partial(self._slab, take_place(chunk), itertools.count())
        if cells is not None:
            if copies > 1:
                per_column = copies * math.prod(chunk["frequency"].shape[: self.channel_ndim])
                cells = min(cells, _HELD_VALUES // per_column * chunk[self.reading.coordinate].shape[-1])
            return over_columns(slab, chunk, self.core_ndim, self.channel_ndim, self.dtype, self.tail, cells)
        if copies > 1:
            return over_cells(slab, chunk, self.dtype, self.tail, max(1, _HELD_VALUES // copies))
        return np.asarray(slab(chunk), self.dtype)

    def _slab(self, place: Place, counter: Iterator[int], chunk: Chunk) -> Array:
        if self.quantity.subject.slab_cells is None:
            columns = math.prod(np.broadcast_shapes(*(each.shape for each in chunk.values())))
        else:
            columns = max(len(each) for name, each in chunk.items() if name != "frequency")
        witness = replace(self.witness, columns=columns, place=(*place, next(counter)))
        record = self.quantity.subject.prepare(chunk, self.reading, witness, self.medium.model if self.medium else None)
        arguments = dict(self.options) | ({"witness": witness} if self.quantity.warns else {})
        if self.has_view:
            arguments["view"] = View.of(chunk)
        if self.medium is not None:
            arguments["medium"] = self.medium
        values = self.quantity.compute(record, **arguments)
        return cast(Column, record).levels.as_given(values) if self.quantity.per_level else values
