"""Which variables a column quantity uses, and the rule by which its layers are cut."""

import functools
from dataclasses import dataclass, replace

import xarray as xr

from xperm.arrays import Chunk, Floats
from xperm.engine.blocks import Dims, map_blocks
from xperm.errors import InputError
from xperm.inputs.fields import Field
from xperm.inputs.scene import Scene
from xperm.moist_air import hydrostatic_pressure
from xperm.roles import ON_LEVELS, Coordinate, Measure, Reading


@dataclass(frozen=True)
class Found:
    """The fields that a quantity uses, by role, in the order in which they set the grid. Nothing is loaded yet."""

    scene: Scene
    fields: dict[str, Field]
    reading: Reading = Reading()  # noqa: RUF009

    def load(self) -> dict[str, xr.Variable]:
        """The variables by role, lazy if the dataset is."""
        variables = {name: field.load() for name, field in self.fields.items()}
        if self.reading.coordinate:
            _check_edges(self.scene, variables, self.core)
        return variables

    @property
    def core(self) -> dict[str, Dims]:
        """The dimensions that each variable has within one column. Single cells have none."""
        return _cores(self.scene, self.fields) if self.reading.coordinate else {}

    @property
    def rule(self) -> str:
        """How the layers are cut, in words."""
        coordinate = self.reading.coordinate
        edges = self.fields.get(f"{coordinate}_edges")
        text = f"layers in {coordinate} along {self.scene.vertical}, "
        text += f"with edges from {edges.source}" if edges else "with edges midway between the levels"
        if "surface_pressure" in self.fields:
            return f"{text}, down to the ground at {self.fields['surface_pressure'].source}"
        return text if edges else f"{text}, from the first level to the last"

    @property
    def comment(self) -> str:
        """What was counted and how, for the result's attributes."""
        liquid = self.fields.get("liquid")
        if not (liquid or self.reading.coordinate):
            return ""
        counted = f"liquid from {liquid.source} ({liquid.kind}; {liquid.reason})" if liquid else "no liquid"
        return f"{counted}; {self.rule}" if self.reading.coordinate else counted


def liquid_cells(scene: Scene) -> Found:
    """What gives the liquid water content of each cell."""
    fields = _liquid_and_temperature(scene)
    if fields["liquid"].kind != "concentration":
        fields |= _air(scene, " (a mass fraction of liquid needs the air's density)")
    return _profile(scene, fields, "")


def gas_cells(scene: Scene) -> Found:
    """What gives the gases in each cell."""
    fields = {"temperature": scene.require("temperature"), "humidity": scene.require("humidity")}
    return _profile(scene, fields | _air(scene, ""), "")


def liquid_column(scene: Scene, with_temperature: bool = True) -> Found:
    """What gives the liquid in each layer."""
    fields = {"liquid": scene.require("liquid")}
    kind = fields["liquid"].kind
    if with_temperature:
        fields = _liquid_and_temperature(scene)
    coordinate = _coordinate(scene, kind)
    fields |= _geometry(scene, coordinate)
    needs_density = (kind == "concentration") != (coordinate == "height")
    if needs_density or (coordinate == "height" and "surface_pressure" in fields):
        fields |= _liquid_and_temperature(scene) | _air(scene, " (the air's density is needed)")
    elif kind == "mixing ratio" and (humidity := scene.find("humidity")):
        fields["humidity"] = humidity
        if humidity.kind not in ("specific", "mixing ratio"):
            fields |= _liquid_and_temperature(scene)
    return _profile(scene, fields, coordinate)


def liquid_mass_column(scene: Scene) -> Found:
    """As `liquid_column`, with the temperature only where the mass depends on it."""
    return liquid_column(scene, with_temperature=False)


def empty_column(scene: Scene) -> Found:
    """What gives the layers alone."""
    coordinate = _coordinate(scene, "")
    return _profile(scene, _geometry(scene, coordinate), coordinate)


def whole_column(scene: Scene) -> Found:
    """What gives the gases, and any liquid, from the ground up."""
    fields = dict(gas_cells(scene).fields)
    if (liquid := scene.find("liquid")) is not None:
        fields["liquid"] = _liquid_and_temperature(scene)["liquid"]
    coordinate = _coordinate(scene, liquid.kind if liquid else "")
    fields |= _geometry(scene, coordinate)
    if (height := _levels(scene, "height")) is not None:
        fields["height"] = height
    return _profile(scene, fields, coordinate)


def _profile(scene: Scene, fields: dict[str, Field], coordinate: Coordinate) -> Found:
    temperature = fields.get("temperature")
    if coordinate and temperature and scene.vertical not in temperature.dims and "temperature" not in scene.roles:
        raise InputError(
            f"The temperature that was found, {temperature.source!r}, does not vary along {scene.vertical!r}. "
            f"Set the right one with ds.perm(temperature=...), or insist with temperature={temperature.source!r}."
        )
    kinds = {name: fields[name].kind for name in ("liquid", "humidity") if name in fields}
    return Found(scene, fields, Reading(kinds.get("liquid", ""), kinds.get("humidity", ""), coordinate))


def _liquid_and_temperature(scene: Scene) -> dict[str, Field]:
    liquid, temperature = scene.require("liquid"), scene.require("temperature")
    only_liquid = [dim for dim in liquid.dims if dim not in temperature.dims]
    only_temperature = [dim for dim in temperature.dims if dim not in liquid.dims]
    if only_liquid and only_temperature:
        new, old = only_liquid[0], only_temperature[0]
        raise InputError(
            f"The liquid {liquid.source!r} {liquid.dims} and the temperature {temperature.source!r} "
            f"{temperature.dims} are on different grids. Interpolate the temperature to the liquid's: give {old!r} "
            f"a coordinate in the units of {new!r}, then pass temperature={temperature.source}"
            f".interp({old}={liquid.source}[{new!r}]). The manual's page on inputs has an example."
        )
    return {"liquid": liquid, "temperature": temperature}


def _coordinate(scene: Scene, kind: Measure) -> Coordinate:
    """The liquid's own coordinate, unless only the other is known, or only the other has edges in the file."""
    if kind == "concentration":
        order = ["height_edges", "height", "pressure_edges", "pressure"]
    else:
        order = ["pressure_edges", "height_edges", "pressure", "height"]
    why = f", and {scene.vertical!r} is only a level index: a column needs a pressure or a height"
    name = next((name for name in order if scene.find(name)), "height" if kind == "concentration" else "pressure")
    scene.require(name, why)
    return "height" if name.startswith("height") else "pressure"


def _geometry(scene: Scene, coordinate: Coordinate) -> dict[str, Field]:
    edges = scene.find(f"{coordinate}_edges")
    levels = _levels(scene, coordinate)
    assert levels is not None
    if scene.vertical not in levels.dims:
        raise InputError(
            f"The {coordinate} {levels.source!r} does not vary along {scene.vertical!r}, so it gives no layers."
        )
    fields = {coordinate: levels} | ({f"{coordinate}_edges": edges} if edges else {})
    # In heights, the ground is found from the pressure at the levels.
    if coordinate == "pressure" or (edges is None and _levels(scene, "pressure")):
        surface = scene.find("surface_pressure")
        if surface is not None:
            fields["surface_pressure"] = surface
    if len(fields) == 1 and scene.ds.sizes.get(scene.vertical, 2) < 2:
        raise InputError(f"A column of one level has no thickness. Give its edges: ds.perm({coordinate}_edges=...).")
    return fields


def _air(scene: Scene, why: str) -> dict[str, Field]:
    """The pressure at the levels, and the humidity if it is known."""
    humidity = scene.find("humidity")
    fields = {"humidity": humidity} if humidity else {}
    pressure = _levels(scene, "pressure") or _hydrostatic(scene, fields)
    return {
        "pressure": pressure or scene.require("pressure", f"{why}, nor heights with a surface_pressure"),
        **fields,
    }


def _levels(scene: Scene, coordinate: Coordinate) -> Field | None:
    """The pressure or height of the levels: the file's, or else midway between the edges."""
    levels = scene.find(coordinate)
    edges = None if levels or scene.vertical_or_none is None else scene.find(f"{coordinate}_edges")
    if edges is None:
        return levels
    vertical, core = scene.vertical, _core(scene, f"{coordinate}_edges", edges)
    key = "bounds" if vertical in core else "edges"

    def load() -> xr.Variable:
        values = edges.load()
        count = values.sizes[core[0]] - (key == "edges")
        return map_blocks(_midpoints, {key: values}, float, core={key: core}, tail={vertical: count})

    dims = (*(dim for dim in edges.dims if dim not in core), vertical)
    return replace(edges, source=f"middle of {edges.source}", dims=dims, load=load)


def _midpoints(chunk: Chunk) -> Floats:
    """The middle of each layer, from `edges` as interfaces or, with a last axis of 2, from `bounds`."""
    if "bounds" in chunk:
        return chunk["bounds"].mean(axis=-1)
    return 0.5 * (chunk["edges"][..., :-1] + chunk["edges"][..., 1:])


def _hydrostatic(scene: Scene, humidity: dict[str, Field]) -> Field | None:
    height = _levels(scene, "height")
    surface = height and scene.find("surface_pressure")
    if not height or not surface or scene.vertical_or_none not in height.dims:
        return None
    fields = {
        "temperature": scene.require("temperature"),
        "height": height,
        "surface_pressure": surface,
        **humidity,
    }
    if (edges := scene.find("height_edges")) is not None:
        fields["height_edges"] = edges
    profile = _profile(scene, fields, "")

    def load() -> xr.Variable:
        inputs = profile.load()
        function = functools.partial(hydrostatic_pressure, profile.reading)
        tail = {scene.vertical: inputs["height"].sizes[scene.vertical]}
        return map_blocks(function, inputs, float, core=_cores(scene, fields), tail=tail)

    return Field(f"{height.source} and {surface.source}", "hypsometric equation", "Pa", height.dims, load)


def _cores(scene: Scene, fields: dict[str, Field]) -> dict[str, Dims]:
    return {name: _core(scene, name, field) for name, field in fields.items()}


def _core(scene: Scene, name: str, field: Field) -> Dims:
    """Levels have the vertical dimension, interfaces one of their own, and bounds both."""
    vertical = scene.vertical
    if name in ON_LEVELS:
        return (vertical,)
    if not name.endswith("_edges"):
        return ()
    own = [dim for dim in field.dims if dim not in scene.field_dims]
    return (vertical, *own[-1:]) if vertical in field.dims else tuple(own[-1:])


def _check_edges(scene: Scene, inputs: dict[str, xr.Variable], core: dict[str, Dims]) -> None:
    """Refuse edges that are neither n + 1 interfaces nor n pairs of bounds."""
    levels = next(v.sizes[scene.vertical] for v in inputs.values() if scene.vertical in v.dims)
    for name, variable in inputs.items():
        shape = tuple(variable.sizes[dim] for dim in core[name] if dim in variable.dims)
        if name.endswith("_edges") and shape not in ((levels + 1,), (levels, 2)):
            raise InputError(
                f"{name} has the shape {dict(variable.sizes)}, but {levels} levels need {levels + 1} interfaces along "
                f"a dimension of their own, or bounds of shape ({levels}, 2). Select the same layers in both, "
                f"or do without the edges: ds.perm({name}=None)."
            )
