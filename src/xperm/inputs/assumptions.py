"""What a quantity with gases must assume of a dataset, as far as that is known before any value is read."""

import numpy as np

from xperm.checks.findings import Finding, unless_set
from xperm.inputs.fields import Field, stated_units
from xperm.inputs.scene import Scene
from xperm.inputs.units import conversion

_OVER = {
    "liquid": "liquid water at every temperature",
    "ice": "ice below 0 °C",
    "ifs": "the IFS's blend of liquid and ice",
    "gfs": "the GFS's blend of liquid and ice",
}
_HIGHEST_GROUND = 5e4  # Pa. A column that starts above this gets a warning of its own.


def about_saturation(scene: Scene) -> list[Finding]:
    """What a relative humidity is taken over. That is a warning for a model whose rule is not known."""
    humidity = scene.require("humidity")
    if humidity.kind != "relative":
        return []
    message = f"The relative humidity {humidity.source!r} is taken over {_OVER[scene.saturation or 'liquid']}."
    if scene.saturation or not any(producer.is_model for producer in scene.producers):
        return [Finding("note", humidity.source, message)]
    message += (
        " Many models give it over ice in cold air. Say which with ds.perm(saturation='liquid'), 'ice', 'ifs' or "
        "'gfs', or supply the specific humidity."
    )
    return [Finding(unless_set(scene.roles, "saturation"), humidity.source, message)]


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
            unless_set(scene.roles, "surface_pressure", "surface_height"),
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
