"""What follows from the cloud liquid alone. Results for columns are (channel, column)."""

from collections.abc import Callable

import numpy as np

from xperm.arrays import Bools, Floats
from xperm.atmosphere.records import Cloud, Droplets
from xperm.constants import DB_PER_NEPER
from xperm.materials.medium import Medium
from xperm.view import View

_CLOUDY_CELLS = 131_072


def absorption(droplets: Droplets, view: View, medium: Medium) -> Floats:
    """α_L times the liquid water content, in m-1."""
    out = medium.mass_absorption(view.frequency, droplets.temperature, where=droplets.content > 0)
    out *= droplets.content
    return out


def specific_attenuation(droplets: Droplets, view: View, medium: Medium) -> Floats:
    """The absorption in dB km-1."""
    return absorption(Droplets(1000 * DB_PER_NEPER * droplets.content, droplets.temperature), view, medium)


def water_path(cloud: Cloud) -> Floats:
    """The mass of liquid in each column, in kg m-2."""
    return _weighted_sum(cloud, lambda kelvin: np.ones((1, kelvin.size)))


def mean_temperature(cloud: Cloud) -> Floats:
    """The temperature of each column's liquid, weighted by its mass, in K."""
    weighted, total = _weighted_sum(cloud, lambda kelvin: np.stack([kelvin, 1 + 0 * kelvin]))
    return (weighted / total)[None]


def optical_depth(cloud: Cloud, view: View, medium: Medium) -> Floats:
    """The optical depth of each column's liquid, along the view."""
    zenith = _weighted_sum(cloud, lambda kelvin: medium.mass_absorption(view.frequency[:, None], kelvin))
    return zenith * view.air_mass[:, 0]


def step_depths(cloud: Cloud, frequency: Floats, medium: Medium, steps: int) -> Floats:
    """The liquid's zenith optical depth in each of the `steps` of a `Path`, as (channel, column, step).

    Step k ends at level k, and so holds the upper half of the layer below and the lower half of that level's own.
    """
    (below, above, is_unknown), column = cell_depths(cloud, frequency, medium), cloud.column
    out = np.zeros((frequency.size, cloud.ends.size, steps))
    out[:, is_unknown] = np.nan
    out[:, column, cloud.level] += below
    out[:, column, cloud.level + 1] += above
    return out


def cell_depths(cloud: Cloud, frequency: Floats, medium: Medium) -> tuple[Floats, Floats, Bools]:
    """The optical depths below and above each cell's level, as (channel, cell), and the columns with no valid cell."""
    below = above = np.empty((frequency.size, 0))
    is_unknown = np.zeros(cloud.ends.size, bool)
    if cloud.level.size:  # Otherwise the model is not asked, so its limits do not bind a clear sky.
        alpha = medium.mass_absorption(
            frequency[:, None], cloud.temperature, where=(cloud.below > 0) | (cloud.above > 0)
        )
        below, above = alpha * cloud.below, alpha * cloud.above
    if cloud.skipna:
        valid = ~np.isnan(below + above)
        below, above = np.where(valid, below, 0.0), np.where(valid, above, 0.0)
        is_unknown = ~cloud.has_clear & (np.bincount(cloud.column, valid[0], cloud.ends.size) == 0)
    return np.ascontiguousarray(below), np.ascontiguousarray(above), is_unknown


def _weighted_sum(cloud: Cloud, factors: Callable[[Floats], Floats]) -> Floats:
    """Σ liquid mass · factor, as (factor, column). `factors` gets the temperatures of the cloudy cells alone."""
    from xperm.atmosphere.loops import sum_cloud

    # A few columns at a time, so that the factors of all channels stay in the cache.
    sums, first, start = [], 0, 0
    while first < cloud.ends.size:
        last = max(first + 1, int(np.searchsorted(cloud.ends, start + _CLOUDY_CELLS, side="right")))
        stop = cloud.ends[last - 1]
        mass = cloud.below[start:stop] + cloud.above[start:stop]
        values = np.ascontiguousarray(factors(cloud.temperature[start:stop]))
        sums.append(np.empty((len(values), last - first)))
        sum_cloud(cloud.ends[first:last] - start, cloud.has_clear[first:last], mass, values, cloud.skipna, sums[-1])
        first, start = last, stop
    return sums[0] if len(sums) == 1 else np.hstack(sums)
