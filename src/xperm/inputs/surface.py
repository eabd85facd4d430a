"""What follows from other variables at the surface: the wind's speed, the sea's share of ice and the soil's water."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xperm.checks.findings import Finding
from xperm.constants import WATER_DENSITY
from xperm.errors import InputError
from xperm.inputs import choosing, meaning
from xperm.inputs.fields import Field, derived_field
from xperm.inputs.finder import Finder
from xperm.inputs.units import conversion, stated_units
from xperm.roles import AREA_MASS, Possible, Role

_COMPONENTS = [
    Role(
        f"{way} wind", ("m s-1",), f"{way} wind", "surface", possible={"m s-1": Possible(-120, 120)}, keeps_single=True
    )
    for way in ("eastward", "northward")
]
_SOIL_MASS = Role("soil moisture", (AREA_MASS,), keeps_single=True)
_DEPTH = Role("depth", ("m",))
_LAYER = re.compile(r"(?:(?:upper|top)(?:most)?|\b(\d+\.?\d*)(?: to)?) (\d+\.?\d*) ?(c?m)\b")


def wind(scene: Finder) -> Field | None:
    """The speed, from the two components at 10 m."""
    chosen = [choosing.best(choosing.candidates(scene, role), role) for role in _COMPONENTS]
    if not all(each and not each[0].rank.makeshift for each in chosen):
        return None
    u, v = (choosing.field_of(scene, each[0], role) for each, role in zip(chosen, _COMPONENTS, strict=True) if each)
    if u.dims != v.dims:
        return None
    return derived_field(f"speed of {u.source} and {v.source}", "the components at 10 m", "m s-1", np.hypot, u, v)


def share_of_the_sea(scene: Finder, ice: Field) -> Field:
    """The share of the sea that is ice, where a file gives its share of the whole cell, land and all."""
    methods = "" if ice.origin is None else meaning.words(ice.origin, "cell_methods")
    is_of_the_cell = re.search(r"area:( time:)? mean(?! where)", methods) or ice.source in ("ICEFRAC", "FRSEAICE")
    land = scene.find("land_fraction") if is_of_the_cell and "where sea" not in methods else None
    if land is None:
        return ice

    def share(ice: xr.Variable, land: xr.Variable) -> xr.Variable:
        return (ice / (1 - land).clip(min=1e-6)).clip(max=1)

    reason = f"{ice.reason}; a share of the whole cell"
    return derived_field(f"{ice.source} / (1 − {land.source})", reason, "1", share, ice, land)


def soil_water(scene: Finder, array: xr.DataArray, role: Role, reason: str) -> Field:
    """The volume of water per volume of soil, from the mass of water in a layer."""
    mass, thickness = scene.argument(array, _SOIL_MASS), _thickness(scene, array)
    if thickness is None:
        raise InputError(
            f"{mass.source!r} is the mass of water in a layer of soil, and the dataset does not say how thick that is. "
            f"Divide it by 1000 kg m-3 times the thickness in m, and pass that as {role.name} with the units 'm3 m-3'."
        )
    source = f"{mass.source} / (1000 kg m-3 · {thickness.source})"
    field = derived_field(source, reason, role.units[0], lambda mass, dz: mass / (WATER_DENSITY * dz), mass, thickness)
    message = f"{mass.source!r} is the water of all phases in a layer of soil. All of it is taken as liquid."
    return scene.reader.noting(scene.reader.checked(field, role), Finding("note", mass.source, message))


def _thickness(scene: Finder, array: xr.DataArray) -> Field | None:
    """From the bounds of its depth, or from words such as "upper 0.1 m" and "0-10 cm"."""
    for depth in array.coords.values():
        name: Hashable = depth.attrs.get("bounds") or depth.encoding.get("bounds")
        if name in scene.ds.variables and meaning.of(depth).has("depth") and conversion(stated_units(depth), ("m",)):
            return _span(scene.variable(name, _DEPTH, units=stated_units(depth)))
    if (layer := _LAYER.search(meaning.description(array))) is None:
        return None
    metres = (float(layer[2]) - float(layer[1] or 0)) * (0.01 if layer[3] == "cm" else 1)
    return replace(scene.argument(metres, _DEPTH), source=f"{metres:g} m") if metres > 0 else None


def _span(bounds: Field) -> Field:
    def load() -> xr.Variable:
        ends = bounds.load()
        return abs(ends[..., 1] - ends[..., 0])

    return replace(bounds, source=f"span of {bounds.source}", dims=bounds.dims[:-1], load=load)
