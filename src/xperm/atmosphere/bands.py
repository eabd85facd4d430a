"""The passbands and the polarisations of an instrument's channels."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import leggauss

from xperm.arrays import Array, Bools, Floats, Ints
from xperm.atmosphere.gases.lines import line_centres
from xperm.constants import EARTH_RADIUS

POLARISATIONS = ("V", "H", "QV", "QH", "RC", "")  # The last two are the mean of V and H.
_CORE = 0.001  # GHz: about the width of a line in the mesosphere


@dataclass(frozen=True)
class Bands:
    """A channel is the mean of the brightness temperature at its nodes, which lie closer together near a line.

    Attributes:
        frequency: In GHz, each once.
        node: The nodes of each channel in turn, as indices into `frequency`.
        channel: The channel of each of these.
        weight: Its share of that channel.
        polarisation: For each channel, one of `POLARISATIONS`.
        orbit_height: In m, for an instrument whose polarisation turns as it scans.
        labels: What an instrument calls its channels.
    """

    frequency: Floats
    node: Ints
    channel: Ints
    weight: Floats
    polarisation: Array
    orbit_height: float = 0.0
    labels: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, centre: Floats, offsets: Floats, width: Floats, polarisation: Array, orbit_height: float, is_coarse: bool
    ) -> Self:
        """For bands of this `width` at `centre` ± each of the `offsets`, which are (channel, 2). All are in GHz.

        With `is_coarse` each band has three nodes, whatever lines are in it.
        """
        rows = []
        for k in range(centre.size):
            sides = itertools.product(*((-each, each) for each in offsets[k] if each))
            middles = [centre[k] + sum(side) for side in sides]
            rows += [(f, k, w / len(middles)) for middle in middles for f, w in _nodes(middle, width[k], is_coarse)]
        every, channel, weight = np.array(rows).T
        frequency, node = np.unique(every, return_inverse=True)
        return cls(frequency, node, channel.astype(np.intp), weight, polarisation, orbit_height)

    @classmethod
    def plain(cls, frequency: Floats) -> Self:
        """Channels of one frequency each."""
        each = np.arange(frequency.size)
        return cls(frequency, each, each, np.ones(each.size), np.full(each.size, ""))

    @property
    def names(self) -> Sequence[str]:
        """Each channel, for a message."""
        return self.labels or [f"{each:g} GHz" for each in self.frequency]

    def select(self, channels: Bools) -> Self:
        """Some of the channels."""
        kept = channels[self.channel]
        used, node = np.unique(self.node[kept], return_inverse=True)
        channel = np.cumsum(channels)[self.channel[kept]] - 1
        labels, polarisation = tuple(itertools.compress(self.labels, channels)), self.polarisation[channels]
        return type(self)(
            self.frequency[used], node, channel, self.weight[kept], polarisation, self.orbit_height, labels
        )

    def mean(self, values: Floats) -> Floats:
        """For each channel, from values whose first axis follows `node`."""
        weighted = values * self.weight.reshape(-1, *(1,) * (values.ndim - 1))
        return np.add.reduceat(weighted, np.flatnonzero(np.diff(self.channel, prepend=-1)))

    def vertical_share(self, incidence: Floats) -> Floats:
        """The share of V in each channel, at angles in degrees at the ground, as (column, channel)."""
        turned = (np.sin(np.deg2rad(incidence)) / (1 + self.orbit_height / EARTH_RADIUS)) ** 2  # sin² of the scan angle
        shares = (1.0, 0.0, 1 - turned, turned)
        return np.select([self.polarisation == each for each in POLARISATIONS[:4]], shares, 0.5)


@functools.lru_cache(maxsize=1024)
def _nodes(middle: float, width: float, is_coarse: bool) -> list[tuple[float, float]]:
    """The frequencies in one band, with their shares. Near a line they are Gauss nodes in ln of the distance to it."""
    if not width:
        return [(middle, 1.0)]
    low, high, lines = middle - width / 2, middle + width / 2, line_centres()
    if is_coarse or not (abs(lines - middle) < width).any():
        return [(middle + x * width / 2, w / 2) for x, w in zip(*leggauss(3), strict=True)]
    cuts = np.concatenate([lines, (lines[1:] + lines[:-1]) / 2])
    nodes: list[tuple[float, float]] = []
    for start, end in itertools.pairwise(sorted({low, high, *cuts[(cuts > low) & (cuts < high)]})):
        line = lines[abs(lines - (start + end) / 2).argmin()]
        first, last = (math.log(abs(each - line) + _CORE) for each in (start, end))
        x, w = leggauss(max(3, math.ceil(1.5 * abs(last - first))))
        distance = np.exp(first + (x + 1) / 2 * (last - first))
        frequency = line + math.copysign(1, start + end - 2 * line) * (distance - _CORE)
        nodes += zip(frequency, w * distance / (w @ distance) * (end - start) / width, strict=True)
    return nodes
