"""Cut each column into layers, between its edges or midway between its levels, and end it at the ground."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xperm.arrays import Bools, Chunk, Floats, Ints, span
from xperm.errors import InputError, UnitMistake
from xperm.moist_air import MoistAir
from xperm.roles import ON_LEVELS, Reading


class Layers(NamedTuple):
    """Each is (column, level). Thicknesses are in Pa or m, and zero for a level under the ground."""

    order: Ints  # the level indices from the ground up
    rank: Ints  # the inverse: each level's place in that order
    included: Bools  # False under the ground
    below: Floats  # from a layer's lower edge to its level
    above: Floats  # from its level to its upper edge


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

    @cached_property
    def layers(self) -> Layers:
        """The layers of each column."""
        from xperm.atmosphere.loops import split_layers

        coordinate = self.reading.coordinate
        sign = -1.0 if coordinate == "pressure" else 1.0
        levels = sign * self.arrays[coordinate]
        edges = sign * self.arrays.get(f"{coordinate}_edges", np.empty((1, 0)))
        flat = levels[levels[:, 0] == levels[:, -1]]
        if levels.shape[1] > 1 and edges.size == 0 and (flat == flat[:, :1]).all(axis=1).any():
            raise InputError(
                f"The {coordinate} is the same at every level of a column. Set one that varies, or mask it."
            )
        ground = self._ground()
        shape = (max(len(levels), len(edges), len(ground)), levels.shape[1])
        layers = Layers(*(np.empty(shape, kind) for kind in (np.int32, np.int32, bool, float, float)))
        solid = np.ascontiguousarray
        if not split_layers(solid(levels), solid(edges), solid(ground), self.reading.skipna, *layers):
            raise InputError(
                f"Some levels lie outside their layers: {coordinate} and {coordinate}_edges do not belong together. "
                f"Select the same layers in both, or do without the edges: ds.perm({coordinate}_edges=None)."
            )
        if coordinate == "pressure":
            self._check_pascals()
        return layers

    def _ground(self) -> Floats:
        """Where the ground is, on the upward scale of the layers."""
        if "surface_pressure" not in self.arrays:
            return np.full((1, 1), -np.inf)
        surface = self.arrays["surface_pressure"]
        if self.reading.coordinate == "pressure":
            return -surface
        pressure = self.arrays["pressure"]
        estimates = self.arrays["height"] - self.scale_height * np.log(surface / pressure)
        lowest = np.where(pressure <= surface, pressure, -np.inf).argmax(axis=1, keepdims=True)
        return np.take_along_axis(estimates, np.broadcast_to(lowest, (len(estimates), 1)), axis=1)

    def _check_pascals(self) -> None:
        pressure = self.arrays["pressure"]
        thin = np.fmax.reduce(pressure, axis=1, keepdims=True) <= 1100
        if "liquid" in self.arrays and thin.any() and (thin & (self.arrays["liquid"] > 1e-6)).any():
            raise UnitMistake(
                f"There is cloud in a column whose highest pressure is {span(pressure[thin[:, 0]])[1]:g} Pa: "
                "that looks like hPa. Correct the pressure's 'units' attribute."
            )
