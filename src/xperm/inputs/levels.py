"""Roles that follow from others: the levels from their edges, the pressure, the temperature and the ground."""

import functools
from dataclasses import replace

import xarray as xr

from xperm.arrays import Chunk, Floats
from xperm.checks.findings import Finding
from xperm.columns.hydrostatics import ground_pressure, hydrostatic_pressure, standard_pressure
from xperm.engine.blocks import Dims, map_blocks
from xperm.errors import InputError, MissingRole
from xperm.inputs import meaning
from xperm.inputs.fields import Field
from xperm.inputs.producer import Finder
from xperm.moist_air import from_potential
from xperm.roles import CONTENT_ROLES, ON_LEVELS, PARTICLE_ROLES, Coordinate, Reading, Role


def reading_of(scene: Finder, fields: dict[str, Field], coordinate: Coordinate = "") -> Reading:
    """How the arrays of these fields are to be read."""
    liquid, humidity = (fields[name].kind if name in fields else "" for name in ("liquid", "humidity"))
    saturation = scene.saturation if humidity == "relative" else None
    particles = tuple((role, fields[role].kind) for role in PARTICLE_ROLES if role in fields)
    is_split = bool(particles) and freezes(scene, fields)
    return Reading(
        liquid, humidity, coordinate, saturation or "liquid", particles, is_split, by_hand=frozenset(scene.roles)
    )


def freezes(scene: Finder, fields: dict[str, Field]) -> bool:
    """Whether the producer keeps its ice in the variable of the liquid, and its snow in that of the rain."""
    shared = {name for producer in scene.producers for name in producer.by_temperature}
    is_found = any(fields[role].source in shared and role not in scene.roles for role in fields.keys() & CONTENT_ROLES)
    return is_found and scene.roles.keys().isdisjoint({"cloud_ice", "falling_snow"})


def cores_of(scene: Finder, fields: dict[str, Field]) -> dict[str, Dims]:
    """The dimensions that each field has within one column."""
    return {name: _core(scene, name, field) for name, field in fields.items()}


def _core(scene: Finder, name: str, field: Field) -> Dims:
    """Levels have the vertical dimension, interfaces one of their own, and bounds both."""
    vertical = scene.vertical
    if name in ON_LEVELS:
        return (vertical,)
    if not name.endswith("_edges"):
        return ()
    own = [dim for dim in field.dims if dim not in scene.field_dims]
    return (vertical, *own[-1:]) if vertical in field.dims else tuple(own[-1:])


def levels_of(scene: Finder, coordinate: Coordinate) -> Field | None:
    """The pressure or height of the levels: the file's, or else midway between the edges."""
    levels = scene.find(coordinate)
    edges = None if levels or scene.vertical_or_none is None else scene.find(f"{coordinate}_edges")
    if edges is None:
        return levels
    vertical, core = scene.vertical, _core(scene, f"{coordinate}_edges", edges)
    key = "bounds" if vertical in core else "edges"

    def load() -> xr.Variable:
        values = edges.load()
        count = max(0, values.sizes[core[0]] - (key == "edges"))
        return map_blocks(_midpoints, {key: values}, float, core={key: core}, tail={vertical: count})

    dims = (*(dim for dim in edges.dims if dim not in core), vertical)
    return replace(edges, source=f"middle of {edges.source}", dims=dims, load=load)


def _midpoints(chunk: Chunk) -> Floats:
    """The middle of each layer, from `edges` as interfaces or, with a last axis of 2, from `bounds`."""
    if "bounds" in chunk:
        return chunk["bounds"].mean(axis=-1)
    return 0.5 * (chunk["edges"][..., :-1] + chunk["edges"][..., 1:])


def pressure_of(scene: Finder, why: str) -> Field:
    """The pressure at the levels: the file's, or else from the heights and the surface pressure."""
    pressure = levels_of(scene, "pressure") or _hydrostatic(scene)
    if pressure is None and "pressure" not in scene.roles and (height := levels_of(scene, "height")):
        try:
            scene.require("pressure")  # It raises for a pressure that has unusable units.
        except MissingRole:
            raise MissingRole(
                f"No variable was found for pressure{why}. Set it with ds.perm(pressure='name'). Or let it follow from "
                f"the heights {height.source!r}, by giving the pressure at the ground in Pa, as in "
                "ds.perm(surface_pressure=101325); on the command line, --map surface_pressure=101325."
            ) from None
    return pressure or scene.require("pressure", f"{why}, nor heights with a surface_pressure")


def _hydrostatic(scene: Finder) -> Field | None:
    height = levels_of(scene, "height")
    surface = height and scene.find("surface_pressure")
    if not height or not surface or scene.vertical_or_none not in height.dims:
        return None
    temperature = scene.require("temperature")
    is_derived = temperature.reason == _FROM_POTENTIAL  # It needs this very pressure.
    heat = (
        {"potential_temperature": scene.require("potential_temperature")}
        if is_derived
        else {"temperature": temperature}
    )
    optional = {name: scene.find(name) for name in ("humidity", "height_edges")}
    optional["surface_height"] = None if optional["height_edges"] else surface_height_of(scene, height)
    fields = heat | {"height": height, "surface_pressure": surface} | {k: v for k, v in optional.items() if v}

    def load() -> xr.Variable:
        inputs = {name: field.load() for name, field in fields.items()}
        function = functools.partial(hydrostatic_pressure, reading_of(scene, fields))
        tail = {scene.vertical: inputs["height"].sizes[scene.vertical]}
        return map_blocks(function, inputs, float, core=cores_of(scene, fields), tail=tail)

    return Field(f"{height.source} and {surface.source}", "hypsometric equation", "Pa", height.dims, load)


_FROM_POTENTIAL = "a potential temperature"


def from_potential_temperature(scene: Finder, found: Field | None, role: Role) -> Field | None:
    """The temperature from the potential temperature, unless the one that was `found` is as good."""
    is_set = scene.roles.get("potential_temperature") is not None
    try:
        theta = scene.find("potential_temperature")
    except InputError:
        if found is None or is_set:
            raise
        return None
    if theta is None:
        return None
    if found is not None and not is_set and not set(found.dims) < set(theta.dims) and not is_at_two_metres(found):
        return None

    def load() -> xr.Variable:  # The pressure is looked for only now, since that search needs this field's dimensions.
        potential = theta.load()
        pressure = pressure_of(scene, f" (the potential temperature {theta.source!r} needs it)").load()
        return from_potential(potential, pressure).astype(potential.dtype)

    field = Field(f"{theta.source} (p/1000 hPa)^(2/7)", _FROM_POTENTIAL, "K", theta.dims, load)
    return scene.reader.checked(field, role)


def is_at_two_metres(temperature: Field) -> bool:
    """Whether a temperature says that it is of the air at the surface."""
    return temperature.origin is not None and meaning.is_near_the_surface(temperature.origin, temperature.source)


def surface_height_of(scene: Finder, height: Field | None) -> Field | None:
    """The height of the ground, if the levels' `height` counts from the same zero."""
    is_set = "surface_height" in scene.roles
    datum = "sea" if height is None or height.origin is None else meaning.datum(height.origin, height.source)
    if datum == "ground" or not (is_set or datum):
        return None
    try:
        surface = scene.find("surface_height")
    except InputError:
        if is_set:
            raise
        return None
    return surface if surface and (is_set or scene.field_dims.issuperset(surface.dims)) else None


def ground_of(scene: Finder, coordinate: Coordinate, has_edges: bool) -> dict[str, Field]:
    """What cuts the column: a `surface_pressure`, a `surface_height`, or nothing. One that is set by hand wins."""
    is_set = scene.roles.get("surface_height") is not None and scene.roles.get("surface_pressure") is None
    # In heights, the ground is found from the pressure at the levels.
    if not is_set and (coordinate == "pressure" or (not has_edges and levels_of(scene, "pressure"))):
        surface = scene.find("surface_pressure")
        if surface is not None or "surface_pressure" in scene.roles:
            return {"surface_pressure": surface} if surface else {}
    if not is_set and (has_edges or not _may_have_surface_height(scene)):
        return {}
    height = levels_of(scene, "height")
    if (surface := surface_height_of(scene, height)) is None:
        return {}
    if coordinate == "height":
        return {"surface_height": surface}
    return {"surface_pressure": _pressure_at(scene, surface, height)}


def _may_have_surface_height(scene: Finder) -> bool:
    try:
        return scene.find("surface_height") is not None
    except InputError:
        return False


def _pressure_at(scene: Finder, surface: Field, height: Field | None) -> Field:
    """The pressure at the height of the ground."""
    if height is None:
        message = (
            f"The levels have no heights, so the pressure at {surface.source!r} is that of a standard atmosphere, "
            "which can be 30 hPa off. Give the levels' heights, or ds.perm(surface_pressure=...)."
        )
        standard = replace(surface, load=lambda: standard_pressure(surface.load()))
        return scene.reader.noting(standard, Finding("warning", surface.source, message))
    fields = {"height": height, "pressure": pressure_of(scene, ""), "surface_height": surface}

    def load() -> xr.Variable:
        inputs = {name: field.load() for name, field in fields.items()}
        return map_blocks(ground_pressure, inputs, float, core=cores_of(scene, fields))

    return replace(surface, load=load)
