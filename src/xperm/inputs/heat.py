"""The temperature, where a file has a potential or a virtual one in its place."""

from dataclasses import replace

import xarray as xr

from xperm.checks.findings import Finding, unless_set
from xperm.constants import DRY_AIR_CONSTANT, VAPOUR_CONSTANT
from xperm.errors import InputError
from xperm.inputs import choosing, meaning
from xperm.inputs.fields import Field
from xperm.inputs.finder import Finder
from xperm.inputs.levels import FROM_POTENTIAL, is_at_two_metres, potential_of, pressure_of
from xperm.moist_air import from_potential
from xperm.roles import TEMPERATURE, Role

_VIRTUAL = replace(TEMPERATURE, name="virtual temperature", substance="virtual temperature")
_LATENT_OVER_CP = {"liquid": 2.501e6 / 1004.7, "cloud_ice": 2.834e6 / 1004.7}  # K, at 0 °C
_PER_MASS = ("specific", "mixing ratio", "mass fraction")


def temperature(scene: Finder, found: Field | None, role: Role) -> Field | None:
    """The temperature from another kind, unless the one that was `found` is as good."""
    is_set = scene.roles.get("potential_temperature") is not None
    try:
        theta, kind = potential_of(scene)
        virtual = None if theta and kind == "potential temperature" else choosing.choose(scene, _VIRTUAL)
    except InputError:
        if found is None or is_set:
            raise
        return found
    other = virtual or theta
    if other is None:
        return found
    is_full = found and not set(found.dims) < set(other.dims) and not is_at_two_metres(found)
    if is_full and not is_set and not (found and found.reason.startswith("a guess") and "guess" not in other.reason):
        return found

    def load() -> xr.Variable:  # The rest is looked for only now, since that search needs this field's dimensions.
        values = kelvin = other.load()
        if not virtual:
            kelvin = from_potential(values, pressure_of(scene, f" (the {kind} {other.source!r} needs it)").load())
        if virtual or kind.startswith("virtual"):
            kelvin = kelvin / (1 + (VAPOUR_CONSTANT / DRY_AIR_CONSTANT - 1) * _specific_humidity(scene, other))
        elif kind.startswith("liquid"):
            kelvin = kelvin + _latent_warming(scene, other)
        return kelvin.astype(values.dtype)

    source = other.source if virtual else f"{other.source} (p/1000 hPa)^(2/7)"
    source += " / (1 + 0.608 q)" if virtual or "virtual" in kind else " + ql L/cp" * ("liquid" in kind)
    reason = "a virtual temperature" if virtual else FROM_POTENTIAL
    return scene.reader.checked(Field(source, reason, "K", other.dims, load, uses=other.uses), role)


def _specific_humidity(scene: Finder, virtual: Field) -> xr.Variable:
    humidity = scene.require("humidity", f" (the virtual temperature {virtual.source!r} needs it)")
    if humidity.kind not in _PER_MASS:
        raise InputError(
            f"The virtual temperature {virtual.source!r} needs a specific humidity or a mixing ratio, and "
            f"{humidity.source!r} is neither. Give one, or the true temperature with ds.perm(temperature=...)."
        )
    values = humidity.load()
    return values / (1 + values) if humidity.kind == "mixing ratio" else values


def _latent_warming(scene: Finder, theta: Field) -> xr.Variable | float:
    """How much warmer the air is than its liquid water potential temperature says."""
    has_ice = scene.inventory.entries[theta.source].meaning.has("ice")
    contents = {role: scene.find(role) for role in ("liquid", "cloud_ice")[: 1 + has_ice]}
    usable = {role: each for role, each in contents.items() if each and each.kind in _PER_MASS}
    if "liquid" not in usable:
        message = (
            f"{theta.source!r} is a liquid water potential temperature, and no mass fraction of liquid was found, so "
            "the air is taken as unsaturated. In cloud it is 2.5 K too cold for each g kg-1. Give the liquid, or "
            "accept this with ds.perm(liquid=None)."
        )
        scene.reader.log.add(Finding(unless_set(scene.settled, "liquid"), theta.source, message))
    return sum((_LATENT_OVER_CP[role] * each.load().clip(min=0) for role, each in usable.items()), 0.0)  # type: ignore[return-value]


def unless_of_the_sea(scene: Finder, field: Field) -> Field:
    """A temperature that is set by hand for the air or for pure water, with a warning if it is the sea's."""
    said = meaning.Meaning() if field.origin is None else meaning.of(field.origin)
    if said.substance != "temperature" or said.matter != "sea" or not said.has("sea"):
        return field
    message = (
        f"{field.source!r} is the temperature of the sea, but is used for the air or for pure water, whose loss at low "
        "frequencies is far smaller. For the sea, choose a model such as 'meissner12', and give the salinity."
    )
    return scene.reader.noting(field, Finding("warning", field.source, message))
