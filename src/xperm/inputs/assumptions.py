"""What a quantity with gases must assume of a dataset, as far as that is known before any value is read."""

import numpy as np

from xperm.checks.findings import Finding, unless_set
from xperm.inputs import choosing
from xperm.inputs.fields import Field
from xperm.inputs.missing import likeliest
from xperm.inputs.scene import Scene
from xperm.inputs.units import conversion, stated_units
from xperm.roles import AIR_ROLES

_OVER = {
    "liquid": "liquid water at every temperature",
    "ice": "ice below 0 °C",
    "ifs": "the IFS's blend of liquid and ice",
    "gfs": "the GFS's blend of liquid and ice",
}
_HIGHEST_GROUND = 5e4  # Pa. A column that starts above this gets a warning of its own.


def about_the_humidity(scene: Scene) -> list[Finding]:
    """What a relative humidity is taken over. That is a warning for a model whose rule is not known."""
    humidity = scene.require("humidity")
    if humidity.kind == "mixing ratio" and conversion(humidity.units, ("1",)) and "h2o" in humidity.source.lower():
        message = (
            f"{humidity.source!r} is taken as a ratio of masses, but one that is named as a gas is often by volume. "
            f"Say which: ds.perm(humidity='{humidity.source} [mol mol-1]'), or '{humidity.source} [kg kg-1]'."
        )
        return [Finding(unless_set(scene.settled, "humidity"), humidity.source, message)]
    if humidity.kind != "relative":
        return []
    message = f"The relative humidity {humidity.source!r} is taken over {_OVER[scene.saturation or 'liquid']}."
    if scene.saturation or not _is_a_model(scene, humidity):
        return [Finding("note", humidity.source, message)]
    message += (
        " Many models give it over ice in cold air. Say which with ds.perm(saturation='liquid'), 'ice', 'ifs' or "
        "'gfs', or supply the specific humidity."
    )
    return [Finding(unless_set(scene.settled, "saturation"), humidity.source, message)]


def _is_a_model(scene: Scene, humidity: Field) -> bool:
    """Instruments give a relative humidity over liquid. What has CF's name `hur`, or fills a map, is a model's."""
    names = {str(name).lower()[:3] for name, each in scene.ds.variables.items() if set(each.dims) & set(humidity.dims)}
    is_gridded = len(humidity.dims) > 3 or (len(humidity.dims) > 2 and {"lat", "lon"} <= names)
    return is_gridded or humidity.source == "hur" or any(producer.is_model for producer in scene.producers)


def about_the_surface_pressure(scene: Scene, fields: dict[str, Field]) -> list[Finding]:
    """A column without a ground, in a dataset that seems to have one, is warned of."""
    has_ground = not {"surface_pressure", "surface_height", "pressure_edges", "height_edges"}.isdisjoint(fields)
    if has_ground or "surface_pressure" in scene.settled or "pressure" not in fields:
        return []
    role = AIR_ROLES["surface_pressure"]
    seeming = [each for each in likeliest(scene, role) if each.dims == scene.field_dims - {scene.vertical}]
    if not seeming or choosing.candidates(scene, role) or any(role.name in each.unused for each in scene.producers):
        return []
    name = str(seeming[0].name)
    message = (
        f"{name!r} may be the surface pressure, but its words do not show it, so the column does not end "
        f"at the ground. If it is, set ds.perm(surface_pressure={name!r}); if not, set surface_pressure=None."
    )
    return [Finding("warning", name, message)]


def about_the_ground(scene: Scene, fields: dict[str, Field]) -> list[Finding]:
    """Fixed pressure levels go on under high ground, and stop short of low ground."""
    pressure = fields["pressure"]
    if not {"surface_pressure", "surface_height"}.isdisjoint(fields) or not _are_fixed_levels(scene, fields):
        return []
    message = (
        f"The ground is unknown on the pressure levels {pressure.source!r}, so each column starts at its lowest "
        "level, even where that is under the ground. Give ds.perm(surface_pressure=...) or surface_height=..., "
        "or accept this with surface_pressure=None."
    )
    return [
        Finding(
            unless_set(scene.settled, "surface_pressure", "surface_height"),
            pressure.source,
            message,
            check="unknown ground",
        )
    ]


def _are_fixed_levels(scene: Scene, fields: dict[str, Field]) -> bool:
    """Whether many columns share their pressures, or one has them at round values. A sonde starts at the ground."""
    pressure, vertical = fields["pressure"], scene.vertical
    if pressure.dims != (vertical,) or pressure.origin is None or pressure.origin.attrs.get("starts_at") == "ground":
        return False
    axis = scene.ds.variables.get(vertical)
    units = None if axis is None else stated_units(axis)
    if conversion(units, ("m",)):  # The levels are heights, and the pressure is a reference profile.
        return False
    is_shared = len(fields["temperature"].dims) > 1
    if axis is None or (change := conversion(units, ("Pa",))) is None:
        return is_shared
    levels = axis.values * change.scale
    low = levels[levels >= _HIGHEST_GROUND]
    return low.size > 0 and (is_shared or bool(np.allclose(low, 500 * np.round(low / 500), rtol=0, atol=0.1)))
