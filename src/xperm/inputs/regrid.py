"""Bring a variable that has levels of its own onto those of the call."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xperm.arrays import Chunk, Floats
from xperm.checks.findings import Finding
from xperm.engine.blocks import map_blocks
from xperm.inputs.fields import Field
from xperm.inputs.finder import Finder
from xperm.inputs.levels import pressure_of
from xperm.inputs.vertical import among, encloses, fixed_levels, own_levels
from xperm.roles import CONTENT_ROLES, NUMBER_ROLES, Role

_ON_THE_OTHER = {"pressure": "m", "height": "Pa"}  # the units of the only levels to which these are moved
_NONE_BEYOND = (*CONTENT_ROLES, *NUMBER_ROLES, "cloud_fraction", "precipitation_fraction")


def on_the_levels(scene: Finder, field: Field, role: Role) -> Field:
    """The field on the call's levels."""
    if (own := own_levels(scene, field.dims)) is None:
        return field
    host, inventory = scene.vertical, scene.inventory
    levels, wanted = fixed_levels(inventory, own), fixed_levels(inventory, host)
    if role.name in _ON_THE_OTHER and (wanted is None or wanted[0] != _ON_THE_OTHER[role.name]):
        return field
    if levels is None or (wanted is not None and encloses(levels[1], wanted[1])):
        return between(scene, field, own, host)
    is_ozone = role.name == "ozone"
    is_content = is_ozone or role.name in _NONE_BEYOND
    is_exact = wanted is not None and among(wanted[1], levels[1]).all()
    if wanted is not None and is_content:  # It is zero beyond its own levels, and none of those may be lost.
        within = wanted[1][(wanted[1] >= levels[1].min()) & (wanted[1] <= levels[1].max())]
        is_exact = among(within, levels[1]).all() and among(levels[1], wanted[1]).all()

    def load() -> xr.Variable:
        values, scale = field.load(), np.log if levels[0] == "Pa" else np.asarray
        target = pressure_of(scene, "").load() if wanted is None else xr.Variable(host, wanted[1])
        inputs = {
            "values": values,
            "levels": xr.Variable(own, scale(levels[1])),
            "target": target.copy(data=scale(target.data)),
        }
        core = {"values": (own,), "levels": (own,), "target": (host,)}
        function = _zero_beyond if is_content else _held_beyond if wanted is None else _interpolated
        function = _missing_beyond if is_ozone else function
        moved = map_blocks(function, inputs, values.dtype, core=core, tail={host: target.sizes[host]})
        labels = {host: scene.ds[host]} if host in scene.ds.indexes else {}
        return scene.grid.conform(xr.DataArray(moved.transpose(*dims, ...), labels), field.source)

    dims = tuple(host if dim == own else dim for dim in field.dims)
    message = f"{field.source!r} has levels of its own, {own!r}, and is "
    if is_exact:
        message += f"taken at those of {host!r}" + ", with none beyond its own" * (is_content and not is_ozone) + "."
    else:
        message += f"interpolated to {host!r}. To choose the method, do that yourself and set ds.perm({role.name}=...)."
    finding = Finding("note" if is_exact or is_ozone else "warning", field.source, message)
    return scene.reader.noting(replace(field, dims=dims, load=load), finding)


def between(scene: Finder, edges: Field, interfaces: Hashable, levels: Hashable) -> Field:
    """A field on the dimension `levels`, as the mean of one that lies on their `interfaces`."""
    dims = tuple(levels if dim == interfaces else dim for dim in edges.dims)

    def load() -> xr.Variable:
        values = edges.load()
        mean = 0.5 * (values.isel({interfaces: slice(None, -1)}) + values.isel({interfaces: slice(1, None)}))
        if mean.chunks is not None:  # Shifting by one level has split each chunk in two.
            sizes = values.chunksizes[interfaces]
            mean = mean.chunk({interfaces: tuple(filter(None, (*sizes[:-1], sizes[-1] - 1)))})
        return scene.grid.conform(xr.DataArray(mean.data, dims=dims), edges.source)

    return replace(edges, dims=dims, load=load)


def _interpolated(chunk: Chunk) -> Floats:
    """Linear between the `levels`, and constant beyond them. At a level it takes nothing from the neighbours."""
    order = np.argsort(chunk["levels"].ravel())
    levels, values, target = chunk["levels"].ravel()[order], chunk["values"][..., order], chunk["target"]
    place = np.interp(target, levels, np.arange(levels.size))
    place = np.where(abs(place - place.round()) < 1e-4, place.round(), place)
    shape = np.broadcast_shapes(values.shape[:-1], place.shape[:-1])
    values, place = (np.broadcast_to(each, (*shape, each.shape[-1])) for each in (values, place))
    low, high = (np.take_along_axis(values, end(np.nan_to_num(place)).astype(int), -1) for end in (np.floor, np.ceil))
    return (low + (place % 1) * (high - low)).astype(values.dtype)


def _zero_beyond(chunk: Chunk, fill: float = 0.0) -> Floats:
    levels, target = chunk["levels"], chunk["target"]
    return np.where((target < levels.min() - 1e-6) | (target > levels.max() + 1e-6), fill, _interpolated(chunk))


def _missing_beyond(chunk: Chunk) -> Floats:
    return _zero_beyond(chunk, np.nan)


def _held_beyond(chunk: Chunk) -> Floats:
    """Pressure levels under the ground are often masked. The lowest value above them stands in."""
    order = np.argsort(-chunk["levels"].ravel())
    values = chunk["values"][..., order]
    lowest = (~np.isnan(values)).argmax(axis=-1, keepdims=True)
    values = np.where(np.arange(order.size) < lowest, np.take_along_axis(values, lowest, -1), values)
    return _interpolated(chunk | {"values": values, "levels": chunk["levels"][..., order]})
