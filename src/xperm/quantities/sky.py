"""Which fields a view through the sky takes: the hydrometeors, the cover and the surface."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace

from xperm.atmosphere.particles.bulk import Scatterers
from xperm.checks.findings import Finding, Severity, unless_set
from xperm.errors import InputError
from xperm.inputs import profile
from xperm.inputs.fields import Field
from xperm.inputs.levels import freezes, reading_of
from xperm.inputs.missing import missing_particles
from xperm.inputs.profile import Found
from xperm.inputs.scene import Scene
from xperm.materials.sea_water import SEA_WATER, WIND
from xperm.quantities.species import droplet_number
from xperm.roles import AIR_ROLES, Role
from xperm.view import FLAT_FROM

# What is assumed of the surface without each role.
_ASSUMED = {
    "skin_temperature": "The surface is taken to have the temperature of the lowest level.",
    "land_fraction": "The whole surface is taken as sea.",
    "wind": "The sea is taken as calm.",
    "salinity": "The sea's salinity is taken as 35 g kg-1.",
}
_REFRACTION_MATTERS_BELOW = 4.0  # degrees of elevation
_SALINITY_MATTERS_BELOW = 3.0  # GHz


def _contents(scene: Scene, species: Scatterers, needed: bool = False) -> dict[str, Field]:
    """The fields of those species that the dataset has, and the numbers of those that take one."""
    found = {role: field for role in species if (field := scene.find(role))}
    if needed and not found:
        raise missing_particles(scene, list(species))
    if found and freezes(scene, found):
        if not {"cloud_ice", "falling_snow"} <= species.keys():
            raise InputError(
                "This model keeps its snow in its rain, so particles= needs cloud_ice and falling_snow too."
            )
        message = "Below 0 °C, the model's cloud is taken as ice and its rain as snow, as its microphysics has it."
        scene.log.add(Finding("note", ", ".join(each.source for each in found.values()), message))
    for role in [each for each in found if species[each].mean_masses]:
        why = f" (the species of {role} takes a number)"
        found[f"{role}_number"] = (
            droplet_number(scene, found[role]) if role == "liquid" else scene.require(f"{role}_number", why)
        )
    return found


def cells(scene: Scene, species: Scatterers) -> Found:
    """The hydrometeors in each cell."""
    return profile.particle_cells(scene, _contents(scene, species, needed=True), species)


def beam(scene: Scene, species: Scatterers, has_gases: bool, lowest: float, needs_particles: bool = False) -> Found:
    """All that attenuates a ray whose elevation is `lowest` degrees or more."""
    contents = _contents(scene, species, needs_particles or bool(species and not (has_gases or scene.find("liquid"))))
    if has_gases:
        return profile.whole_column(scene, contents, species)
    found = profile.particle_column(scene, contents, species) if species else profile.liquid_column(scene)
    return found if lowest >= FLAT_FROM else _with_refraction(scene, found, lowest)


def _with_refraction(scene: Scene, found: Found, lowest: float) -> Found:
    """The air that bends a low ray, or else a word that it is not known."""
    with contextlib.suppress(InputError):
        air = profile.gas_cells(scene).fields
        if all(scene.field_dims.issuperset(each.dims) for each in air.values()):
            fields = found.fields | air
            return replace(found, fields=fields, reading=reading_of(scene, fields, found.reading.coordinate))
    message = (
        "Without a pressure and a humidity, the low ray is bent as over an Earth of 4/3 the radius. The true path can "
        "differ by 10 % at 1 degree. Supply both."
    )
    severity: Severity = "warning" if lowest < _REFRACTION_MATTERS_BELOW else "note"
    return replace(found, findings=[*found.findings, Finding(severity, "elevation", message)])


def sky(scene: Scene, species: Scatterers, surface: Mapping[str, Field] | None = None) -> Found:
    """All that a radiometer sees from the ground to space."""
    fields = _contents(scene, species)
    if not species and scene.inventory.of("cloud fraction") and scene.find("liquid"):
        message = "The cloud fraction does not split the sky: the liquid is spread over the whole grid box."
        scene.log.add(Finding("note", "cloud_fraction", f"{message} With particles= it does."))
    if species and (fields or scene.find("liquid")):
        shares = {role: scene.find(role) for role in ("cloud_fraction", "precipitation_fraction")}
        shares = {
            role: each for role, each in shares.items() if each and (role in scene.roles or scene.vertical in each.dims)
        }
        if "cloud_fraction" in shares:
            fields |= shares  # type: ignore[arg-type]
            sources = " and ".join(repr(fields[role].source) for role in shares)
            scene.log.add(
                Finding("note", "cloud_fraction", f"Each column is split into a cloudy and a clear one by {sources}.")
            )
    return profile.whole_column(scene, fields | dict(surface or {}), species)


def from_above(scene: Scene, species: Scatterers, is_sea: bool, lowest: float) -> Found:
    """What a satellite sees: the sky, and the surface under it. `lowest` is the call's lowest frequency."""
    roles = [AIR_ROLES["skin_temperature"]]
    if is_sea:
        roles += [
            AIR_ROLES["land_fraction"],
            AIR_ROLES["sea_ice_fraction"],
            WIND,
            *SEA_WATER.variables["salinity"].roles,
        ]
    surface = {role.name: field for role in roles if (field := _at_the_surface(scene, role))}
    for name in (role.name for role in roles if role.name in _ASSUMED and role.name not in surface):
        is_slight = name == "salinity" and lowest > _SALINITY_MATTERS_BELOW
        message = _ASSUMED[name] + ("" if is_slight else f" Give ds.perm({name}=...), or accept this with {name}=None.")
        scene.log.add(Finding("note" if is_slight else unless_set(scene.settled, name), name, message))
    return sky(scene, species, surface)


def _at_the_surface(scene: Scene, role: Role) -> Field | None:
    """A field with one value for each column. Any other, such as a wind aloft, is passed over."""
    field, across = scene.find(role), scene.field_dims - {scene.vertical}
    if field is not None and role.name in scene.roles and scene.vertical in field.dims:
        raise InputError(
            f"{role.name} is of the surface, so it cannot vary along {scene.vertical!r}. Select one level."
        )
    return field if field and (role.name in scene.roles or across.issuperset(field.dims)) else None
