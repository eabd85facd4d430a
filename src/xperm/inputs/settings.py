"""Roles as users set them: a name with its units, a sum, or what `describe()` reported."""

import functools
import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import xarray as xr

from xperm.errors import InputError, MissingRole, unknown
from xperm.inputs.fields import Field, derived_field
from xperm.inputs.finder import Finder
from xperm.roles import Role
from xperm.types import RoleValue

LONGEST_TEXT = 1000  # characters
_SIGN = re.compile(r"(\s*\+\s*|\s+[-−]\s+)(?![^\[]*\])")  # A minus needs spaces, since names and units have hyphens.
_TERM = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\])?", re.DOTALL)
_PER_MASS = {"specific", "mass fraction", "mixing ratio"}


class Confirmed(str):
    """A role that is set to what was once found. If the same is found again, the dataset is read just as it was."""


class Row(tuple[str, str, str]):
    """A role's variable, its units and the reason for choosing it, and the `settings` that take it back."""

    settings: Mapping[str, RoleValue]

    def __new__(cls, row: tuple[str, str, str], settings: Mapping[str, RoleValue] | None = None) -> Self:
        self = super().__new__(cls, row)
        self.settings = settings or {}
        return self


def taken_back(roles: Mapping[str, object]) -> dict[str, RoleValue]:
    """The roles, with each row of a description turned into what sets it."""
    given = {role: each for role, each in roles.items() if not isinstance(each, Row)}
    for role, row in roles.items():
        if isinstance(row, Row):  # It also brings what was set by hand and has no row, such as a role that is None.
            given |= {key: each for key, each in row.settings.items() if key == role or key not in roles}
    return given  # type: ignore[return-value]


class Term(NamedTuple):
    """One term of a sum: a variable or a number, with any units that stand in for its own."""

    sign: int
    name: str
    units: str | None


def terms(text: str, variables: Mapping[Hashable, object]) -> list[Term]:
    """The terms of a role's string. Units after the last term hold for every term that has none."""
    if text in variables or len(text) > LONGEST_TEXT:
        return [Term(1, text, None)]
    pieces, found = ["+", *_SIGN.split(text.strip())], []
    for sign, piece in zip(pieces[::2], pieces[1::2], strict=True):
        name, units = (piece, None) if piece in variables else _TERM.fullmatch(piece).groups()  # type: ignore[union-attr]
        found.append(Term(1 if "+" in sign else -1, name, units and units.strip()))
    return [each._replace(units=each.units or found[-1].units) for each in found]


def read(scene: Finder, text: str, role: Role) -> Field:
    """The field for a role's string."""
    parsed = terms(text, scene.ds.variables)
    if len(parsed) == 1:
        return _term(scene, parsed[0], role, is_whole=True)
    is_water = role.substance in ("condensate", "vapour")
    fields = [_term(scene, each, role if is_water else role.as_term(), is_whole=False) for each in parsed]
    kinds = {each.kind for each in fields}
    if len(kinds) > 1 and not kinds <= _PER_MASS:
        raise InputError(
            f"The terms of {text!r} have different kinds of units: {', '.join(sorted(kinds))}. Convert one."
        )

    def add(*values: xr.Variable) -> xr.Variable:
        signed = zip(parsed[1:], values[1:], strict=True)
        return functools.reduce(lambda total, each: total + each[0].sign * each[1], signed, values[0])

    source = parsed[0].name + "".join(f" {'+' if each.sign > 0 else '-'} {each.name}" for each in parsed[1:])
    total = derived_field(source, "set by hand", fields[0].units, add, *fields)
    return scene.reader.checked(replace(total, kind=fields[0].kind), role)


def _term(scene: Finder, term: Term, role: Role, is_whole: bool) -> Field:
    if term.name in scene.ds.variables:
        return scene.variable(term.name, role, "set by hand", term.units, relabel=bool(term.units), is_whole=is_whole)
    try:
        number = float(term.name)
    except ValueError:
        raise MissingRole(
            *unknown(f"variable for {role.name}:", term.name[:LONGEST_TEXT], scene.ds.variables).args
        ) from None
    return scene.argument(xr.DataArray(number, attrs={"units": term.units}) if term.units else number, role)
