"""From the derivatives by a column's nodes to those by the file's levels.

This undoes, step by step, how the nodes were made.
The scale height H = R T_v/g carries the hydrostatic response, and the vapour's density is ρ = qp/(gH).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xperm.arrays import Array, Floats, Ints
from xperm.atmosphere.column import Column
from xperm.atmosphere.jacobian.nodes import Gradient
from xperm.atmosphere.observer import Cut, position
from xperm.atmosphere.path import STRATOSPHERIC_VAPOUR
from xperm.columns.layers import at
from xperm.columns.sounding import Sounding
from xperm.constants import DRY_AIR_CONSTANT, VAPOUR_CONSTANT

VIRTUAL = VAPOUR_CONSTANT / DRY_AIR_CONSTANT - 1  # T_v = T(1 + this · q)


class ByLevel(NamedTuple):
    """By the temperature, ln q and the liquid, as (channel × polarisation, column, level), upward."""

    temperature: Floats
    humidity: Floats
    liquid: Floats


def _pick(values: Floats, index: Ints) -> Floats:
    return np.take_along_axis(values, index.reshape((1,) * (values.ndim - 2) + index.shape), axis=-1)


def _without(values: Floats, place: Ints) -> Floats:
    """Without the entry at this place in each column."""
    index = np.arange(values.shape[-1] - 1)
    return _pick(values, index + (index >= place))


def without_observer(
    found: Gradient, column: Column, height: Floats, masses: Floats, is_at_a_pressure: bool
) -> tuple[Gradient, Floats]:
    """The gradient for the `column` as it was before an observer at this `height` was given a node.

    `masses` are those of the liquid in the halves of each layer. The second result is the derivative by ln of the
    thickness of each layer, which decides in which of two the observer lies.
    """
    assert column.layers is not None
    (step, way), air = position(column, height), column.air
    nodes, steps, levels = (np.arange(each.shape[1]) for each in (air.pressure, column.steps, column.layers.below))
    shares, is_free = (1 - way) * (nodes == step) + way * (nodes == step + 1), (way > 0) & (way < 1)
    lower, upper = _pick(found.steps, step), _pick(found.steps, step + 1)
    by_way, folded = lower / way - upper / (1 - way), {}
    logs = np.log(np.maximum(air.vapour_density, 1e-300)), np.log(air.pressure)
    for name, values in zip(("temperature", "vapour", "pressure"), (air.temperature, *logs), strict=True):
        own = _pick(getattr(found, name), step + 1)
        by_way = by_way + own * (at(values, step + 1) - at(values, step))
        folded[name] = _without(getattr(found, name), step + 1) + own * shares
    folded["steps"] = _without(found.steps, step + 1) + upper * (steps == step)

    cut = Cut.of(column.layers, step, way)
    is_under = cut.host < cut.level
    is_cut = np.array([~is_under, is_under])[:, None] & (levels == cut.host)  # the half of the host that is cut
    gain = {}
    for name in ("mass", "warming"):
        whole = _without(getattr(found, name), cut.level)
        gain[name] = np.where(is_cut, _pick(getattr(found, name), cut.level) - whole, 0)
        folded[name] = whole + cut.piece * gain[name]
    by_piece = np.where(is_cut, gain["mass"] * masses[:, None], 0).sum(axis=(0, -1))[..., None]
    by_piece = np.where(is_free & (step <= levels.size) & (cut.piece > 0), by_piece, 0)
    # With r as the lower layer's share of the step, the piece is 1 − way/r in that layer, and else (way − r)/(1 − r).
    r = cut.boundary
    by_way = np.where(is_free, by_way + np.nan_to_num(by_piece * np.where(is_under, -1 / r, 1 / (1 - r))), 0)
    by_ratio = np.nan_to_num(by_piece * np.where(is_under, way * (1 - r) / r, (way - 1) * r / (1 - r)))
    if is_at_a_pressure:
        folded["pressure"] += np.nan_to_num(by_way / (at(logs[1], step) - at(logs[1], step + 1))) * shares
    else:
        under = np.where(steps < step, column.steps / at(column.steps, step), way * (steps == step))
        folded["steps"] -= by_way * np.where(is_free, under, 0)
    return replace(found, **folded), by_ratio * ((levels == step - 1) - 1.0 * (levels == step))


def _without_top_up(found: Gradient, column: Column) -> Gradient:
    """The air above the top edge follows that edge in its vapour and its first step, or else is a copy of it."""
    air, top = column.air, column.levels.count + 1
    above, edge = slice(top + 1, None), slice(top, top + 1)
    is_copy = ~(air.pressure[:, above] < air.pressure[:, edge])
    share = air.vapour_density[:, edge] * VAPOUR_CONSTANT * air.temperature[:, edge] / air.pressure[:, edge]
    falls = share * (air.pressure[:, above] / air.pressure[:, edge]) ** 3 > np.minimum(share, STRATOSPHERIC_VAPOUR)
    is_first = np.diff(1 * ~is_copy, axis=1, prepend=0) > 0

    def total(values: Floats, where: Array) -> Floats:
        return np.einsum("...ij,ij->...i", values, 1.0 * where)[..., None]

    by_share = total(found.vapour[..., above], ~is_copy & (falls | (share <= STRATOSPHERIC_VAPOUR)))
    by_step = found.steps[..., top:]
    temperature, vapour, pressure = (
        each[..., : top + 1].copy() for each in (found.temperature, found.vapour, found.pressure)
    )
    vapour[..., edge] += total(found.vapour[..., above], is_copy) + by_share
    temperature[..., edge] += total(found.temperature[..., above], is_copy) + by_share / air.temperature[:, edge]
    temperature[..., edge] += total(by_step, is_first / (air.temperature[:, above] + air.temperature[:, edge]))
    pressure[..., edge] += total(found.pressure[..., above], is_copy) - by_share
    pressure[..., edge] -= 3 * total(found.vapour[..., above], ~is_copy & falls)
    pressure[..., edge] += total(
        by_step, np.where(is_first, 1 / np.log(air.pressure[:, edge] / air.pressure[:, above]), 0)
    )
    return replace(found, temperature=temperature, vapour=vapour, pressure=pressure, steps=found.steps[..., :top])


def _to_sources(values: Floats, air: Sounding) -> Floats:
    """A level that is not used is a copy of another, which gets its derivative."""
    if air.used.all():
        return values
    rows, source = np.nonzero(~air.used), at(air.columns.layers.rank, air.source)
    out = np.where(air.used, values, 0)
    np.add.at(np.moveaxis(out, 0, -1), (rows[0], source[rows]), values[:, rows[0], rows[1]].T)
    return out


def liquid_in(air: Sounding) -> tuple[Floats, Floats]:
    """The kg m-2 in each half layer for a unit of the file's liquid, (2, column, level), and that liquid."""
    columns, layers = air.columns, air.columns.layers
    per_unit = columns.liquid_per(columns.reading.coordinate, columns.reading.liquid or "mass fraction")
    liquid = columns.arrays.get("liquid", np.zeros((1, layers.order.shape[1])))
    is_known = layers.included & ~(columns.reading.skipna & np.isnan(liquid + columns.temperature + per_unit))
    halves = [at(np.where(is_known, per_unit * each, 0), layers.order) for each in (layers.below, layers.above)]
    return np.array(halves), at(np.where(is_known & ~(liquid <= 0), liquid, 0), layers.order)


def falls(air: Sounding) -> Floats:
    """In layers of height, the fall of ln p to each level from the one below, and to the first from the ground."""
    layers = air.columns.layers
    own = at(np.where(layers.included, air.columns.arrays["pressure"], np.nan), layers.order)
    is_reached = at(layers.included, layers.order).cumsum(axis=1) > 0
    first = at(at(layers.below, layers.order), is_reached.argmax(axis=1, keepdims=True)) / air.scale_height[:, :1]
    between = -np.diff(np.log(np.where(np.isnan(own), air.pressure, own)), axis=1)
    return np.hstack([first, np.where(is_reached[:, :-1], between, 0)])


def by_level(
    found: Gradient, column: Column, air: Sounding, is_hydrostatic: bool, by_thickness: Floats | float
) -> ByLevel:
    """For a gradient without an observer. Unless it `is_hydrostatic`, a file's pressures and heights are both held."""
    columns, reading, scale = air.columns, air.columns.reading, air.scale_height
    found, (per_unit, liquid) = _without_top_up(found, column), liquid_in(air)
    ends, end_nodes = [0, -1], np.log(np.hstack(air.ends))
    temperature, vapour, pressure = (
        each[..., 1:-1].copy() for each in (found.temperature, found.vapour, found.pressure)
    )
    for level, nodes in ((temperature, found.temperature), (vapour, found.vapour), (pressure, found.pressure)):
        for end in ends:
            level[..., end] += nodes[..., end]
    by_liquid = found.mass[0] * per_unit[0] + found.mass[1] * per_unit[1]
    by_mass, by_scale = by_liquid * liquid, -vapour
    in_heights, per_volume = reading.coordinate == "height", reading.liquid == "concentration"
    by_density = by_mass * (in_heights - per_volume)  # of the air, on which the mass of liquid may depend
    lower_share = scale[:, :-1] / (scale[:, 1:] + scale[:, :-1])

    def spread(by_step: Floats) -> None:
        """Onto the two levels whose mean scale height sets a step."""
        by_scale[..., :-1] += by_step * lower_share
        by_scale[..., 1:] += by_step * (1 - lower_share)

    if not in_heights:
        follows = is_hydrostatic or "height" not in columns.arrays or np.isnan(air.height_steps)
        spread(found.steps[..., 1:-1] * follows)
        for end in ends:
            by_scale[..., end] += found.steps[..., end]
    else:
        # A ground that is given by its pressure lies lower in warmer air, unless the levels' pressures follow instead.
        sinks = not is_hydrostatic and "surface_pressure" in columns.arrays and "surface_height" not in columns.arrays
        is_lowest = sinks & air.used & (at(columns.layers.included, columns.layers.order).cumsum(axis=1) == 1)
        by_ends = -(found.vapour + found.pressure)[..., ends] * end_nodes
        by_scale[..., 0] += np.where(is_lowest.any(axis=1), found.steps[..., 0], by_ends[..., 0])
        by_scale[..., -1] += by_ends[..., 1]
        if sinks:
            by_scale[..., 0] += (found.mass[0] * per_unit[0] * liquid * is_lowest).sum(axis=-1)
        if is_hydrostatic:
            by_log = _to_sources(pressure + vapour, air) + by_density
            by_fall = by_log[..., ::-1].cumsum(axis=-1)[..., ::-1] * falls(air)
            spread(by_fall[..., 1:])
            by_scale[..., 0] += by_fall[..., 0]
    by_scale = _to_sources(by_scale, air) - by_density + (0 if in_heights else by_thickness)
    kelvin, q = (
        np.nan_to_num(at(np.asarray(each), columns.layers.order), nan=1)
        for each in (columns.temperature, columns.specific_humidity)
    )
    warming = (found.warming[0] * per_unit[0] + found.warming[1] * per_unit[1]) * liquid
    humidity = _to_sources(vapour, air) + by_scale * (VIRTUAL * q / (1 + VIRTUAL * q))
    if reading.liquid == "mixing ratio":
        humidity -= np.where(liquid > 0, by_mass * q / (1 - q), 0)
    return ByLevel(_to_sources(temperature, air) + warming + by_scale / kelvin, humidity, by_liquid)
