"""The Jacobians of the views upward and downward."""

import functools
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import xarray as xr

from xperm.arrays import Floats
from xperm.atmosphere.bands import Bands
from xperm.atmosphere.gases import Gas
from xperm.atmosphere.jacobian import whole
from xperm.atmosphere.optics import Models
from xperm.atmosphere.particles.bulk import Scatterers
from xperm.checks.findings import Witness
from xperm.errors import one_of
from xperm.inputs.profile import Found
from xperm.inputs.scene import Scene
from xperm.materials.medium import Medium
from xperm.materials.sea_water.roughness import Roughness
from xperm.quantities.quantity import Label, OfAir
from xperm.quantities.runner import PARTS, run
from xperm.quantities.views import Sight, aim
from xperm.roles import AIR_ROLES
from xperm.types import Held
from xperm.view import View

_SLAB_CELLS = 8192  # Each cell has some twenty values for every frequency.
_OF_THE_SURFACE = (
    Label("d_skin_temperature", "K K-1", "derivative of the brightness temperature by the skin temperature"),
    Label("d_emissivity", "K", "derivative of the brightness temperature by the emissivity"),
)
_BY = "derivative of the brightness temperature by"


def jacobian(scene: Scene, sight: Sight, held: Held) -> xr.Dataset:
    """The brightness temperature of this sight, and its derivatives."""
    one_of("held= option", held, get_args(Held))
    seen: Any = sight.quantity
    with scene.log.held():
        found = seen.subject.find(scene, None)
        is_hydrostatic = held == "hydrostatic" or found.fields["pressure"].reason == "hypsometric equation"
        subject = OfAir(
            seen.subject.finder, functools.partial(whole.prepared, sight.extent, sea=sight.sea), _SLAB_CELLS
        )
        compute = functools.partial(_packed, species=sight.request.species, is_hydrostatic=is_hydrostatic)
        quantity = replace(seen, subject=subject, compute=compute, parts=(3, 3))
        packed = run(quantity, scene, sight.request, polarised=sight.polarised, sea=sight.sea)
    notes = {"held": _held(found, is_hydrostatic), "method": _method(found), "vertical_dimension": str(scene.vertical)}
    shared = {key: each for key, each in packed.attrs.items() if key not in seen.label.attrs} | notes

    per_liquid = "K m3 kg-1" if found.reading.liquid == "concentration" else "K kg-1 kg"
    on_levels = (
        Label("d_temperature", "K K-1", f"{_BY} the temperature at each level"),
        Label("d_log_humidity", "K", f"{_BY} ln of the specific humidity at each level"),
        Label("d_liquid", per_liquid, f"{_BY} the liquid's {found.reading.liquid or 'mass fraction'} at each level"),
    )
    count, values = (packed.sizes[PARTS] - 3) // 3, packed.variable
    order = max((each.dims for name, each in found.fields.items() if not name.endswith("_edges")), key=len)
    parts = [(replace(seen.label, name="tb"), values.isel({PARTS: 0}))]
    for k, label in enumerate(on_levels):
        part = values.isel({PARTS: slice(3 + k * count, 3 + (k + 1) * count)})
        part = xr.Variable([scene.vertical if dim == PARTS else dim for dim in part.dims], part.data)
        parts.append((label, part.transpose(..., *(dim for dim in order if dim in part.dims))))
    if sight.extent == "scene":
        parts += [(label, values.isel({PARTS: k + 1})) for k, label in enumerate(_OF_THE_SURFACE)]
    variables = {label.name: scene.grid.label(part, label.name, label.attrs | shared) for label, part in parts}
    result, name = xr.Dataset(variables, attrs=shared), found.reading.coordinate
    if found.fields[name].source in result.coords:
        return result
    levels = found.fields[name].load()
    attrs = {"units": AIR_ROLES[name].units[0], "long_name": f"{name} of the level"}
    return result.assign_coords({f"level_{name}": xr.Variable(levels.dims, levels.data, attrs)})


def _packed(
    slab: whole.Slab,
    view: View,
    medium: Medium,
    gas: Gas,
    bands: Bands | None,
    species: Scatterers,
    witness: Witness,
    is_hydrostatic: bool,
    polarised: bool,
    sea: Roughness,
) -> Floats:
    aimed = functools.partial(aim, bands=bands or Bands.plain(view.frequency), polarised=polarised, sea=sea)
    parts = whole.jacobian(slab, view, aimed, Models(medium, gas, species), is_hydrostatic, witness)
    return np.moveaxis(parts.reshape(-1, 2, *parts.shape[1:]), 1, 2) if polarised else parts


def _held(found: Found, is_hydrostatic: bool) -> str:
    """What stays as it is while one value changes, in words."""
    own, other = ("pressures", "heights") if found.reading.coordinate == "pressure" else ("heights", "pressures")
    follows = is_hydrostatic or "height" not in found.fields
    levels = (
        f"the levels' {own}, while their {other} follow hydrostatically"
        if follows
        else f"the levels' {own} and {other}"
    )
    return f"the temperature, the specific humidity and the liquid at all other levels; the surface pressure; {levels}"


def _method(found: Found) -> str:
    if found.reading.particles or "cloud_fraction" in found.fields:
        return "central differences in columns with rain, frozen particles or a partial cover, and exact in the others"
    return "exact"
