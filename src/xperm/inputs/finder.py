"""What a producer, or any rule that derives one role from others, may ask of the `Scene` that consults it."""

from collections.abc import Hashable, Mapping
from typing import Protocol

import xarray as xr

from xperm.inputs.fields import Field, Reader
from xperm.inputs.grid import Grid
from xperm.inputs.inventory import Inventory
from xperm.roles import Role
from xperm.types import RoleValue, Saturation

SIDE = "layer side"  # the dimension of the two bounds of each layer, where they are derived


class Conventions(Protocol):
    """What the rules ask of a producer. `Producer` says what each part means."""

    vertical: Hashable | None
    by_temperature: tuple[str, ...]
    unused: tuple[str, ...]
    with_ice: tuple[str, ...]

    def left_out(self) -> Field | None: ...


class Finder(Protocol):
    """`Scene` says what each part means."""

    ds: xr.Dataset
    roles: Mapping[str, RoleValue]
    settled: frozenset[str]
    is_for_the_liquid: bool
    grid: Grid
    reader: Reader

    @property
    def inventory(self) -> Inventory: ...

    @property
    def producers(self) -> "tuple[Conventions, ...]": ...

    @property
    def field_dims(self) -> set[Hashable]: ...

    @property
    def vertical(self) -> Hashable: ...

    @property
    def vertical_or_none(self) -> Hashable | None: ...

    @property
    def saturation(self) -> Saturation | None: ...

    def native(self, role: Role | str) -> Field | None: ...

    def find(self, role: Role | str) -> Field | None: ...

    def require(self, role: Role | str, why: str = "") -> Field: ...

    def variable(
        self,
        name: Hashable,
        role: Role | str,
        reason: str = "",
        units: object = None,
        *,
        relabel: bool = False,
        is_whole: bool = False,
    ) -> Field: ...

    def argument(self, value: object, role: Role) -> Field: ...
