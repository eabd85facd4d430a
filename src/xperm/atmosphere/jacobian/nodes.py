"""The derivatives of the forward model by what a `Column` holds, where nothing scatters."""

from dataclasses import dataclass, replace

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.column import Air, Column
from xperm.atmosphere.gases import Gas
from xperm.atmosphere.gases.tabulated import FastGas
from xperm.atmosphere.geometry import Rays, bending, refractivity
from xperm.atmosphere.optics import EVERYWHERE, IN_THE_CLOUD, Models, Optics, gas_optics, integrate, optics_of
from xperm.atmosphere.solvers.passive import beams_of, dense
from xperm.atmosphere.surface import Reflection
from xperm.columns.layers import at
from xperm.constants import EARTH_RADIUS
from xperm.materials.medium import Medium

_KELVIN_STEP = 1e-3  # for the absorption of the liquid
_DEPTH_STEP = 1e-6  # for the rough sea's Ω


@dataclass
class Gradient:
    """Of each channel's brightness temperature. Arrays are (channel × polarisation, column, ...).

    Attributes:
        tb: The value itself.
        skin: By the temperature of the skin, with its emissivity held.
        emissivity: By that, with the rough sea's Ω held.
        temperature: By the temperature at each node, with the vapour's density and the pressure held.
        vapour: By ln of the vapour's density at each node.
        pressure: By ln of the pressure at each node.
        steps: By ln of the length of each step.
        mass: (2, ...): by the kg m-2 of liquid in the lower and in the upper half of each layer.
        warming: (2, ...): the change of that for each K of the liquid's temperature.
    """

    tb: Floats
    skin: Floats
    emissivity: Floats
    temperature: Floats
    vapour: Floats
    pressure: Floats
    steps: Floats
    mass: Floats
    warming: Floats


def gradient(
    column: Column, rays: Rays, models: Models, pressure_moves: bool, per_kelvin: Reflection | None = None
) -> Gradient:
    """For a column that has its layers, and a row for each column. Unless the `pressure_moves`, that is left at 0.

    `per_kelvin` gives the change of the rough sea's Ω for each K of the skin.
    """
    from xperm.atmosphere.solvers import adjoint

    assert models.gas is not None and column.layers is not None
    frequency, node, air = rays.bands.frequency, rays.node, column.air
    absorption = models.gas.absorption(air, frequency)
    gases = integrate(absorption, column.steps)
    others = [each for each in (*EVERYWHERE, *IN_THE_CLOUD) if each is not gas_optics]
    depth = (Optics(gases) + optics_of(others, column, frequency, models)).extinction
    values = np.zeros((4, node.size, column.count))
    by_depth, by_temperature = (np.empty((node.size, column.count, depth.shape[2] + k)) for k in (0, 1))
    beams = beams_of(column, rays, may_be_flat=False)
    rough, whole = rays.reflection, np.exp(-depth.sum(axis=2)[node] * rays.air_mass.T)  # A ray downward is flat.
    omega = np.broadcast_to(0.0 if rough is None else rough.omega(whole), values.shape[1:])
    surface = dense(rays.skin), dense(rays.emissivity), dense(omega)
    adjoint.of_emission(beams, dense(depth), *surface, values, by_depth, by_temperature)
    if rough is not None:
        thicker, thinner = (rough.omega(whole * np.exp(-each)) for each in (_DEPTH_STEP, -_DEPTH_STEP))
        by_depth += (values[3] * rays.air_mass.T * (thicker - thinner) / (2 * _DEPTH_STEP))[..., None]
    if per_kelvin is not None:
        values[1] += values[3] * per_kelvin.omega(whole)

    quantum = beams.quantum[node, None]
    kelvin = quantum / np.log1p(quantum / values[0])
    per_radiance = kelvin**2 / (values[0] * (values[0] + quantum))
    by_depth *= per_radiance[..., None]
    by_temperature *= per_radiance[..., None]

    def each_ray(values: Floats) -> Floats:
        return values if np.array_equal(node, np.arange(len(values))) else values[node]

    lower, upper = adjoint.of_integrals(dense(absorption), dense(column.steps))
    by_absorption = np.zeros(by_temperature.shape)
    by_absorption[..., :-1] = by_depth * each_ray(lower)
    by_absorption[..., 1:] += by_depth * each_ray(upper)
    slopes = [
        by_absorption * each_ray(each) for each in _slopes(models.gas, air, frequency, absorption, pressure_moves)
    ]
    slopes[0] += by_temperature
    levels = column.layers.temperature.shape[1]
    halves = by_depth[..., :levels], by_depth[..., 1 : levels + 1]
    mass, warming = (
        np.array([rays.by_channel(half * each_ray(each)) for half in halves])
        for each in _of_liquid(models.water, frequency, column.layers.temperature)
    )
    found = Gradient(
        tb=rays.by_channel(kelvin),
        skin=rays.by_channel(per_radiance * values[1]),
        emissivity=rays.by_channel(per_radiance * values[2]),
        temperature=rays.by_channel(slopes[0]),
        vapour=rays.by_channel(slopes[1]),
        pressure=rays.by_channel(slopes[2]) if pressure_moves else np.zeros((rays.channels, *air.pressure.shape)),
        steps=rays.by_channel(by_depth * each_ray(gases)),
        mass=mass,
        warming=warming,
    )
    if not (rays.stretch == 1).all():
        _add_bending(found, column, rays, rays.by_channel(by_depth * each_ray(depth)) / rays.stretch)
    return found


def _slopes(gas: Gas, air: Air, frequency: Floats, plain: Floats, pressure_moves: bool) -> list[Floats]:
    """The absorption's derivatives by T, by ln ρ and perhaps by ln p. It is local, so all nodes are nudged at once."""
    is_table = isinstance(gas, FastGas)  # Its single precision and its corners need long steps, to both sides.
    steps: dict[str, Floats | float] = {"temperature": 1.0 if is_table else 1e-5}
    steps["vapour_density"] = (0.02 if is_table else 1e-6) * air.vapour_density + 1e-14 * air.pressure * (not is_table)
    steps |= {"pressure": (0.02 if is_table else 1e-7) * air.pressure} if pressure_moves else {}
    slopes = []
    for name, step in steps.items():
        value = getattr(air, name)
        change = gas.absorption(replace(air, **{name: value + step}), frequency, like=air)
        change -= gas.absorption(replace(air, **{name: value - step}), frequency) if is_table else plain
        change *= np.where(step == 0, 0, (1.0 if name == "temperature" else value) / ((1 + is_table) * step))
        slopes.append(change)
    return slopes


def _of_liquid(water: Medium, frequency: Floats, kelvin: Floats) -> tuple[Floats, Floats]:
    """α_L at every level, cloudy or not, and its derivative by the temperature, which is 0 where that is clipped."""
    medium = water if water.outside == "extrapolate" else replace(water, outside="clip")
    warmer, colder = (
        medium.mass_absorption(frequency[:, None, None], kelvin + each, where=kelvin > 0)
        for each in (_KELVIN_STEP, -_KELVIN_STEP)
    )
    return 0.5 * (warmer + colder), (warmer - colder) / (2 * _KELVIN_STEP)


def _add_bending(found: Gradient, column: Column, rays: Rays, by_stretch: Floats) -> None:
    """A low ray depends on R = n·r at each node, and at the observer's too: see `geometry.shortening`."""
    air, heights, start = column.air, column.heights, rays.observer
    sine, (dry, wet) = 1 / rays.air_mass[:, :1], refractivity(air)
    reach = (1 + dry + wet) * (EARTH_RADIUS + heights)
    kept = at(reach, start) * (1 - sine**2)
    rise = np.sqrt(reach**2 - at(reach, start) * kept)
    reaches, rises = reach[:, 1:] + reach[:, :-1], rise[:, 1:] + rise[:, :-1]
    is_curved = (bending(sine) > 0) & (np.arange(rises.shape[1]) >= start)
    by_log = by_stretch * np.where(is_curved, bending(sine) * sine * reaches / rises, 0)
    by_reach = np.zeros(found.temperature.shape)
    for side in (slice(None, -1), slice(1, None)):
        by_reach[..., side] += by_log * np.where(is_curved, 1 / reaches - reach[:, side] / rise[:, side] / rises, 0)
    from_start = (by_log * np.where(is_curved, kept * (1 / rise[:, 1:] + 1 / rise[:, :-1]) / rises, 0)).sum(axis=-1)
    by_reach += from_start[..., None] * (np.arange(reach.shape[1]) == start)
    by_index = by_reach * (EARTH_RADIUS + heights)
    found.temperature -= by_index * (dry + wet) / air.temperature
    found.vapour += by_index * wet
    found.pressure += by_index * dry
    found.steps += column.steps * (by_reach * (1 + dry + wet))[..., :0:-1].cumsum(axis=-1)[..., ::-1]
