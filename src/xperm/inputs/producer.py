"""What a producer's conventions can say about a dataset."""

from collections.abc import Callable, Hashable, Mapping
from typing import ClassVar, Protocol

import xarray as xr

from xperm.inputs.fields import Field, Reader
from xperm.inputs.grid import Grid
from xperm.roles import Measure, Role
from xperm.types import RoleValue, Saturation

SIDE = "layer side"  # the dimension of the two bounds of each layer, where a producer derives them


class Finder(Protocol):
    """What a producer, or any rule that derives one role from others, may ask of the `Scene` that consults it."""

    ds: xr.Dataset
    roles: Mapping[str, RoleValue]
    grid: Grid
    reader: Reader

    @property
    def producers(self) -> "list[Producer]": ...

    @property
    def field_dims(self) -> set[Hashable]: ...

    @property
    def vertical(self) -> Hashable: ...

    @property
    def vertical_or_none(self) -> Hashable | None: ...

    @property
    def saturation(self) -> Saturation | None: ...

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
    mislabels: ClassVar[Mapping[str, tuple[str, str]]] = {}  # variable: the units that it states, and its true ones
    hints: ClassVar[Mapping[str, str]] = {}  # role: what to do if it is missing
    unused: ClassVar[tuple[str, ...]] = ()  # roles that must not be searched for
    matter: ClassVar[str] = "air"  # what its variables are of
    is_model: ClassVar[bool] = False  # A model's relative humidity need not be over liquid.
    vertical: Hashable | None = None
    saturation: Saturation | None = None  # what its relative humidity is taken over
    claims: tuple[Hashable, ...] = ()  # variables that are not what their names say, and that no search may take
    with_ice: tuple[str, ...] = ()  # variables of liquid that hold the ice too
    by_temperature: tuple[str, ...] = ()  # variables of liquid or rain that hold ice or snow instead below 0 °C
    units_advice = ""  # what to do about a variable without units

    def __init__(self, scene: Finder) -> None:
        self.scene, self.ds = scene, scene.ds

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        """Whether the dataset follows these conventions."""
        return any(mark <= ds.variables.keys() for mark in cls.marks)

    @property
    def reason(self) -> str:
        """Why a variable was chosen, for `describe()`."""
        return f"{self.title} convention"

    def find(self, role: Role) -> Field | None:
        """The field for a role, if the conventions give one."""
        for name in self.names.get(role.name, "").split():
            if name in self.ds.variables:
                return self.scene.variable(name, role, self.reason)
        return getattr(self, role.name, lambda: None)()

    def read(self, array: xr.DataArray, role: Role) -> Field | None:
        """The field for an array that the user has set by hand, if it takes the conventions to read it."""
        return None

    def left_out(self) -> Field | None:
        """Where a level is no part of the column, if any is not."""
        return None

    def has(self, *names: str) -> bool:
        """Whether the dataset has all these variables."""
        return all(name in self.ds.variables for name in names)

    def derive(self, source: str, units: str, formula: Callable[..., xr.Variable], *terms: Field) -> Field:
        """A field computed from others, lazily if they are."""
        dims = tuple(dict.fromkeys(dim for term in terms for dim in term.dims))
        return Field(source, self.reason, units, dims, lambda: formula(*(t.load() for t in terms)))

    def between(self, edges: Field, interfaces: Hashable, levels: Hashable) -> Field:
        """A field on the dimension `levels`, as the mean of one that lies on their `interfaces`."""
        dims = tuple(levels if dim == interfaces else dim for dim in edges.dims)

        def load() -> xr.Variable:
            values = edges.load()
            mean = 0.5 * (values.isel({interfaces: slice(None, -1)}) + values.isel({interfaces: slice(1, None)}))
            if mean.chunks is not None:  # Shifting by one level has split each chunk in two.
                sizes = values.chunksizes[interfaces]
                mean = mean.chunk({interfaces: tuple(filter(None, (*sizes[:-1], sizes[-1] - 1)))})
            return self.scene.grid.conform(xr.DataArray(mean.data, dims=dims), edges.source)

        return Field(edges.source, self.reason, edges.units, dims, load)
