"""Stage 3: turn a chunk into the record that the physics takes.

The order of the levels, the measures of liquid and humidity, and the ground are settled here and nowhere else.
"""

import numpy as np

from xperm.arrays import Chunk
from xperm.atmosphere.path import trace_path
from xperm.atmosphere.records import Air, Atmosphere, Cloud, Droplets, Levels
from xperm.checks import cells, gaps, levels, sounding
from xperm.checks.findings import Witness
from xperm.columns.layers import Columns
from xperm.columns.sounding import Sounding
from xperm.engine.slabs import for_kernel
from xperm.moist_air import MoistAir
from xperm.roles import Reading


def droplets(chunk: Chunk, reading: Reading, witness: Witness) -> Droplets:
    """The liquid water content of each cell. Negative liquid counts as none."""
    air = MoistAir(chunk, reading)
    kelvin = cells.impossible_cloud_temperature(chunk["temperature"], witness, chunk["liquid"] > 0)
    air.replace("temperature", kelvin)
    if "pressure" in chunk:
        cells.hectopascals(air, witness, in_columns=False)
    liquid = air.arrays["liquid"]
    return Droplets(np.where(liquid <= 0, 0.0, liquid * np.asarray(air.liquid_per("height"))), air.temperature)


def air(chunk: Chunk, reading: Reading, witness: Witness) -> Air:
    """The gases in each cell."""
    moist = MoistAir(chunk, reading)
    cells.hot_air(moist, witness)
    cells.hectopascals(moist, witness, in_columns=False)
    cells.supersaturation(moist, witness)
    return Air(chunk["pressure"], moist.temperature, moist.vapour_density)


def cloud(chunk: Chunk, reading: Reading, witness: Witness) -> Cloud:
    """The liquid in a slab of columns."""
    columns = checked(Columns(chunk, reading), witness)
    levels.stretched_cloud(columns, witness)
    return gather(columns, witness)


def profile(chunk: Chunk, reading: Reading, witness: Witness) -> Atmosphere:
    """The gases and the liquid between the ends of the profile."""
    air = checked_air(Columns(chunk, reading), witness)
    return Atmosphere(trace_path(air), gather(air.columns, witness))


def atmosphere(chunk: Chunk, reading: Reading, witness: Witness) -> Atmosphere:
    """The gases and the liquid from the ground to space."""
    air = checked_air(Columns(chunk, reading), witness)
    sounding.ends_low(air, witness)
    return Atmosphere(trace_path(air, to_space=True), gather(air.columns, witness))


def checked(columns: Columns, witness: Witness) -> Columns:
    """The columns, after the checks that every quantity of columns needs."""
    levels.ground_above_any_mountain(columns, witness)
    if columns.layers.is_shuffled.any():
        levels.misplaced_fills(columns, witness, columns.reading.coordinate)
        levels.second_leg(columns, witness)
    if columns.reading.coordinate == "height" and "pressure" in columns.arrays:
        levels.misplaced_fills(columns, witness, "pressure")
    levels.buried_rows(columns, witness)
    levels.flat_columns(columns, witness)
    levels.levels_outside_their_layers(columns, witness)
    if columns.reading.coordinate == "pressure" or columns.arrays.keys() >= {"humidity", "pressure"}:
        cells.hectopascals(columns, witness, in_columns=True)
    if columns.reading.coordinate == "height":
        levels.depth_of_the_column(columns, witness)
    levels.dense_cloud(columns, witness)
    return columns


def checked_air(columns: Columns, witness: Witness) -> Sounding:
    """The air of the columns, after the checks that the gases need."""
    cells.zero_pressure(columns, witness)
    cells.hot_air(columns, witness)
    cells.supersaturation(checked(columns, witness), witness, columns.layers.included)
    air = Sounding(columns)
    if columns.reading.skipna:
        gaps.gaps_in_the_air(air, witness)
    else:
        gaps.sensors_in_turn(columns, witness)
    for check in (
        sounding.heights_against_pressures,
        sounding.temperature_spikes,
        sounding.dry_air,
        sounding.starts_aloft,
    ):
        check(air, witness)
    return air


def gather(columns: Columns, witness: Witness) -> Cloud:
    """The cloudy cells of checked columns, as a list."""
    from xperm.atmosphere.loops import gather_cloud

    if columns.reading.skipna and "liquid" in columns.arrays:
        gaps.gaps_in_the_cloud(columns, witness)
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
        level, listed = np.empty(room, np.int32), np.empty((3, room))
        size = gather_cloud(*map(for_kernel, given), ends, clear, level, listed)  # type: ignore[call-arg]
        if size >= 0:
            break
    below, above, kelvin = listed[:, :size]
    kelvin = cells.impossible_cloud_temperature(kelvin, witness)
    return Cloud(ends, clear, level[:size], below, above, kelvin, reading.skipna, places)
