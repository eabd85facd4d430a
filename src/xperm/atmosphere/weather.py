"""What a radiometer, a satellite or a radar sees through gases, cloud, rain and snow."""

from dataclasses import dataclass

import numpy as np

from xperm.arrays import Floats, Ints
from xperm.atmosphere import sky
from xperm.atmosphere.bands import Bands
from xperm.atmosphere.cloud import step_depths
from xperm.atmosphere.gases import Gas
from xperm.atmosphere.particles import bulk
from xperm.atmosphere.particles.bulk import Scatterers
from xperm.atmosphere.records import Atmosphere, Particles, Weather
from xperm.atmosphere.refraction import shortening
from xperm.atmosphere.surface import emissivities
from xperm.constants import COSMIC_BACKGROUND, DB_PER_NEPER, KELVIN_PER_GHZ, LIGHT_SPEED
from xperm.materials.medium import Medium
from xperm.types import Looking
from xperm.view import View

GROUND_EMISSIVITY = 0.9  # Looking up, the ground matters only through what the particles scatter back.


@dataclass(frozen=True)
class _Rays:
    """The arguments of `eddington.solve` that say where each ray goes. The arrays broadcast to (column, ray)."""

    node: Ints
    secant: Floats
    emissivity: Floats
    skin: Floats
    from_space: bool
    stretch: Floats | float = 1.0


def from_the_ground(
    air: Weather, view: View, medium: Medium, gas: Gas, species: Scatterers, bands: Bands | None
) -> Floats:
    """The brightness temperature at the ground, looking up, as (channel, column)."""
    assert air.path is not None
    if not air.particles.contents and (air.cover == 1).all():
        return sky.brightness_temperature(Atmosphere(air.path, air.cloud), view, medium, gas, bands)
    bands = bands or Bands.plain(view.frequency)
    ground, curved = air.path.temperature[:, :1], shortening(air.path, view.air_mass)
    rays = _Rays(bands.node, view.air_mass, np.full((1, 1), GROUND_EMISSIVITY), ground, False, curved)
    return bands.mean(_radiate(air, bands.frequency, rays, medium, gas, species))


def from_space(
    air: Weather, view: View, medium: Medium, gas: Gas, species: Scatterers, bands: Bands | None, polarised: bool
) -> Floats:
    """The brightness temperature at the top, as (channel, column), and if `polarised` with a last axis of V and H."""
    assert air.surface is not None
    bands, incidence = bands or Bands.plain(view.frequency), view.incidence
    grey = emissivities(air.surface, view.frequency, incidence)
    if grey.shape[-1] == 2 and not polarised:
        grey = grey[..., 1:] + bands.vertical_share(incidence)[..., None] * (grey[..., :1] - grey[..., 1:])
    count = 2 if polarised else 1

    def for_each_ray(values: Floats) -> Floats:
        return np.broadcast_to(values, (len(values), view.frequency.size, count))[:, bands.channel].reshape(
            len(values), -1
        )

    secant = for_each_ray(1 / np.cos(np.deg2rad(incidence))[..., None])
    rays = _Rays(bands.node.repeat(count), secant, for_each_ray(grey), air.surface.temperature, True)
    tb = bands.mean(_radiate(air, bands.frequency, rays, medium, gas, species).reshape(bands.node.size, count, -1))
    return np.moveaxis(tb, 1, 2) if polarised else tb[:, 0]


def attenuation(
    air: Weather, view: View, medium: Medium, species: Scatterers, looking: Looking, passes: int, gas: Gas | None = None
) -> Floats:
    """The extinction in dB from one end of the column to each level, as (channel, column, level)."""
    gases = _gases(air, view.frequency, gas)
    return sky.to_each_level(_optics(air, gases, view.frequency, medium, species)[0], view, looking, passes)


def reflectivity(cells: Particles, view: View, medium: Medium, species: Scatterers, k2: float) -> Floats:
    """The equivalent reflectivity factor in dBZ, as (channel, cell), for cells that each come as a column of one."""
    return _decibels(bulk.in_cells(cells, species, view.frequency, medium.model)[1], view.frequency, k2)[..., 0]


def attenuated_reflectivity(
    air: Weather, view: View, medium: Medium, species: Scatterers, k2: float, looking: Looking, gas: Gas | None = None
) -> Floats:
    """The mean of each layer as a radar at one end of the column sees it, as (channel, column, level)."""
    frequency, cloud, (below, above) = view.frequency, air.cloud, air.particles.depths
    extinction, backscatter = bulk.in_cells(air.particles, species, frequency, medium.model)
    depth = np.where(extinction == 0, 0, extinction * (below + above))
    if air.path is not None:
        depth += _in_layers(_gases(air, frequency, gas), below, above)
    if cloud.level.size:
        mass = cloud.below + cloud.above
        liquid = mass * medium.mass_absorption(frequency[:, None], cloud.temperature, where=mass > 0)
        rows = cloud.column if cloud.ends.size > 1 else np.arange(depth.shape[1])[:, None]
        liquid = np.nan_to_num(liquid) if cloud.skipna else liquid
        depth[:, rows, cloud.level] += liquid if rows.ndim == 1 else liquid[:, None]
    flip = slice(None, None, 1 if looking == "up" else -1)
    before = depth[..., flip].cumsum(axis=-1)[..., flip] - depth
    within = np.where(depth < 1e-9, 1, -np.expm1(-2 * depth) / (2 * depth))
    return _decibels(backscatter * within, frequency, k2) - 2 * DB_PER_NEPER * before


def _in_layers(steps: Floats, below: Floats, above: Floats) -> Floats:
    """The optical depth of each layer, from those of the steps, which each hold a part of two layers."""
    lower = below[:, 1:] / (below[:, 1:] + above[:, :-1])
    share = np.pad(np.nan_to_num(lower, nan=1), [(0, 0), (1, 1)], constant_values=(1, 0))  # that is the upper layer's
    return (steps * share)[..., :-1] + (steps * (1 - share))[..., 1:]


def _decibels(backscatter: Floats, frequency: Floats, k2: float) -> Floats:
    factor = 1e18 * (LIGHT_SPEED / 1e9 / frequency[:, None, None]) ** 4 / (np.pi**5 * k2)
    return 10 * np.log10(np.where(backscatter > 0, factor * backscatter, np.nan))


def _gases(air: Weather, frequency: Floats, gas: Gas | None) -> Floats:
    if air.path is None or gas is None:
        return np.zeros((frequency.size, 1, air.levels.count + 1))
    return sky.gas_depths(air.path, frequency, gas)


def _optics(air: Weather, gases: Floats, frequency: Floats, medium: Medium, species: Scatterers) -> Floats:
    """The zenith optical depths of the cloudy part of each column, as `eddington.solve` takes them."""
    optics = np.zeros(
        (3 if air.particles.contents else 1, frequency.size, len(air.particles.temperature), gases.shape[-1])
    )
    optics[0] = gases
    if air.cloud.level.size:
        optics[0] += step_depths(air.cloud, frequency, medium, gases.shape[-1]) / air.cover
    bulk.add_to_steps(optics, air.particles, species, frequency, medium.model, air.cover)
    return optics


def _radiate(air: Weather, frequency: Floats, rays: _Rays, medium: Medium, gas: Gas, species: Scatterers) -> Floats:
    """Brightness temperatures, as (ray, column): the mean radiance of a cloudy and a clear column."""
    from xperm.atmosphere.eddington import solve

    assert air.path is not None
    gases, kelvin = _gases(air, frequency, gas), np.ascontiguousarray(air.path.temperature)
    order = np.argsort(rays.node, kind="stable")
    secant, grey = (
        np.broadcast_to(each, (len(each), order.size))[:, order].copy() for each in (rays.secant, rays.emissivity)
    )
    stretch = np.ones((1, gases.shape[-1])) * rays.stretch
    columns = max(map(len, (kelvin, secant, grey, rays.skin, air.particles.temperature)))

    def radiance(optics: Floats) -> Floats:
        every = optics if optics.shape[2] == columns else optics.repeat(columns, axis=2)
        arguments = (rays.node[order], secant, stretch, grey, rays.from_space)
        return solve(frequency.copy(), kelvin, every, rays.skin.copy(), COSMIC_BACKGROUND, *arguments)

    mean = radiance(_optics(air, gases, frequency, medium, species))
    if not (air.cover == 1).all():
        mean = air.cover * mean + (1 - air.cover) * radiance(gases[None])
    quantum = KELVIN_PER_GHZ * frequency[rays.node, None]
    return quantum / np.log1p(quantum / mean.T[np.argsort(order)])
