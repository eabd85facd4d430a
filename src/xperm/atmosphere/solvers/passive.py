"""The radiance along each ray: by the Eddington solver where something scatters, and else by the plain one."""

from typing import TYPE_CHECKING

import numpy as np

from xperm.arrays import Array, Bools, Floats
from xperm.atmosphere.column import Column
from xperm.atmosphere.gases.lines import ozone_lines_near
from xperm.atmosphere.gases.tabulated import FastGas
from xperm.atmosphere.geometry import Rays
from xperm.atmosphere.optics import Optics
from xperm.constants import COSMIC_BACKGROUND, KELVIN_PER_GHZ
from xperm.engine.slabs import for_kernel
from xperm.materials.medium import Medium

if TYPE_CHECKING:
    from xperm.atmosphere.solvers.lanes import Beams


def dense(values: Array) -> Array:
    """As a kernel takes it."""
    return for_kernel(np.ascontiguousarray(values))


def beams_of(column: Column, rays: Rays, cosmic: float = COSMIC_BACKGROUND, may_be_flat: bool = True) -> "Beams":
    """The rays as a kernel takes them. Flat ones have an empty `stretch`, if they may."""
    from xperm.atmosphere.solvers.lanes import Beams

    quantum = KELVIN_PER_GHZ * rays.bands.frequency
    stretch = rays.stretch[:, :0] if may_be_flat and (rays.stretch == 1).all() else rays.stretch
    geometry = map(dense, (column.air.temperature, rays.node, rays.air_mass, stretch, rays.observer))
    return Beams(quantum, *geometry, rays.looking == "up", quantum / np.expm1(quantum / cosmic))  # type: ignore[call-arg, arg-type]


def solve(
    optics: Optics, column: Column, rays: Rays, wanted: Bools | None = None, cosmic: float = COSMIC_BACKGROUND
) -> Floats:
    """In K, as (ray, column). It is 0 in a column that is not `wanted`."""
    from xperm.atmosphere.solvers import eddington, emission

    beams, count = beams_of(column, rays, cosmic), max(column.count, rays.count, optics.extinction.shape[1])
    out, depth = np.zeros((4, rays.node.size, count)), dense(optics.extinction)
    is_wanted = np.broadcast_to(True if wanted is None else wanted.reshape(-1, 1), (count, rays.node.size))
    scatters = is_wanted & (
        False if optics.scattering is None else np.asarray(optics.scattering.any(axis=2)).T[:, rays.node]
    )
    is_first = rays.first == np.arange(rays.node.size)
    emission.solve(beams, depth, *map(dense, np.nonzero(is_wanted & ~scatters & is_first)), out)  # type: ignore[call-arg, arg-type]
    out = out if is_first.all() else out.take(rays.first, axis=1)
    if optics.scattering is not None and optics.forward is not None and scatters.any():
        surface = dense(rays.skin), dense(rays.emissivity)
        pairs = map(dense, np.nonzero(scatters))
        depths = tuple(dense(np.broadcast_to(each, depth.shape)) for each in vars(optics).values())
        eddington.solve(beams, depths, *surface, *pairs, out)  # type: ignore[call-arg, arg-type]
    return _at_the_observer(out, beams, rays)


def solve_from_table(
    column: Column, rays: Rays, gas: FastGas, water: Medium, wanted: Bools
) -> tuple[Floats, Bools] | None:
    """The radiance in the `wanted` columns, in which nothing scatters, and which of those have got theirs.

    It is None if this faster way does not serve: for a frequency with several angles, or where ozone absorbs.
    """
    from xperm.atmosphere.solvers import fused

    frequency, air, cloud = rays.bands.frequency, column.air, column.liquid
    firsts = np.flatnonzero(rays.first == np.arange(rays.node.size))
    if firsts.size != frequency.size or (air.ozone is not None and ozone_lines_near(frequency).size):
        return None
    gas.check(frequency)
    alpha: Floats = np.empty((frequency.size, 0))
    if cloud.level.size:
        alpha = water.mass_absorption(
            frequency[:, None], cloud.temperature, where=(cloud.below != 0) | (cloud.above != 0)
        )
    given = (
        air.pressure,
        air.vapour_density,
        column.steps,
        cloud.ends,
        cloud.level.astype(np.intp),
        cloud.below,
        cloud.above,
        alpha,
    )
    beams, ray_of = beams_of(column, rays), firsts[np.argsort(rays.node[firsts])]
    out, failed = np.zeros((4, frequency.size, wanted.size)), ~wanted
    fused.sweep(gas.table(frequency), beams, ray_of, fused.Sky(*map(dense, given)), np.flatnonzero(wanted), out, failed)
    return _at_the_observer(out[:, rays.node], beams, rays), ~(failed | np.isnan(out[0]).any(axis=0))


def _at_the_observer(parts: Floats, beams: "Beams", rays: Rays) -> Floats:
    """From the sky's radiance, the air's and the two transmittances, as the solvers give them."""
    sky, air, through, whole = parts
    if rays.looking == "up":
        return sky
    if rays.reflection is not None:
        sky = sky + rays.reflection.omega(whole) * (sky - beams.cosmic[rays.node, None])
    ground = beams.quantum[rays.node, None] / np.expm1(beams.quantum[rays.node, None] / rays.skin.T)
    return air + through * (rays.emissivity.T * ground + (1 - rays.emissivity.T) * sky)
