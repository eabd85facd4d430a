"""Roles that follow from others: the levels from their edges, the layers, the pressure and the ground."""

import functools
from dataclasses import replace

import xarray as xr

from xperm.arrays import Chunk, Floats
from xperm.checks.findings import Finding
from xperm.columns.hydrostatics import ground_pressure, hydrostatic_pressure, standard_pressure
from xperm.engine.blocks import Dims, map_blocks
from xperm.errors import InputError
from xperm.inputs import choosing, meaning, pressure
from xperm.inputs.fields import Field
from xperm.inputs.finder import Finder
from xperm.inputs.missing import likeliest
from xperm.roles import AIR_ROLES, CONTENT_ROLES, ON_LEVELS, PARTICLE_ROLES, Coordinate, Measure, Reading

FROM_POTENTIAL = "a potential temperature"
_THETA = AIR_ROLES["potential_temperature"]
_OTHER_THETAS = [
    replace(_THETA, name=kind, substance=kind)
    for kind in ("liquid potential temperature", "virtual potential temperature")
]


def reading_of(scene: Finder, fields: dict[str, Field], coordinate: Coordinate = "") -> Reading:
    """How the arrays of these fields are to be read."""
    liquid, humidity = (fields[name].kind if name in fields else "" for name in ("liquid", "humidity"))
    saturation = scene.saturation if humidity == "relative" else None
    particles = tuple((role, fields[role].kind) for role in PARTICLE_ROLES if role in fields)
    is_split = bool(particles) and freezes(scene, fields)
    numbers = tuple((role, fields[f"{role}_number"].kind) for role in CONTENT_ROLES if f"{role}_number" in fields)
    particles += (("liquid", liquid),) * ("liquid_number" in fields)  # Only a radar's echo needs that.
    return Reading(
        liquid,
        humidity,
        coordinate,
        saturation or "liquid",
        particles,
        numbers,
        is_split,
        by_hand=frozenset(scene.roles),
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


def coordinate_for(scene: Finder, kind: Measure) -> Coordinate:
    """The liquid's own coordinate, unless only the other is known, or only the other has edges in the file."""
    if kind == "concentration":
        order = ["height_edges", "height", "pressure_edges", "pressure"]
    else:
        order = ["pressure_edges", "height_edges", "pressure", "height"]
    why = f", and {scene.vertical!r} is only a level index: a column needs a pressure or a height"
    name = next((name for name in order if scene.find(name)), None)
    if name is None and not pressure.reference(scene):
        first, second = ("height", "pressure") if kind == "concentration" else ("pressure", "height")
        choosing.refuse_misfit(scene, AIR_ROLES[first], is_required=first not in scene.roles)
        choosing.refuse_misfit(scene, AIR_ROLES[second], is_required=second not in scene.roles)
        scene.require(first, why)
    return "height" if name and name.startswith("height") else "pressure"


def geometry_of(scene: Finder, coordinate: Coordinate) -> dict[str, Field]:
    """The levels, their edges and the ground, by role."""
    edges = scene.find(f"{coordinate}_edges")
    levels = levels_of(scene, coordinate) or pressure.reference(scene)
    assert levels is not None
    if scene.vertical not in levels.dims:
        raise InputError(
            f"The {coordinate} {levels.source!r} does not vary along {scene.vertical!r}, so it gives no layers."
        )
    fields = {coordinate: levels} | ({f"{coordinate}_edges": edges} if edges else {})
    fields |= ground_of(scene, coordinate, edges is not None)
    if len(fields) == 1 and scene.ds.sizes.get(scene.vertical) == 1:
        raise InputError(f"A column of one level has no thickness. Give its edges: ds.perm({coordinate}_edges=...).")
    left_out = next(filter(None, (producer.left_out() for producer in scene.producers)), None)
    return fields | ({"left out": left_out} if left_out else {})


def pressure_of(scene: Finder, why: str) -> Field:
    """The pressure at the levels: the file's, or from the heights and the surface pressure, or else a reference."""
    field = levels_of(scene, "pressure") or _hydrostatic(scene) or pressure.reference(scene)
    if field is None and "pressure" not in scene.roles and (height := levels_of(scene, "height")):
        choosing.refuse_misfit(scene, AIR_ROLES["pressure"], is_required=True)
        if not likeliest(scene, AIR_ROLES["pressure"]):
            scene.require(
                "surface_pressure", f". The pressure{why} can follow from it and the heights {height.source!r}"
            )
    return field or scene.require("pressure", f"{why}, nor heights with a surface_pressure")


def _hydrostatic(scene: Finder) -> Field | None:
    height = levels_of(scene, "height")
    surface = height and scene.find("surface_pressure")
    if not height or not surface or scene.vertical_or_none not in height.dims:
        return None
    temperature = scene.require("temperature")
    theta = potential_of(scene)[0] if temperature.reason == FROM_POTENTIAL else None  # It needs this very pressure.
    heat = {"potential_temperature": theta} if theta else {"temperature": temperature}
    optional = {name: scene.find(name) for name in ("humidity", "height_edges")}
    optional["surface_height"] = None if optional["height_edges"] else surface_height_of(scene, height)
    fields = heat | {"height": height, "surface_pressure": surface} | {k: v for k, v in optional.items() if v}

    def load() -> xr.Variable:
        inputs = {name: field.load() for name, field in fields.items()}
        function = functools.partial(hydrostatic_pressure, reading_of(scene, fields))
        tail = {scene.vertical: inputs["height"].sizes[scene.vertical]}
        return map_blocks(function, inputs, float, core=cores_of(scene, fields), tail=tail)

    uses = tuple(name for each in fields.values() for name in each.uses)
    field = Field(f"{height.source} and {surface.source}", "hypsometric equation", "Pa", height.dims, load, uses=uses)
    start = "the ground" if fields.keys() & {"height_edges", "surface_height"} else "the lowest level"
    message = f"The pressure follows from the heights {height.source!r}, with {surface.source!r} at {start}."
    return scene.reader.noting(field, Finding("note", surface.source, message))


def potential_of(scene: Finder) -> tuple[Field | None, str]:
    """The potential temperature of whichever kind the dataset has, and that kind."""
    if (theta := scene.native(_THETA)) is not None or _THETA.name in scene.roles:
        return theta, _THETA.substance
    fields = ((choosing.choose(scene, role), role.substance) for role in _OTHER_THETAS)
    return next((each for each in fields if each[0]), (None, ""))


def is_at_two_metres(temperature: Field) -> bool:
    """Whether a temperature says that it is of the air at the surface."""
    return temperature.origin is not None and meaning.of(temperature.origin).place in ("screen", "surface")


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
        choosing.refuse_misfit(scene, AIR_ROLES["surface_pressure"], is_required=not has_edges)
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
