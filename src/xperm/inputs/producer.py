"""What a producer's conventions can say about a dataset."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import ClassVar, Protocol

import xarray as xr

from xperm.inputs.fields import Field
from xperm.inputs.grid import Grid
from xperm.roles import Measure, Role
from xperm.types import RoleValue


class Finder(Protocol):
    """What a producer may ask of the `Scene` that consults it."""

    ds: xr.Dataset
    roles: Mapping[str, RoleValue]
    grid: Grid

    @property
    def field_dims(self) -> set[Hashable]: ...

    @property
    def vertical(self) -> Hashable: ...

    def find(self, role: Role | str) -> Field | None: ...

    def require(self, role: Role | str, why: str = "") -> Field: ...

    def variable(self, name: Hashable, role: Role | str, reason: str = "", units: object = None) -> Field: ...

    def argument(self, value: object, role: Role) -> Field: ...


class Producer:
    """A subclass lists its variables in `names`, and has a method, named after the role, for each it derives."""

    title: ClassVar[str]
    marks: ClassVar[tuple[set[str], ...]] = ()  # Any one of these sets of variables identifies it.
    names: ClassVar[Mapping[str, str]] = {}  # role: variables, the preferred first
    kinds: ClassVar[Mapping[str, Measure]] = {}  # variable: the measure of liquid or humidity that it is
    hints: ClassVar[Mapping[str, str]] = {}  # role: what to do if it is missing
    unused: ClassVar[tuple[str, ...]] = ()  # roles that must not be searched for
    vertical: Hashable | None = None

    def __init__(self, scene: Finder) -> None:
        self.scene, self.ds = scene, scene.ds

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        """Whether the dataset follows these conventions."""
        return any(mark <= ds.variables.keys() for mark in cls.marks)

    def find(self, role: Role) -> Field | None:
        """The field for a role, if the conventions give one."""
        for name in self.names.get(role.name, "").split():
            if name in self.ds.variables:
                field = self.scene.variable(name, role, f"{self.title} convention")
                return replace(field, kind=self.kinds.get(name, field.kind))
        return getattr(self, role.name, lambda: None)()

    def has(self, *names: str) -> bool:
        """Whether the dataset has all these variables."""
        return all(name in self.ds.variables for name in names)

    def derive(self, source: str, units: str, formula: Callable[..., xr.Variable], *terms: Field) -> Field:
        """A field computed from others, lazily if they are."""
        dims = tuple(dict.fromkeys(dim for term in terms for dim in term.dims))
        return Field(source, f"{self.title} convention", units, dims, lambda: formula(*(t.load() for t in terms)))
