"""Stage 3 for rain and frozen particles: their contents, the share of the sky that they cover, and the surface."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from xperm.arrays import Chunk, Floats
from xperm.atmosphere import prepare
from xperm.atmosphere.path import trace_path
from xperm.atmosphere.records import Particles, Path, Surface, Weather
from xperm.checks import cells, sounding, surface
from xperm.checks.findings import Witness
from xperm.columns.layers import Columns, at
from xperm.constants import GRAVITY, MELTING
from xperm.moist_air import MoistAir
from xperm.roles import ON_LEVELS, Reading

_LEAST_COVER = 0.05
# WSM6's spheres: the density, c and d of the fall speed cD^d, the intercept, and its growth for each K of cold
_FALLING = {"rain": (1000, 841.9, 0.8, 8e6, 0), "falling_snow": (100, 11.72, 0.41, 2e6, 0.12)}


def single_cells(chunk: Chunk, reading: Reading, witness: Witness) -> Particles:
    """The particles in each cell."""
    air = MoistAir(chunk, reading)
    if "pressure" in chunk:
        cells.hectopascals(air, witness, in_columns=False)
    contents = _contents(air, witness)
    kelvin, *filled = (np.array(each) for each in np.broadcast_arrays(air.temperature, *contents.values()))
    return Particles(kelvin, dict(zip(contents, filled, strict=True)))


def layers(chunk: Chunk, reading: Reading, witness: Witness) -> Weather:
    """The particles and any liquid in each layer, without the gases."""
    return _weather(prepare.checked(Columns(chunk, reading), witness), None, witness)


def profile(chunk: Chunk, reading: Reading, witness: Witness) -> Weather:
    """The same with the gases, between the ends of the profile."""
    air = prepare.checked_air(Columns(chunk, reading), witness)
    return _weather(air.columns, trace_path(air), witness)


def whole_sky(chunk: Chunk, reading: Reading, witness: Witness) -> Weather:
    """The same from the ground to space."""
    air = prepare.checked_air(Columns(chunk, reading), witness)
    sounding.ends_low(air, witness)
    return _weather(air.columns, trace_path(air, to_space=True), witness)


def whole_scene(chunk: Chunk, reading: Reading, witness: Witness) -> Weather:
    """The same with the surface."""
    weather = whole_sky(chunk, reading, witness)
    assert weather.path is not None
    skin = chunk.get("skin_temperature", weather.path.temperature[:, :1])
    wind, salinity = (chunk.get(name, np.full((1, 1), usual)) for name, usual in (("wind", 0.0), ("salinity", 35.0)))
    solid = np.zeros((1, 1)) if "emissivity" in chunk else surface.land_and_ice(chunk, witness)
    if "emissivity" not in chunk:
        surface.beyond_the_rough_sea(chunk, solid, witness)
    given = chunk.get("emissivity"), chunk.get("land_emissivity")
    return replace(weather, surface=Surface(skin.astype(float), wind.astype(float), salinity, solid, *given))


def _weather(columns: Columns, path: Path | None, witness: Witness) -> Weather:
    contents, layers = _contents(columns, witness), columns.layers
    per_unit = 1.0 if columns.reading.coordinate == "height" else 1 / (GRAVITY * columns.density)
    depths = [np.where(layers.included, each * per_unit, 0) for each in (layers.below, layers.above)]
    for role, content in contents.items():
        contents[role] = np.where(layers.included, content, 0)
        if columns.reading.skipna:
            contents[role] = cells.skipped_particles(contents[role], columns.temperature + sum(depths), role, witness)
    count = max(len(each) for each in (*columns.arrays.values(), *depths) if each.ndim == 2)

    def upward(values: Floats) -> Floats:
        ordered = at(values, layers.order)
        return np.ascontiguousarray(ordered if len(ordered) == count else ordered.repeat(count, axis=0), dtype=float)

    kelvin = upward(columns.temperature)
    particles = Particles(kelvin, {role: upward(each) for role, each in contents.items()}, tuple(map(upward, depths)))
    cover: Floats = np.ones((1, 1))
    if "cloud_fraction" in columns.arrays:
        liquid = columns.arrays.get("liquid", np.zeros((1, layers.order.shape[1])))
        liquid = np.where(liquid <= 0, 0, liquid * (columns.liquid_per("height") if "liquid" in columns.arrays else 1))
        shares = {
            name: upward(columns.arrays[name])
            for name in columns.arrays
            if name.endswith("_fraction") and name in ON_LEVELS
        }
        cover = _cover(particles, upward(np.where(layers.included, liquid, 0)), shares, columns.reading.skipna)
    return Weather(prepare.gather(columns, witness), particles, path, cover)


def _contents(air: MoistAir, witness: Witness) -> dict[str, Floats]:
    """In kg m-3, by role. Negative values count as none."""
    contents = {}
    for role, measure in air.reading.particles:
        values = air.arrays[role].astype(float)
        content = (
            _from_flux(role, values, air.temperature)
            if measure == "flux"
            else values * air.liquid_per("height", measure)
        )
        contents[role] = np.where(values <= 0, 0, content)
    present = sum(each > 0 for each in contents.values()) > 0
    kelvin = cells.impossible_cloud_temperature(air.arrays["temperature"], witness, present)
    if kelvin is not air.arrays["temperature"]:
        air.replace("temperature", kelvin)
    if air.reading.freezes:
        is_cold = air.temperature < MELTING
        if "rain" in contents:
            contents["falling_snow"], contents["rain"] = (
                np.where(each, contents["rain"], 0) for each in (is_cold, ~is_cold)
            )
        if "liquid" in air.arrays:
            liquid = air.arrays["liquid"]
            contents["cloud_ice"] = np.where(is_cold & ~(liquid <= 0), liquid * air.liquid_per("height"), 0)
            air.replace("liquid", np.where(is_cold, 0, liquid))
    return contents


def _from_flux(role: str, flux: Floats, kelvin: Floats) -> Floats:
    """The content of an exponential distribution that falls with this flux, in kg m-2 s-1."""
    density, speed, power, intercept, growth = _FALLING[role]
    mass = math.pi / 6 * density * np.minimum(intercept * np.exp(growth * np.maximum(MELTING - kelvin, 0)), 1e11)
    return 6 * mass * (flux / (mass * speed * math.gamma(4 + power))) ** (4 / (4 + power))


def _cover(particles: Particles, liquid: Floats, shares: Chunk, skipna: bool) -> Floats:
    """The mean of the share of the grid box that each content covers, weighted by mass (Geer et al. 2009)."""
    cloudy, depth = np.clip(shares["cloud_fraction"], 0, 1), sum(particles.depths)
    cloudy = np.nan_to_num(cloudy, nan=1) if skipna else cloudy
    floating = liquid + particles.contents.get("cloud_ice", 0)
    falling = sum((each for role, each in particles.contents.items() if role != "cloud_ice"), np.zeros(liquid.shape))
    wet = shares.get("precipitation_fraction")
    if wet is None:  # Precipitation covers as much as the cloud that it falls from or through.
        wet = np.maximum(cloudy, np.pad(cloudy[:, 1:], [(0, 0), (0, 1)]))
        above = np.zeros(len(wet))
        for k in np.arange(np.flatnonzero(falling.any(axis=0)).max(initial=-1), -1, -1):
            share = np.maximum(wet[:, k], above)
            wet[:, k] = above = np.where(falling[:, k] > 0, np.where(share == 0, 1, share), 0)
    masses = [np.where(each * depth > 0, each * depth, 0) for each in (floating, falling)]
    covered: Any = sum(np.where(mass > 0, mass * share, 0) for mass, share in zip(masses, (cloudy, wet), strict=True))
    total = (masses[0] + masses[1]).sum(axis=1, keepdims=True)
    return np.where(total > 0, np.clip(covered.sum(axis=1, keepdims=True) / total, _LEAST_COVER, 1), 1)
