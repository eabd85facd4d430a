"""The humidity, where a file has the total water or a dew-point depression in its place."""

import functools
import operator
from dataclasses import replace

from xperm.checks.findings import Finding, unless_set
from xperm.inputs import choosing
from xperm.inputs.fields import Field, derived_field
from xperm.inputs.finder import Finder
from xperm.inputs.units import conversion
from xperm.roles import AIR_ROLES, COEFFICIENT, Possible

_TOTAL = replace(AIR_ROLES["humidity"], name="total water", substance="total water")
_DEPRESSION = replace(COEFFICIENT, name="dew-point depression", possible={"1": Possible(-1, 100)})


def humidity(scene: Finder, found: Field | None) -> Field | None:
    """The humidity that was `found`, or else one that follows from other variables."""
    return found or _from_total_water(scene) or _from_depression(scene)


def _from_total_water(scene: Finder) -> Field | None:
    total = choosing.choose(scene, _TOTAL)
    if total is None:
        return None
    kinds = ("concentration",) if total.kind == "absolute" else ("mass fraction", "mixing ratio")
    cloud = {role: each for role in ("liquid", "cloud_ice") if (each := scene.find(role)) and each.kind in kinds}
    cloud = {role: each for role, each in cloud.items() if set(each.dims) == set(total.dims)}
    source = " − ".join(f"({each.source})" if " " in each.source else each.source for each in (total, *cloud.values()))
    less = derived_field(
        source,
        "the total water, less the cloud",
        total.units,
        lambda *terms: functools.reduce(operator.sub, terms),
        total,
        *cloud.values(),
    )
    less = replace(less, kind=total.kind, uses=total.uses)
    if "liquid" in cloud:
        return less
    message = (
        f"{total.source!r} is the total water, and no liquid was found to take from it, so any cloud counts as vapour. "
        "Give the liquid, or accept this with ds.perm(liquid=None)."
    )
    return scene.reader.noting(less, Finding(unless_set(scene.settled, "liquid"), total.source, message))


def _from_depression(scene: Finder) -> Field | None:
    for entry in scene.inventory.of("vapour"):
        change = conversion(entry.units, ("K",))
        if entry.meaning.has("depression") and change and change.scale == 1 and entry.dims == scene.field_dims:
            depression = scene.variable(entry.name, _DEPRESSION, units="1", relabel=True)  # a difference, in K or °C
            air = scene.require("temperature")
            point = derived_field(
                f"{air.source} − {entry.name}", "a dew-point depression", "K", operator.sub, air, depression
            )
            return replace(point, kind="dew point")
    return None
