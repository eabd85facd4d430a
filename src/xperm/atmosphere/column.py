"""What the physics takes. All is in SI units, and levels count upward, whatever the file's order and measures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xperm.arrays import Bools, Floats, Ints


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


@dataclass(frozen=True)
class Path:
    """A vertical path through the gases. Arrays are (column, node), and one row may stand for all columns.

    Node 0 is the ground, nodes 1 to n are the levels, and then come the top edge and any air that tops it up.
    A level that is left out repeats its neighbour, so the step between the two has no length.
    """

    pressure: Floats
    temperature: Floats
    vapour_density: Floats
    steps: Floats  # (column, node - 1): the distance to the next node

    @property
    def air(self) -> Air:
        """The air at the nodes."""
        return Air(self.pressure, self.temperature, self.vapour_density)

    def select(self, columns: Ints) -> Self:
        """The path through some of the columns."""
        picked = {name: each[columns if len(each) > 1 else 0 * columns] for name, each in vars(self).items()}
        return replace(self, **picked)


@dataclass(frozen=True)
class Atmosphere:
    """The gases and the cloud in a slab of columns, from the ground up."""

    path: Path
    cloud: Cloud

    @property
    def levels(self) -> Levels:
        """How to put a result for each level back into the file's order."""
        return self.cloud.levels


@dataclass(frozen=True)
class Particles:
    """The rain and the frozen particles in cells. Arrays are (column, level), upward, and each has all its rows.

    Attributes:
        temperature: In K.
        contents: By role, the mean over the grid box in kg m-3. It is 0 where there are none, and under the ground.
        depths: How far each layer reaches below and above its level, in m. Single cells have none.
    """

    temperature: Floats
    contents: Mapping[str, Floats]
    depths: tuple[Floats, ...] = ()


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
class Weather:
    """A slab of columns with all that is in them.

    Attributes:
        cloud: The liquid.
        particles: The rain and the frozen particles.
        path: The gases, if they count.
        cover: (column, 1): the share of the grid box into which the cloud and the particles are gathered.
        surface: For the view from space.
    """

    cloud: Cloud
    particles: Particles
    path: Path | None
    cover: Floats
    surface: Surface | None = None

    @property
    def levels(self) -> Levels:
        """How to put a result for each level back into the file's order."""
        return self.cloud.levels
