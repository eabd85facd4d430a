"""Give an observer aloft a node of its own, so that every solver can start or end there."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from xperm.arrays import Bools, Floats, Ints
from xperm.atmosphere.column import Air, Cloud, Column, Hydrometeor, Layers
from xperm.columns.layers import at


def height_at(column: Column, pressure: Floats) -> Floats:
    """The height above the ground at these pressures, (column, 1). It is negative under the ground."""
    logs, heights, wanted = -np.log(column.air.pressure), column.heights, -np.log(pressure)
    step = np.clip((logs < wanted).sum(axis=1, keepdims=True) - 1, 0, logs.shape[1] - 2)
    low, high = at(logs, step), at(logs, step + 1)
    within = at(heights, step) + at(column.steps, step) * np.where(high > low, (wanted - low) / (high - low), 0)
    under = 8000 * (wanted - logs[:, :1])
    return np.where(under <= 0, under, np.where(wanted >= logs[:, -1:], np.inf, within + 0 * under))


def position(column: Column, height: Floats) -> tuple[Ints, Floats]:
    """The step in which each of these heights lies, and the share of that step which is under it."""
    step = np.minimum((column.heights[:, 1:] < height).sum(axis=1, keepdims=True), column.steps.shape[1] - 1)
    length = at(column.steps, step)
    way = np.clip(np.where(length > 0, (height - at(column.heights, step)) / length, 0.0), 0, 1)
    return step, np.where(np.isnan(height), np.nan, way)


def with_observer(column: Column, height: Floats) -> Column:
    """The same column with one more node and level, at these heights above the ground, (column, 1).

    The air there is interpolated, and the layer in which it lies is cut in two. A missing height makes its column NaN.
    """
    column = column.select(np.arange(max(column.count, len(height))))
    assert column.layers is not None
    step, way = position(column, height)
    length = at(column.steps, step)
    steps = _inserted(column.steps, step, way * length)
    np.put_along_axis(steps, step + 1, (1 - way) * length, axis=1)

    def between(values: Floats, is_exponential: bool = True) -> Floats:
        low, high = at(values, step), at(values, step + 1)
        new = np.where(is_exponential & (low > 0) & (high > 0), low * (high / low) ** way, low + way * (high - low))
        return _inserted(values, step + 1, new)

    given = {name: each for name, each in vars(column.air).items() if each is not None}
    air = Air(**{name: between(each, name != "temperature") for name, each in given.items()})
    cut = Cut.of(column.layers, step, way)
    hydrometeors = {
        name: Hydrometeor(*(cut.copied(values) for values in each if values is not None))
        for name, each in column.hydrometeors.items()
    }
    layers = Layers(cut.copied(column.layers.temperature), *cut.halves(column.layers))
    return replace(
        column,
        air=air,
        steps=steps,
        liquid=cut.cloud(column.liquid),
        layers=layers,
        hydrometeors=hydrometeors,
        observer=step + 1,
    )


def _inserted(values: Floats, place: Ints, new: Floats) -> Floats:
    """With a `new` value at this place in each column."""
    index = np.arange(values.shape[1] + 1)
    return np.where(index == place, new, at(values, index - (index >= np.maximum(place, 1))))


class Cut(NamedTuple):
    """Step k holds the upper half of layer k − 1 and the lower half of layer k. The new level takes a piece of one.

    Attributes:
        level: (column, 1): the index of the new level.
        host: That of the layer which is cut, before the new one is added.
        piece: The share of the host's half that lies beyond the observer, and goes to the new level.
        boundary: The share of the step that belongs to the lower of its two layers.
    """

    level: Ints
    host: Ints
    piece: Floats
    boundary: Floats

    @classmethod
    def of(cls, layers: Layers, step: Ints, way: Floats) -> Self:
        count = layers.below.shape[1]
        level = np.minimum(step, count)
        upper, lower = (
            at(np.pad(layers.above, [(0, 0), (1, 0)]), level),
            at(np.pad(layers.below, [(0, 0), (0, 1)]), level),
        )
        reach = np.where(step > count, 1, np.nan_to_num(way)) * (upper + lower)
        is_in_the_lower = (reach < upper) | (level == count)
        piece = np.where(is_in_the_lower, 1 - reach / upper, (reach - upper) / lower)
        return cls(level, level - is_in_the_lower, np.nan_to_num(piece), upper / (upper + lower))

    def copied(self, values: Floats) -> Floats:
        """What the levels have, where the new one has its host's."""
        return _inserted(values, self.level, at(values, self.host))

    @staticmethod
    def shares(host: Bools, new: Bools, is_under: Bools, piece: Floats) -> tuple[Floats, Floats]:
        """The factors on the two halves of each level. `is_under` tells if the host is under the new one."""
        cut, other = np.where(new, piece, np.where(host, 1 - piece, 1)), 1.0 - new
        return np.where(is_under, other, cut), np.where(is_under, cut, other)

    def halves(self, layers: Layers) -> tuple[Floats, Floats]:
        """How far each layer now reaches below and above its level."""
        index, is_under = np.arange(layers.below.shape[1] + 1), self.host < self.level
        below, above = self.shares(index == self.host + ~is_under, index == self.level, is_under, self.piece)
        return below * self.copied(layers.below), above * self.copied(layers.above)

    def cloud(self, cloud: Cloud) -> Cloud:
        """The list of cloudy cells, in which the host comes twice."""
        is_host = cloud.level == self.host[cloud.column, 0]
        cell = np.repeat(np.arange(is_host.size), 1 + is_host)
        column, is_new = cloud.column[cell], np.diff(cell, prepend=-1) == 0
        level, is_under = self.level[column, 0], (self.host < self.level)[column, 0]
        below, above = self.shares(is_host[cell], is_new, is_under, self.piece[column, 0])
        return replace(
            cloud,
            ends=np.cumsum(np.bincount(column, minlength=cloud.ends.size)),
            level=np.where(is_new, level, cloud.level[cell] + (cloud.level[cell] >= level)),
            below=below * cloud.below[cell],
            above=above * cloud.above[cell],
            temperature=cloud.temperature[cell],
        )
