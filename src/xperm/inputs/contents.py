"""From what a variable of liquid or particles holds to the mean content of each cell."""

import functools
from dataclasses import replace

import numpy as np
import xarray as xr

from xperm.arrays import Chunk, Floats
from xperm.checks.findings import Finding, unless_set
from xperm.columns.layers import Columns
from xperm.constants import GRAVITY
from xperm.engine.blocks import map_blocks
from xperm.engine.slabs import SLAB_CELLS, over_columns
from xperm.errors import InputError
from xperm.inputs import meaning
from xperm.inputs.fields import Field
from xperm.inputs.finder import Finder
from xperm.inputs.levels import coordinate_for, cores_of, geometry_of
from xperm.inputs.words import Evidence
from xperm.roles import Reading, Role


def as_content(scene: Finder, field: Field, role: Role) -> Field:
    """A species as a mean over each cell, per mass or per volume of air, or as a flux."""
    said = meaning.Meaning() if field.origin is None else meaning.of(field.origin)
    if role.name == "liquid":
        field = _owning_up(scene, field, said)
    if role.name == "rain" and said.holds == {"rain", "falling_snow"}:
        message = (
            f"{field.source!r} does not say which phase it has, and all of it is taken as rain. If some is snow, split "
            f"it into rain and falling_snow. If not, accept this with ds.perm(rain={field.source!r})."
        )
        field = scene.reader.noting(field, Finding(unless_set(scene.settled, "rain"), field.source, message))
    field = _as_grid_mean(scene, field, said)
    return _per_layer(scene, field, role, said) if field.kind == "layer mass" else field


def _owning_up(scene: Finder, liquid: Field, said: meaning.Meaning) -> Field:
    """The liquid, with a warning if it or its producer says that it holds more."""
    name = liquid.source
    has_ice = any(name in producer.with_ice for producer in scene.producers) or "cloud_ice" in said.holds
    if not has_ice and not {"liquid", "rain"} <= said.holds:
        return liquid
    more = "cloud ice" if has_ice else "rain"
    message = (
        f"{name!r} holds {more} as well as liquid, and the {more.removeprefix('cloud ')} is counted as liquid. Give "
        f"the liquid alone with ds.perm(liquid=...), or accept this with ds.perm(liquid={name!r})."
    )
    return scene.reader.noting(liquid, Finding(unless_set(scene.settled, "liquid"), name, message))


def _as_grid_mean(scene: Finder, liquid: Field, said: meaning.Meaning) -> Field:
    """A content, times the cloud fraction if it is a mean over the cloud alone."""
    name, origin = liquid.source, liquid.origin
    is_fraction_set = scene.roles.get("cloud_fraction") is not None
    if origin is None or not said.has("in_cloud"):
        is_unsaid = origin is not None and said.evidence != Evidence.STANDARD and not said.has("grid_mean")
        is_partial = is_fraction_set or (is_unsaid and scene.inventory.of("cloud fraction"))
        message = (
            f"{name!r} is taken as a grid mean. If it is a mean over the cloud alone, "
            "set its cell_methods to 'area: mean where cloud', and the cloud fraction is applied."
        )
        return scene.reader.noting(liquid, Finding("note", name, message)) if is_partial else liquid
    # Arithmetic keeps attributes, so an array of the user's own may have been multiplied already.
    is_the_files = name in scene.ds.variables and scene.ds.variables[name]._data is origin.variable._data
    fraction = scene.find("cloud_fraction") if is_the_files or is_fraction_set else None
    if fraction is None or not (is_fraction_set or set(liquid.dims) <= set(fraction.dims)):
        message = (
            f"{name!r} is a mean over the cloud alone, and no cloud fraction is applied, so each cloudy cell counts "
            "as overcast. Give one with ds.perm(cloud_fraction=...), or accept this with cloud_fraction=None."
        )
        severity = unless_set(scene.settled, "cloud_fraction") if is_the_files else "note"
        return scene.reader.noting(liquid, Finding(severity, name, message))

    def load() -> xr.Variable:
        content, share = liquid.load(), fraction.load()
        return (content * share).where(~(share <= 0), 0).astype(content.dtype)  # Without cloud, it is often masked.

    dims = tuple(dict.fromkeys(liquid.dims + fraction.dims))
    reason = f"{liquid.reason}; an in-cloud content times the cloud fraction"
    return replace(liquid, source=f"{name} × {fraction.source}", reason=reason, dims=dims, load=load)


def _per_layer(scene: Finder, mass: Field, role: Role, said: meaning.Meaning) -> Field:
    """The mass in each layer, spread over the very layers that a column is cut into, so that its sum is kept."""
    if scene.vertical not in mass.dims:
        raise InputError(
            f"{mass.source!r} is a mass per area that does not vary along {scene.vertical!r}, so it is the path of a "
            f"whole column. {role.name} must be a profile."
        )
    coordinate = coordinate_for(scene, "mass fraction")
    geometry = geometry_of(scene, coordinate)

    def load() -> xr.Variable:
        values, inputs, core = (
            mass.load(),
            {name: each.load() for name, each in geometry.items()},
            cores_of(scene, geometry),
        )
        tail = {scene.vertical: values.sizes[scene.vertical]}
        function = functools.partial(_thickness, Reading(coordinate=coordinate), {k: len(v) for k, v in core.items()})
        thickness = map_blocks(function, inputs, float, core=core, tail=tail)
        per_layer = values / thickness.where(thickness != 0, np.inf) * (GRAVITY if coordinate == "pressure" else 1)
        return per_layer.astype(values.dtype)

    kind = "mass fraction" if coordinate == "pressure" else "concentration"
    across = (dim for each in geometry.values() for dim in each.dims if dim in scene.field_dims)
    mass = replace(mass, dims=tuple(dict.fromkeys((*mass.dims, *across))))
    field = replace(mass, reason=f"{mass.reason}; the mass in each layer", load=load, kind=kind)  # type: ignore[arg-type]
    others = [each.meaning for each in scene.inventory.of("condensate") if scene.vertical in each.dims]
    if said.place == "column":
        doubt = "A path on levels can also be a running sum, or a mean over the cloud alone."
    elif any(each.measure in ("mass fraction", "mixing ratio") and each.holds != said.holds for each in others):
        doubt = (  # NCEP's "cloud ice" is a mixing ratio under a GRIB code for kg m-2.
            "But other species are per mass of air. If it is too, and is only labelled wrongly, set "
            f"ds.perm({role.name}={mass.source + ' [kg kg-1]'!r})."
        )
    else:
        return field
    message = (
        f"{mass.source!r} is taken as the mass in each layer, as a mean over the whole cell. {doubt} "
        f"Accept this with ds.perm({role.name}={mass.source!r})."
    )
    return scene.reader.noting(field, Finding(unless_set(scene.settled, role.name), mass.source, message))


def _thickness(reading: Reading, core_ndim: dict[str, int], chunk: Chunk) -> Floats:
    def of_slab(slab: Chunk) -> Floats:
        layers = Columns(slab, reading).layers
        return (layers.below + layers.above)[None]

    return over_columns(of_slab, chunk, core_ndim, 0, float, chunk[reading.coordinate].shape[-1:], SLAB_CELLS)
