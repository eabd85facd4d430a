"""Make the checks of a slab of columns. A check returns what it corrects, and changes nothing in place."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from xperm.arrays import Chunk, Floats
from xperm.atmosphere.cloud import listed
from xperm.atmosphere.column import Cloud
from xperm.atmosphere.particles.contents import frozen_apart
from xperm.atmosphere.surface import SEA
from xperm.checks import cells, gaps, levels, sounding, surface
from xperm.checks.findings import Witness
from xperm.columns.layers import Columns
from xperm.columns.sounding import Sounding
from xperm.materials.sea_water.roughness import Roughness
from xperm.moist_air import MoistAir
from xperm.roles import Reading

Air = TypeVar("Air", bound=MoistAir)
# How much a call needs: the layers and what is in them; their gases too; the air up to space; and the surface too.
Extent = Literal["layers", "profile", "sky", "scene"]

_OF_THE_LEVELS = (
    levels.ground_above_any_mountain,
    levels.misplaced_fills,
    levels.second_leg,
    levels.buried_rows,
    levels.flat_columns,
    levels.levels_outside_their_layers,
    levels.hectopascals,
    levels.depth_of_the_column,
    levels.dense_cloud,
)
_WITH_GASES = (cells.zero_pressure, cells.hot_air, *_OF_THE_LEVELS, levels.supersaturation)
_OF_THE_AIR = (
    gaps.gaps_in_the_air,
    gaps.sensors_in_turn,
    sounding.heights_against_pressures,
    sounding.temperature_spikes,
    sounding.dry_air,
    sounding.starts_aloft,
)


class Screened(NamedTuple):
    """A slab in which what cannot be right is missing.

    Attributes:
        columns: As the file has them.
        cloud: Their cloudy cells.
        air: Their gases from the ground up, if the call needs those.
        solid: The share of the surface that is not open water, if it needs that.
    """

    columns: Columns
    cloud: Cloud
    air: Sounding | None = None
    solid: Floats | None = None


def after(checks: Iterable[Callable[[Air, Witness], Chunk | None]], air: Air, witness: Witness) -> Air:
    """The air with the corrections of these checks. Each sees what the ones before it have left."""
    for check in checks:
        air = air.corrected(check(air, witness))
    return air


def screen(chunk: Chunk, reading: Reading, witness: Witness, extent: Extent, sea: Roughness = SEA) -> Screened:
    """Every check that a call of this extent needs."""
    columns, air, solid = Columns(chunk, reading), None, None
    if extent == "layers":
        columns = after((*_OF_THE_LEVELS, levels.stretched_cloud), columns, witness)
    else:
        columns = after(_WITH_GASES, columns, witness)
        air = Sounding(columns)
        for check in _OF_THE_AIR:
            air = air.without(check(air, witness))
        if extent == "scene" and "emissivity" not in chunk:
            solid = surface.land_and_ice(chunk, air.temperature[:, :1], witness)
            surface.beyond_the_rough_sea(chunk, solid, witness, sea.name, sea.windiest, sea.steepest)
            surface.above_the_band(chunk, solid, witness, sea.name, sea.band[1])
        if extent == "scene":
            surface.grazing(chunk, witness)
    if reading.particles:
        columns = frozen_apart(after([cells.temperature_of_particles], columns, witness))
        columns = after([gaps.gaps_in_the_particles], columns, witness)
    cloud = listed(after([gaps.gaps_in_the_cloud], columns, witness))
    kelvin = cells.impossible_cloud_temperature(np.asarray(cloud.temperature), witness)
    return Screened(columns, replace(cloud, temperature=kelvin), air, solid)
