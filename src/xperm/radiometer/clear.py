"""Find the blocks of a record in which the sky is clear, and spread their offsets over time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from xperm.arrays import Array, Bools, Floats, Ints

BLOCK = pd.Timedelta(minutes=20)
MOST_LIQUID = 0.1  # kg m-2 before the correction, in a clear block
_MEAN, _FEWEST_MEANS = pd.Timedelta(minutes=2), 6
_QUIET = (0.1, 0.5)  # K: the range of the limit on a clear block's standard deviation
_SMOOTHING = 1.0  # h to either side


@dataclass(frozen=True)
class Blocks:
    """Stretches of 20 minutes.

    Attributes:
        start: When each starts.
        spectra: The brightness temperatures, or later the offsets, of each, as (block, channel).
        sample: For each, the index of one of its samples.
        infrared: The warmest reading of the infrared thermometer in each, or NaN.
    """

    start: Array
    spectra: Floats
    sample: Ints
    infrared: Floats

    @property
    def middle(self) -> Array:
        """The time in the middle of each."""
        return self.start + (BLOCK / 2).to_numpy()

    def select(self, where: Bools) -> Self:
        """Some of the blocks."""
        return type(self)(*(each[where] for each in vars(self).values()))


def quiet_blocks(times: Array, tb: Floats, window: int, zenith: Bools, spoiled: Bools, infrared: Floats) -> Blocks:
    """The blocks in which the channel `window` at the `zenith` is at its steadiest, and nothing is `spoiled`.

    The arrays have the samples along their first axis.
    """
    index = pd.DatetimeIndex(times)
    means = pd.DataFrame(tb[zenith].astype(float)).groupby(index[zenith].floor(_MEAN)).mean()
    groups = means.groupby(pd.DatetimeIndex(means.index).floor(BLOCK))
    scatter = groups[window].std()[groups[window].count() >= _FEWEST_MEANS]
    others = pd.DataFrame({"sample": np.arange(len(times)), "spoiled": spoiled, "infrared": infrared})
    others = others.groupby(index.floor(BLOCK)).agg({"sample": "first", "spoiled": "any", "infrared": "max"})
    limit = np.clip(2 * scatter.quantile(0.2), *_QUIET)
    starts = scatter.index[(scatter < limit).to_numpy() & ~others["spoiled"][scatter.index].to_numpy(bool)]
    kept = others.loc[starts]
    return Blocks(
        starts.to_numpy(), groups.mean().loc[starts].to_numpy(), kept["sample"].to_numpy(), kept["infrared"].to_numpy()
    )


def offsets_at(times: Array, clear: Blocks) -> Floats:
    """The offsets as (time, channel): the median of those within an hour of each block, and linear between blocks."""
    at, known = _hours(times, clear), _hours(clear.middle, clear)
    out = np.zeros((len(times), clear.spectra.shape[1]))
    for k, offsets in enumerate(clear.spectra.T):
        hours, values = known[~np.isnan(offsets)], offsets[~np.isnan(offsets)]
        if hours.size:
            first, last = (np.searchsorted(hours, hours + side * (_SMOOTHING + 1e-6)) for side in (-1, 1))
            out[:, k] = np.interp(at, hours, [np.median(values[i:j]) for i, j in zip(first, last, strict=True)])
    return out


def hours_away(times: Array, clear: Blocks) -> Floats:
    """How far each time is from the nearest clear block: 0 inside one, and infinite without any."""
    if not clear.start.size:
        return np.full(len(times), np.inf)
    at, known = _hours(times, clear), _hours(clear.middle, clear)
    after = np.searchsorted(known, at).clip(max=known.size - 1)
    nearest = np.minimum(abs(known[after] - at), abs(known[np.maximum(after - 1, 0)] - at))
    return np.maximum(nearest - BLOCK / 2 / pd.Timedelta(hours=1), 0).round(9)  # A block's first sample is inside it.


def _hours(times: Array, clear: Blocks) -> Floats:
    return (times - (clear.start[0] if clear.start.size else np.datetime64("2000"))) / np.timedelta64(1, "h")
