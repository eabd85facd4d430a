"""Stage 3: turn a chunk into the record that the physics takes.

The order of the levels, the measures of liquid and humidity, and the ground are settled here and nowhere else.
"""

import numpy as np

from xperm.arrays import Chunk, span
from xperm.atmosphere.layers import Columns
from xperm.atmosphere.path import topped_up, trace_path
from xperm.atmosphere.records import Air, Atmosphere, Cloud, Droplets, Levels
from xperm.engine.slabs import for_kernel
from xperm.moist_air import MoistAir, check_kelvin
from xperm.roles import Reading


def droplets(chunk: Chunk, reading: Reading) -> Droplets:
    """The liquid water content of each cell. Negative liquid counts as none."""
    air, liquid = MoistAir(chunk, reading), chunk["liquid"]
    return Droplets(np.where(liquid <= 0, 0.0, liquid * np.asarray(air.liquid_per("height"))), air.temperature)


def air(chunk: Chunk, reading: Reading) -> Air:
    """The gases in each cell."""
    moist = MoistAir(chunk, reading)
    check_kelvin(span(moist.temperature)[0])
    return Air(chunk["pressure"], moist.temperature, moist.vapour_density)


def cloud(chunk: Chunk, reading: Reading) -> Cloud:
    """The liquid in a slab of columns."""
    return _gather(Columns(chunk, reading))


def profile(chunk: Chunk, reading: Reading) -> Atmosphere:
    """The gases and the liquid between the ends of the profile."""
    columns = Columns(chunk, reading)
    return Atmosphere(trace_path(columns), _gather(columns))


def atmosphere(chunk: Chunk, reading: Reading) -> Atmosphere:
    """The gases and the liquid from the ground to space."""
    given = profile(chunk, reading)
    return Atmosphere(topped_up(given.path), given.cloud)


def _gather(columns: Columns) -> Cloud:
    from xperm.atmosphere.loops import gather_cloud

    layers, reading = columns.layers, columns.reading
    levels = Levels(layers.rank, layers.included)
    if "liquid" not in columns.arrays:
        none = np.empty(0)
        return Cloud(np.zeros(1, np.intp), np.ones(1, bool), np.empty(0, np.int32), none, none, none, False, levels)
    liquid, weight = columns.arrays["liquid"], columns.liquid_per(reading.coordinate) * np.ones((1, levels.count))
    temperature = columns.arrays.get("temperature", np.full((1, levels.count), np.nan, liquid.dtype))
    given = (liquid, temperature, weight, layers.below, layers.above, layers.rank, layers.included)
    count = max(map(len, given))
    ends, clear = np.empty(count, np.intp), np.empty(count, bool)
    for columns_held in (1 + count // 6, count):  # Most cells are clear, and new memory is slow.
        room = columns_held * levels.count + 1
        level, cells = np.empty(room, np.int32), np.empty((3, room))
        size = gather_cloud(*map(for_kernel, given), ends, clear, level, cells)  # type: ignore[call-arg]
        if size >= 0:
            break
    below, above, kelvin = cells[:, :size]
    check_kelvin(span(kelvin)[0], "water", 100.0)
    return Cloud(ends, clear, level[:size], below, above, kelvin, reading.skipna, levels)
