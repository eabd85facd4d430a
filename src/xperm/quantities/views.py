"""The quantities with rain and frozen particles: what radiometers, satellites and radars see."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import xarray as xr

from xperm.atmosphere import weather
from xperm.atmosphere.particles import prepare
from xperm.atmosphere.particles.bulk import Scatterer, Scatterers
from xperm.atmosphere.particles.species import SCHEMES
from xperm.atmosphere.path import TOP_UP_NOTE
from xperm.atmosphere.records import Weather
from xperm.atmosphere.surface import SEA
from xperm.catalog import is_path
from xperm.checks.findings import Finding, unless_set
from xperm.engine.blocks import is_lazy
from xperm.engine.slabs import HEAVY_SLAB_CELLS
from xperm.errors import InputError, one_of
from xperm.inputs import profile
from xperm.inputs.arguments import values_of
from xperm.inputs.fields import Field
from xperm.inputs.levels import freezes
from xperm.inputs.missing import missing_particles
from xperm.inputs.profile import Found
from xperm.inputs.scene import Scene
from xperm.instruments import is_instrument, resolved
from xperm.materials.limits import check_frequency
from xperm.materials.properties import MASS_ABSORPTION
from xperm.materials.sea_water import SEA_WATER, WIND
from xperm.quantities.atmosphere import BRIGHTNESS_TEMPERATURE, attenuation_label
from xperm.quantities.call import UNUSED, Request
from xperm.quantities.emissivity import POLARISATION
from xperm.quantities.quantity import Label, OfAir, Quantity
from xperm.quantities.runner import run
from xperm.roles import AIR_ROLES, FREQUENCY, PARTICLE_ROLES, Role
from xperm.tables.opening import open_table
from xperm.types import Looking, PathLike, Scheme

Choice = Scheme | Mapping[str, Scatterer | PathLike] | None  # what `particles=` takes
_UPWELLING = Label(
    "upwelling_brightness_temperature", "K", "upwelling brightness temperature", "toa_brightness_temperature"
)
# What is assumed of the surface without each role.
_ASSUMED = {
    "skin_temperature": "The surface is taken to have the temperature of the lowest level.",
    "land_fraction": "The whole surface is taken as sea.",
    "wind": "The sea is taken as calm.",
    "salinity": "The sea's salinity is taken as 35 g kg-1.",
}
_SALINITY_MATTERS_BELOW = 3.0  # GHz


def species_of(particles: Choice) -> Scatterers:
    """By role, the species that `particles=` asks for."""
    if particles is None or isinstance(particles, str):
        return {} if particles is None else SCHEMES[one_of("particles= scheme", particles, SCHEMES)]
    if not isinstance(particles, Mapping):
        raise InputError("particles= takes 'default', 'wsm6', None, or a mapping such as {'rain': species}.")
    particles = {role: open_table(each) if is_path(each) else each for role, each in particles.items()}
    for role, each in particles.items():
        phase = SCHEMES["default"][one_of("role of particles", role, PARTICLE_ROLES)].phase
        if not isinstance(each, Scatterer) or each.phase != phase:
            raise InputError(f"particles[{role!r}] must be an xperm.Species of {phase}, or a table of one.")
    return cast(Scatterers, particles)


def _declared(
    label: Label, finder: Any, preparer: Any, compute: Any, particles: Choice, **more: Any
) -> Quantity[Weather]:
    described = particles if isinstance(particles, str) else ", ".join(particles or ["none"])
    notes = {"particles": described} | more.pop("notes", {})
    species = species_of(particles)
    subject = OfAir(functools.partial(finder, species=species), preparer, HEAVY_SLAB_CELLS)
    compute = functools.partial(compute, species=species)
    return Quantity(label, subject, compute, MASS_ABSORPTION.admit, notes=notes, **more)


def brightness_temperature(scene: Scene, request: Request, particles: Choice) -> xr.DataArray:
    """The view from the ground."""
    notes = {"top_up": TOP_UP_NOTE, "ground_emissivity": str(weather.GROUND_EMISSIVITY)}
    label, view = BRIGHTNESS_TEMPERATURE.label, weather.from_the_ground
    return run(
        _declared(label, _sky, prepare.whole_sky, view, particles, has_passbands=True, notes=notes), scene, request
    )


def upwelling_brightness_temperature(scene: Scene, request: Request, particles: Choice) -> xr.DataArray:
    """The view from space. Where the request's incidence is unused, it is the instrument's, or else 0."""
    frequency: Any = resolved(request.frequency)
    given, is_plain = request.emissivities, not is_instrument(frequency)
    if len(given) > 1:
        raise InputError("emissivity= holds everywhere, so land_emissivity= would have no effect. Give one of them.")
    if request.incidence is UNUSED:
        own = None if is_plain else frequency.coords.get("incidence")
        request = replace(request, incidence=0 if own is None else own.reset_coords(drop=True))
    lowest = np.inf
    if "emissivity" not in given and not (isinstance(frequency, xr.DataArray) and is_lazy(frequency)):
        centres = values_of(frequency, FREQUENCY)
        check_frequency(centres, SEA.band, f"the sea's emissivity by {SEA.name}", "Give emissivity=.")
        lowest = float(centres.astype(float).min(initial=np.inf))
    polarised = is_plain and "polarisation" in getattr(
        given.get("emissivity", xr.DataArray([0], dims="polarisation")), "dims", ()
    )
    notes = {"top_up": TOP_UP_NOTE, "emissivity": "as given" if "emissivity" in given else f"{SEA.name} for the sea"}
    finder = functools.partial(_scene, is_sea="emissivity" not in given, lowest=lowest)
    more = {"has_passbands": True, "along": POLARISATION if polarised else None, "notes": notes}
    quantity = _declared(_UPWELLING, finder, prepare.whole_scene, weather.from_space, particles, **more)
    return run(quantity, scene, replace(request, frequency=frequency), polarised=polarised)


def path_attenuation(
    scene: Scene, request: Request, particles: Choice, looking: Looking, two_way: bool
) -> xr.DataArray:
    """The extinction from one end of the column to each level."""
    cause = "cloud and precipitation" if request.gas is UNUSED else "gases, cloud and precipitation"
    quantity = _along_the_beam(
        attenuation_label(cause, looking, two_way), weather.attenuation, request, particles, False
    )
    return run(quantity, scene, request, looking=looking, passes=2 if two_way else 1)


def reflectivity(scene: Scene, request: Request, particles: Choice, looking: Looking | None, k2: float) -> xr.DataArray:
    """The radar's equivalent reflectivity factor, which is attenuated if it is `looking` up or down."""
    if not (isinstance(k2, int | float | np.number) and 0 < k2 <= 1):
        raise InputError(f"k2 is the radar's |K|², a number from 0 to 1 such as 0.93; got {k2!r}.")
    if looking is None and request.gas is not UNUSED:
        raise InputError("The gases only attenuate, so gas= needs looking='up' or 'down'.")
    if looking is None:
        label = Label("reflectivity", "dBZ", "equivalent reflectivity factor", "equivalent_reflectivity_factor")
        quantity = _declared(label, _cells, prepare.single_cells, weather.reflectivity, particles)
        dbz = run(quantity, scene, request, k2=k2)
    else:
        label = Label("reflectivity", "dBZ", f"attenuated equivalent reflectivity factor, looking {looking}")
        quantity = _along_the_beam(label, weather.attenuated_reflectivity, request, particles, True)
        dbz = run(quantity, scene, request, k2=k2, looking=looking)
    vertical = scene.reader.vertical
    return dbz.assign_attrs({"k2": k2} | ({} if vertical is None else {"vertical_dimension": str(vertical)}))


def _along_the_beam(
    label: Label, compute: Any, request: Request, particles: Choice, needs_particles: bool
) -> Quantity[Weather]:
    has_gases = request.gas is not UNUSED
    finder = functools.partial(_beam, has_gases=has_gases, needs_particles=needs_particles)
    return _declared(
        label, finder, prepare.profile if has_gases else prepare.layers, compute, particles, per_level=True
    )


def _contents(scene: Scene, species: Scatterers, needed: bool = False) -> dict[str, Field]:
    """The fields of those species that the dataset has."""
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
    return found


def _cells(scene: Scene, species: Scatterers) -> Found:
    return profile.particle_cells(scene, _contents(scene, species, needed=True), species)


def _beam(scene: Scene, species: Scatterers, has_gases: bool, needs_particles: bool) -> Found:
    contents = _contents(scene, species, needs_particles or not (has_gases or scene.find("liquid")))
    return (profile.whole_column if has_gases else profile.particle_column)(scene, contents, species)


def _sky(scene: Scene, species: Scatterers, surface: Mapping[str, Field] | None = None) -> Found:
    fields = _contents(scene, species)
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


def _scene(scene: Scene, species: Scatterers, is_sea: bool, lowest: float) -> Found:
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
    return _sky(scene, species, surface)


def _at_the_surface(scene: Scene, role: Role) -> Field | None:
    """A field with one value for each column. Any other, such as a wind aloft, is passed over."""
    field, across = scene.find(role), scene.field_dims - {scene.vertical}
    if field is not None and role.name in scene.roles and scene.vertical in field.dims:
        raise InputError(
            f"{role.name} is of the surface, so it cannot vary along {scene.vertical!r}. Select one level."
        )
    return field if field and (role.name in scene.roles or across.issuperset(field.dims)) else None
