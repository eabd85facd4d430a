"""The passbands and the polarisations of an instrument's channels."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from xperm.arrays import Array, Floats, Ints
from xperm.constants import EARTH_RADIUS

POLARISATIONS = ("V", "H", "QV", "QH", "RC", "")  # The last two are the mean of V and H.
_GAUSS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Bands:
    """A channel is the mean of the brightness temperature at its nodes: three Gauss nodes in each of its bands.

    Attributes:
        frequency: In GHz, each once.
        node: The nodes of each channel in turn, as indices into `frequency`.
        channel: The channel of each of these.
        weight: Its share of that channel.
        polarisation: For each channel, one of `POLARISATIONS`.
        orbit_height: In m, for an instrument whose polarisation turns as it scans.
    """

    frequency: Floats
    node: Ints
    channel: Ints
    weight: Floats
    polarisation: Array
    orbit_height: float = 0.0

    @classmethod
    def of(cls, centre: Floats, offsets: Floats, width: Floats, polarisation: Array, orbit_height: float) -> Self:
        """For bands of this `width` at `centre` ± each of the `offsets`, which are (channel, 2). All are in GHz."""
        rows = []
        for k in range(centre.size):
            sides = itertools.product(*((-each, each) for each in offsets[k] if each))
            middles = [centre[k] + sum(side) for side in sides]
            within = list(zip(*_GAUSS, strict=True)) if width[k] else [(0.0, 2.0)]
            rows += [(f + x * width[k] / 2, k, w / 2 / len(middles)) for f in middles for x, w in within]
        every, channel, weight = np.array(rows).T
        frequency, node = np.unique(every, return_inverse=True)
        return cls(frequency, node, channel.astype(np.intp), weight, polarisation, orbit_height)

    @classmethod
    def plain(cls, frequency: Floats) -> Self:
        """Channels of one frequency each."""
        each = np.arange(frequency.size)
        return cls(frequency, each, each, np.ones(each.size), np.full(each.size, ""))

    def mean(self, values: Floats) -> Floats:
        """For each channel, from values whose first axis follows `node`."""
        weighted = values * self.weight.reshape(-1, *(1,) * (values.ndim - 1))
        return np.add.reduceat(weighted, np.flatnonzero(np.diff(self.channel, prepend=-1)))

    def vertical_share(self, incidence: Floats) -> Floats:
        """The share of V in each channel, at angles in degrees at the ground, as (column, channel)."""
        turned = (np.sin(np.deg2rad(incidence)) / (1 + self.orbit_height / EARTH_RADIUS)) ** 2  # sin² of the scan angle
        shares = (1.0, 0.0, 1 - turned, turned)
        return np.select([self.polarisation == each for each in POLARISATIONS[:4]], shares, 0.5)
