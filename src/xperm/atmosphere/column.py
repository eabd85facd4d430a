"""What the physics takes. All is in SI units, and levels count upward, whatever the file's order and measures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from xperm.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class Droplets:
    """The cloud liquid in single cells. The arrays broadcast."""

    content: Floats  # kg m-3, and exactly 0 in a clear cell
    temperature: Floats


@dataclass(frozen=True)
class Air:
    """What the gases' absorption depends on. The arrays broadcast."""

    pressure: Floats
    temperature: Floats
    vapour_density: Floats
    ozone: Floats | None = None  # The mole fraction, if it counts. Where it is NaN, the standard profile stands in.


@dataclass(frozen=True)
class Levels:
    """Where the levels of the file lie. Both arrays are (column, level) in the file's order."""

    rank: Ints  # 0 for the lowest
    above_ground: Bools

    @property
    def count(self) -> int:
        """The number of levels."""
        return self.rank.shape[1]

    def as_given(self, upward: Floats) -> Floats:
        """Values at the levels, (channel, column, level), in the file's order. They are NaN under the ground."""
        return np.where(self.above_ground, np.take_along_axis(upward, self.rank[None], axis=-1), np.nan)


@dataclass(frozen=True)
class Cloud:
    """The liquid in a slab of columns, as a list of the cells above the ground that are not known to be clear.

    Attributes:
        ends: For each column, where its cells end in the list.
        has_clear: For each column, whether any cell is known to be clear.
        level: For each cell, its level, counted upward.
        below: For each cell, the kg m-2 of liquid between its layer's lower edge and its level.
        above: Likewise, between its level and the upper edge.
        temperature: For each cell, in K.
        skipna: Whether to leave out a cell with a missing value, rather than make its column NaN.
        levels: How to put a result for each level back into the file's order.
    """

    ends: Ints
    has_clear: Bools
    level: Ints
    below: Floats
    above: Floats
    temperature: Floats
    skipna: bool
    levels: Levels

    @property
    def column(self) -> Ints:
        """For each cell, its column."""
        return np.repeat(np.arange(self.ends.size), np.diff(self.ends, prepend=0))

    def stretched(self, factors: Floats) -> Self:
        """With the mass in each step multiplied by its factor, (column, step)."""
        cloud = self if self.ends.size >= len(factors) else self.select(np.arange(len(factors)))
        rows = cloud.column * (len(factors) > 1)
        below, above = cloud.below * factors[rows, cloud.level], cloud.above * factors[rows, cloud.level + 1]
        return replace(cloud, below=below, above=above)

    def select(self, columns: Ints) -> Self:
        """The cloud of some of the columns."""
        columns = columns * (self.ends.size > 1)
        counts = np.diff(self.ends, prepend=0)[columns]
        ends = np.cumsum(counts)
        cells = np.repeat(self.ends[columns] - ends, counts) + np.arange(ends[-1])
        picked = {name: getattr(self, name)[cells] for name in ("level", "below", "above", "temperature")}
        levels = Levels(*(rows_of(each, columns) for each in vars(self.levels).values()))
        return replace(self, ends=ends, has_clear=self.has_clear[columns], levels=levels, **picked)


class Hydrometeor(NamedTuple):
    """Rain or one kind of frozen particle. Arrays are (column, level), upward.

    Attributes:
        mass: The mean over the grid box in kg m-3. It is 0 where there is none, and under the ground.
        mean_mass: Of one particle in kg, if the species takes a number.
    """

    mass: Floats
    mean_mass: Floats | None = None


class Cells(NamedTuple):
    """The hydrometeors in cells, by role, and the temperature there. All arrays have one shape."""

    temperature: Floats
    hydrometeors: Mapping[str, Hydrometeor]


class Layers(NamedTuple):
    """Each level's temperature, and how many m its layer reaches below and above it, as (column, level), upward."""

    temperature: Floats
    below: Floats
    above: Floats


@dataclass(frozen=True)
class Surface:
    """What lies under each column. Arrays are (column, 1), but for the emissivities.

    Attributes:
        temperature: Of its skin, in K.
        wind: At 10 m, in m s-1.
        salinity: In g kg-1.
        solid: The share that is land or sea ice.
        emissivity: The user's, as (column, 1) or as (column, channel × polarisation). None where it is computed.
        solid_emissivity: Likewise, for the land and the sea ice.
    """

    temperature: Floats
    wind: Floats
    salinity: Floats
    solid: Floats
    emissivity: Floats | None
    solid_emissivity: Floats | None


@dataclass(frozen=True)
class Column:
    """A slab of columns with all that is in them. In any array, one row may stand for all columns.

    Node 0 is the ground, nodes 1 to n are the levels, and then come the top edge and any air that tops it up. Step k
    joins the nodes k and k + 1, and so holds the upper half of layer k − 1 and the lower half of layer k. A level that
    is left out repeats its neighbour, so the step between the two has no length.

    Attributes:
        air: The gases at the nodes, (column, node).
        steps: The length of each step in m, (column, step).
        liquid: The cloud droplets.
        profile_top: (column, 1): the pressure at which the file's own air ends.
        low_end: What to say of that, if it is so low that most results depend on the top-up.
        layers: Where the call needs them.
        hydrometeors: The rain and the frozen particles, by role.
        cover: (column, 1): the share of the grid box into which the cloud and the hydrometeors are gathered.
        surface: For a view from above.
        observer: (column, 1): the node of an observer that is neither on the ground nor in space.
    """

    air: Air
    steps: Floats
    liquid: Cloud
    profile_top: Floats
    low_end: str = ""
    layers: Layers | None = None
    hydrometeors: Mapping[str, Hydrometeor] = field(default_factory=dict)
    cover: Floats = field(default_factory=lambda: np.ones((1, 1)))
    surface: Surface | None = None
    observer: Ints | None = None

    @property
    def levels(self) -> Levels:
        """How to put a result for each level back into the file's order."""
        return self.liquid.levels

    @property
    def count(self) -> int:
        """The number of columns."""
        return max(len(self.air.temperature), len(self.steps), self.liquid.ends.size, *map(len, self.layers or ()))

    @property
    def is_mixed(self) -> Bools:
        """(column, 1): whether it has any hydrometeors, or a clear part beside its cloud."""
        found = self.cover != 1
        for each in self.hydrometeors.values():
            found = found | (each.mass != 0).any(axis=1, keepdims=True)
        return found

    @property
    def heights(self) -> Floats:
        """Of the nodes above the ground, in m."""
        return np.cumsum(np.pad(self.steps, [(0, 0), (1, 0)]), axis=1)

    def select(self, columns: Ints) -> Self:
        """Some of the columns, each with a row of its own. The surface is left as it is."""

        def picked(arrays: Iterable[Any]) -> list[Any]:
            return [None if each is None else rows_of(each, columns) for each in arrays]

        names = ("steps", "profile_top", "cover", "observer")
        return replace(
            self,
            air=Air(*picked(vars(self.air).values())),
            liquid=self.liquid.select(columns),
            layers=self.layers and Layers(*picked(self.layers)),
            hydrometeors={role: Hydrometeor(*picked(each)) for role, each in self.hydrometeors.items()},
            **dict(zip(names, picked(getattr(self, name) for name in names), strict=True)),
        )


def rows_of(values: Array, columns: Ints) -> Array:
    """The rows of some columns, from an array in which one row may stand for all."""
    return values[columns * (len(values) > 1)]
