"""Cut each column into layers, between its edges or midway between its levels, and end it at the ground."""

from typing import NamedTuple

import numpy as np

from xperm.arrays import Array, Bools, Chunk, Floats, Ints, cached_property
from xperm.moist_air import MoistAir
from xperm.roles import ON_LEVELS, Reading


class Layers(NamedTuple):
    """Arrays are (column, level), but the last three (column, 1), and one row may stand for all.

    Thicknesses are in Pa or m.
    """

    order: Ints  # the level indices from the ground up
    rank: Ints  # the inverse: each level's place in that order
    included: Bools  # False under the ground, and for a level that is left out. Such a level has no thickness.
    below: Floats  # from a layer's lower edge to its level
    above: Floats  # from its level to its upper edge
    is_shuffled: Bools  # whether the file's order is neither upward nor downward
    is_flat: Bools  # whether every level is at the same place
    misses_edges: Bools  # whether a level lies outside its layer


class Columns(MoistAir):
    """A slab of columns as the file gives them: (column, level), in its order and its reading."""

    def __init__(self, arrays: Chunk, reading: Reading) -> None:
        levels = arrays[reading.coordinate].shape[1]
        on_levels = {
            name: np.broadcast_to(array, (len(array), levels))
            for name, array in arrays.items()
            if name in ON_LEVELS and array.shape[1] != levels
        }
        super().__init__(arrays | on_levels, reading)

    @property
    def upward(self) -> float:
        """The sign with which the coordinate grows upward."""
        return -1.0 if self.reading.coordinate == "pressure" else 1.0

    @cached_property
    def layers(self) -> Layers:
        """The layers of each column."""
        coordinate, ground = self.reading.coordinate, self._ground()
        levels = self.upward * self.arrays[coordinate]
        edges = self.upward * self.arrays.get(f"{coordinate}_edges", np.empty((1, 0)))
        left_out = self.arrays.get("left out", np.zeros((1, levels.shape[1]))) > 0
        if len(levels) == 1 < len(ground) and edges.size == 0 and not left_out.any() and np.isfinite(levels).all():
            return _on_shared_levels(levels, ground)
        return _split(levels, edges, ground, left_out, self.reading.skipna)

    def at_rank(self, role: str, rank: int) -> Floats:
        """A role's value in each column, at the level that is `rank` from the bottom, as (column, 1)."""
        return at(self.arrays[role], self.layers.order[:, rank, None])

    def _ground(self) -> Floats:
        """Where the ground is, on the upward scale of the layers."""
        if "surface_height" in self.arrays:
            return self.arrays["surface_height"]
        if "surface_pressure" not in self.arrays:
            return np.full((1, 1), -np.inf)
        surface = self.arrays["surface_pressure"]
        if self.reading.coordinate == "pressure":
            return -surface
        pressure, height = self.arrays["pressure"], self.arrays["height"]
        estimates = height - self.scale_height * np.log(surface / pressure)
        usable = (pressure <= surface) & ~np.isnan(estimates)
        return at(estimates, np.where(usable, height, np.inf).argmin(axis=1, keepdims=True))


def _split(levels: Floats, edges: Floats, ground: Floats, left_out: Bools, skipna: bool) -> Layers:
    from xperm.columns.loops import split_layers

    given = [np.ascontiguousarray(each) for each in (levels, edges, ground, left_out)]
    shape = (max(map(len, given)), levels.shape[1])
    cut = [np.empty(shape, kind) for kind in (np.int32, np.int32, bool, float, float)]
    faults = np.empty((3, shape[0]), bool)
    split_layers(*given, skipna, *cut, faults)  # type: ignore[call-arg, arg-type]
    return Layers(*cut, *faults[..., None])


def _on_shared_levels(levels: Floats, ground: Floats) -> Layers:
    """Fixed levels are sorted once, and then cut at each column's ground."""
    from xperm.columns.loops import cut_at_ground

    whole = _split(levels, np.empty((1, 0)), np.full((1, 1), -np.inf), np.zeros(levels.shape, bool), False)
    under = np.append(-np.inf, levels[0, whole.order[0]])[whole.rank[0]]
    included, below, above = (np.empty((len(ground), levels.size), kind) for kind in (bool, float, float))
    halves = np.vstack([whole.below, whole.above])
    cut_at_ground(levels[0].copy(), under, halves, np.ascontiguousarray(ground), included, below, above)
    return whole._replace(included=included, below=below, above=above)


def at(values: Array, index: Ints) -> Array:
    """The values of each column at its own `index`. Either array may have one row for all columns."""
    if len(index) == 1 or len(values) == 1:
        return values[:, index[0]] if len(index) == 1 else values[0][index]
    return values[np.arange(len(values))[:, None], index]
