"""What follows from the cloud liquid alone. Results for columns are (channel, column)."""

from collections.abc import Callable

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.column import Cloud, Droplets, Levels
from xperm.columns.layers import Columns
from xperm.constants import DB_PER_NEPER
from xperm.engine.slabs import for_kernel
from xperm.materials.medium import Medium
from xperm.view import View

_CLOUDY_CELLS = 131_072


def listed(columns: Columns) -> Cloud:
    """The cloudy cells of columns, as a list."""
    from xperm.atmosphere.loops import gather_cloud

    layers, reading = columns.layers, columns.reading
    places = Levels(layers.rank, layers.included)
    if "liquid" not in columns.arrays:
        none = np.empty(0)
        return Cloud(np.zeros(1, np.intp), np.ones(1, bool), np.empty(0, np.int32), none, none, none, False, places)
    liquid, weight = columns.arrays["liquid"], columns.liquid_per(reading.coordinate) * np.ones((1, places.count))
    temperature = columns.arrays.get("temperature", np.full((1, places.count), np.nan, liquid.dtype))
    given = (liquid, temperature, weight, layers.below, layers.above, layers.rank, layers.included)
    count = max(map(len, given))
    ends, clear = np.empty(count, np.intp), np.empty(count, bool)
    for columns_held in (1 + count // 6, count):  # Most cells are clear, and new memory is slow.
        room = columns_held * places.count + 1
        level, cells = np.empty(room, np.int32), np.empty((3, room))
        size = gather_cloud(*map(for_kernel, given), ends, clear, level, cells)  # type: ignore[call-arg]
        if size >= 0:
            break
    below, above, kelvin = cells[:, :size]
    return Cloud(ends, clear, level[:size], below, above, kelvin, reading.skipna, places)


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
    """The liquid's zenith optical depth in each of the `steps` of a `Column`, as (channel, column, step)."""
    from xperm.atmosphere.loops import spread_cloud

    alpha = medium.mass_absorption(frequency[:, None], cloud.temperature, where=(cloud.below != 0) | (cloud.above != 0))
    out, level = np.zeros((frequency.size, cloud.ends.size, steps)), cloud.level.astype(np.intp)
    masses = map(np.ascontiguousarray, (cloud.below, cloud.above, alpha))
    spread_cloud(cloud.ends, cloud.has_clear, level, *masses, cloud.skipna, out)  # type: ignore[call-arg, arg-type]
    return out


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
