"""Find the variable for a role by its CF standard name or a common name."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import xarray as xr

from xperm.errors import InputError
from xperm.inputs.fields import stated_units
from xperm.inputs.units import conversion
from xperm.roles import LEVEL_NAMES, Role

STANDARD, PRODUCER, COMMON = range(3)


class Candidate(NamedTuple):
    """A variable that could play the role. The lowest rank is the best."""

    name: Hashable
    rank: tuple[int, int]
    reason: str
    dims: frozenset[Hashable]
    fits: bool = True  # whether its units do


def candidates(ds: xr.Dataset, role: Role, shaped: Callable[[xr.Variable], bool]) -> Iterator[Candidate]:
    """The variables that are named for the role and have the right dimensions."""
    standard_names, names = role.standard_names.split(), role.names.split()
    for name, variable in ds.variables.items():
        standard_name = str(variable.attrs.get("standard_name", "")).strip()
        # A selected level is left behind as a scalar coordinate.
        is_axis = variable.dims == (name,) or (variable.ndim == 0 and str(name).lower() in LEVEL_NAMES.split())
        is_axis = is_axis and role.name in ("pressure", "height")
        if not (standard_name in standard_names or str(name).lower() in names or is_axis):
            continue
        if _is_decoy(variable, role, standard_name in standard_names) or not shaped(variable):
            continue
        dims, units = frozenset(variable.dims), stated_units(variable)
        fits = conversion(units, role.units) is not None
        if standard_name in standard_names:
            # Any measure of humidity or height will do, so these have an order of preference.
            order = standard_names.index(standard_name) if role.name in ("humidity", "height") else 0
            yield Candidate(name, (STANDARD, order), f"standard_name {standard_name}", dims, fits)
        elif str(name).lower() in names:
            order = names.index(str(name).lower()) if role.name == "humidity" else 0
            yield Candidate(name, (COMMON, order), "common name", dims, fits)
        elif fits and (role.name == "pressure" or _is_height_axis(variable)):
            yield Candidate(name, (COMMON, 1), f"coordinate in {units}", dims)


def _is_height_axis(variable: xr.Variable) -> bool:
    return variable.attrs.get("axis") == "Z" or "positive" in variable.attrs


def _is_decoy(variable: xr.Variable, role: Role, standard: bool) -> bool:
    attrs = variable.attrs
    if "formula_terms" in attrs or "formula_terms" in variable.encoding:
        return True
    if standard:
        return "generalized" in str(attrs.get("long_name", ""))  # ICON's level index, labelled `height`
    text = " ".join(str(attrs.get(key, "")) for key in ("standard_name", "long_name", "description"))
    text = text.lower().replace("_", " ")
    return any(word in text for word in role.decoys)


def best(found: list[Candidate], role: Role) -> Candidate | None:
    """The best candidate. A field outranks one that lacks some of its dimensions, such as a 2 m value."""
    usable = [each for each in found if each.fits or each.rank[0] == STANDARD]
    usable = [each for each in usable if not any(each.dims < other.dims for other in usable)]
    if not usable:
        return None
    rank = min(each.rank for each in usable)
    first, *others = (each for each in usable if each.rank == rank)
    if others:
        names = " and ".join(repr(each.name) for each in (first, *others))
        raise InputError(
            f"{names} are equally good candidates for {role.name}. "
            f"Choose one: ds.perm({role.name}={first.name!r}), or --map {role.name}={first.name}."
        )
    return first
