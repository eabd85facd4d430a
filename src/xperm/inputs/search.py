"""Find the variable for a role by its CF standard name, a common name or its long name."""

import re
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from xperm.errors import InputError
from xperm.inputs import meaning
from xperm.inputs.fields import stated_units
from xperm.inputs.units import conversion
from xperm.roles import AIR_ROLES, LEVEL_NAMES, PARTICLE_ROLES, Role

STANDARD, PRODUCER, COMMON, LONG_NAME = range(4)
_OF_THE_AIR = {name for role in ("humidity", "pressure") for name in AIR_ROLES[role].names.split()}


class Rank(NamedTuple):
    """How good a candidate is. The lowest is the best, and the first field counts most."""

    makeshift: int  # above 0 for what only stands in for the role, such as liquid with ice
    evidence: int  # what shows that it plays the role: STANDARD, PRODUCER, COMMON or LONG_NAME
    order: int = 0
    is_spare: bool = False  # False for the one of several that the file calls its default, or counts from sea level


class Candidate(NamedTuple):
    """A variable that could play the role. Without a name, it is a field that a producer derives."""

    name: Hashable
    rank: Rank
    reason: str
    dims: frozenset[Hashable]
    fits: bool = True  # whether its units do


def candidates(ds: xr.Dataset, role: Role, shaped: Callable[[xr.Variable], bool]) -> Iterator[Candidate]:
    """The variables that are named for the role, say nothing against it, and have the right dimensions."""
    for name, variable in ds.variables.items():
        if (match := _match(name, variable, role)) is None:
            continue
        evidence, order, reason = match
        if _is_decoy(variable, role, evidence) or _belongs_to_the_air(ds, name, role) or not shaped(variable):
            continue
        fits = conversion(stated_units(variable), role.units) is not None
        is_spare = not re.search("^default |mean sea level", meaning.long_name(variable))
        rank = Rank(_makeshift(name, variable, role), evidence, order, is_spare)
        yield Candidate(name, rank, reason, frozenset(variable.dims), fits)


def _match(name: Hashable, variable: xr.Variable, role: Role) -> tuple[int, int, str] | None:
    """The evidence that a variable plays the role, its order among equals, and the reason in words."""
    standard_names, names, lower = role.standard_names.split(), role.names.split(), str(name).lower()
    standard_name = str(variable.attrs.get("standard_name", "")).strip()
    if standard_name in standard_names:
        # Any measure of humidity or height will do, so these have an order of preference.
        is_ordered = role.is_ordered or role.name in ("humidity", "height", "height_edges")
        return STANDARD, standard_names.index(standard_name) * is_ordered, f"standard_name {standard_name}"
    if lower in names:
        return COMMON, names.index(lower) * (role.is_ordered or role.name == "humidity"), "common name"
    # A selected level is left behind as a scalar coordinate.
    is_axis = variable.dims == (name,) or (variable.ndim == 0 and lower in LEVEL_NAMES.split())
    is_height_axis = role.name == "height" and (variable.attrs.get("axis") == "Z" or "positive" in variable.attrs)
    if is_axis and (role.name == "pressure" or is_height_axis) and conversion(stated_units(variable), role.units):
        return COMMON, 1, f"coordinate in {stated_units(variable)}"
    if role.long_names and re.fullmatch(role.long_names, meaning.long_name(variable)):
        return LONG_NAME, "relative" in meaning.long_name(variable), "long name"
    return None


def _is_decoy(variable: xr.Variable, role: Role, evidence: int) -> bool:
    """Whether what a variable says of itself contradicts its name."""
    if "formula_terms" in variable.attrs or "formula_terms" in variable.encoding or meaning.is_about_another(variable):
        return True
    if evidence == STANDARD:
        return "generalized" in meaning.description(variable)  # ICON's level index, labelled `height`
    standard_name = meaning.words(variable, "standard_name")
    if " " in standard_name and not re.search(role.topic, standard_name):
        return True
    if role.name == "liquid" and (meaning.is_not_cloud_liquid(variable) or _holds_codes(variable)):
        return True
    return bool(role.decoys and re.search(role.decoys, meaning.description(variable)))


def _holds_codes(variable: xr.Variable) -> bool:
    """Whether it is stored as whole numbers with no unit of mass, as a quality flag named `qc` is."""
    stored = variable.encoding | variable.attrs
    is_whole = np.dtype(stored.get("dtype", variable.dtype)).kind in "iub" and "scale_factor" not in stored
    return is_whole and "g" not in str(stated_units(variable))


def _belongs_to_the_air(ds: xr.Dataset, name: Hashable, role: Role) -> bool:
    """Whether a vague name lies on the grid of the air's humidity or pressure, and does not say otherwise."""
    variable = ds.variables[name]
    if str(name).lower() not in role.vague.split() or re.search(role.topic, meaning.description(variable)):
        return False
    air = (each for key, each in ds.variables.items() if str(key).lower() in _OF_THE_AIR)
    on_levels = any(
        conversion(stated_units(ds.variables[dim]), ("Pa",)) for dim in variable.dims if dim in ds.variables
    )
    return on_levels or (variable.ndim > 0 and any(set(variable.dims) <= set(each.dims) for each in air))


def _makeshift(name: Hashable, variable: xr.Variable, role: Role) -> int:
    if role.name == "liquid":
        return 2 if meaning.has_ice(variable) else int(meaning.is_in_cloud(variable))
    if role.name in PARTICLE_ROLES:
        return int(meaning.is_in_cloud(variable))
    if role.name == "skin_temperature":  # That of the sea has no value on land, whatever names it.
        return int(str(name).lower() in ("sst", "tos") or "sea surface" in meaning.description(variable))
    if role.name == "humidity":
        return int(conversion(stated_units(variable), ("K",)) is not None)  # a dew point
    return int("air_temperature" in role.standard_names and meaning.is_near_the_surface(variable, str(name)))


def best(found: list[Candidate], role: Role, is_required: bool = True) -> Candidate | None:
    """The best candidate. A field outranks one that lacks some of its dimensions, such as a 2 m value."""
    usable = [each for each in found if each.fits or each.rank.evidence == STANDARD]
    if role.name == "humidity":  # Any measure will do, so one in strange units must not hide another.
        usable = [each for each in usable if each.fits] or usable
    usable = [each for each in usable if not any(each.dims < other.dims for other in usable)]
    if not usable:
        return None
    rank = min(each.rank for each in usable)
    first, *others = (each for each in usable if each.rank == rank)
    if others and (is_required or rank.evidence != LONG_NAME):
        names = " and ".join(repr(each.name) for each in (first, *others))
        raise InputError(
            f"{names} are equally good candidates for {role.name}. "
            f"Choose one: ds.perm({role.name}={first.name!r}), or --map {role.name}={first.name}."
        )
    return None if others else first
