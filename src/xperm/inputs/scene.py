"""A dataset as one call sees it: its roles, its vertical dimension and its grid."""

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace

import xarray as xr

from xperm.errors import InputError, unknown
from xperm.files.classic import check_source
from xperm.inputs import search
from xperm.inputs.fields import Field, as_array, field_from, stated_units
from xperm.inputs.grid import Grid
from xperm.inputs.producer import Producer
from xperm.inputs.producers import PRODUCERS
from xperm.inputs.units import conversion
from xperm.roles import AIR_ROLES, LEVEL_NAMES, Role
from xperm.types import RoleValue

_VERTICAL_NAMES = f"{LEVEL_NAMES} height altitude alt z pressure layer pfull nlev"
_SHAPED = ("humidity", "pressure", "height", "surface_pressure", "pressure_edges", "height_edges")


class MissingRole(InputError):
    """No variable was found for a role."""


class Scene:
    """Resolves each role when it is first asked for, so only the variables that a call uses are checked."""

    def __init__(self, ds: xr.Dataset, roles: Mapping[str, RoleValue]) -> None:
        check_source(ds.encoding.get("source"))
        self.ds, self.roles, self.grid = ds, roles, Grid()
        self._found: dict[Role, Field | None] = {}

    @functools.cached_property
    def producers(self) -> list[Producer]:
        """The conventions that this dataset follows."""
        return [producer(self) for producer in PRODUCERS if producer.recognises(self.ds)]

    def require(self, role: Role | str, why: str = "") -> Field:
        """The field for a role, or an error that says what was looked for."""
        role = AIR_ROLES[role] if isinstance(role, str) else role
        field = self.find(role)
        if field is not None:
            return field
        for misfit in search.candidates(self.ds, role, self._shape_test(role)):
            if role.name not in self.roles:
                self.variable(misfit.name, role, misfit.reason)  # raises, naming the units
        raise self._missing(role, why)

    def _missing(self, role: Role, why: str) -> MissingRole:
        """The error for a role that no variable plays."""
        standard = f"the standard names {', '.join(role.standard_names.split())} and " * bool(role.standard_names)
        hints = [producer.hints[role.name] for producer in self.producers if role.name in producer.hints]
        return MissingRole(
            " ".join(
                [
                    f"No variable was found for {role.name}{why}. Looked for {standard}the names "
                    f"{', '.join(role.names.split())}. Set it with ds.perm({role.name}='name'), a DataArray or a "
                    f"number; on the command line, --map {role.name}=name.",
                    *hints,
                ]
            )
        )

    def find(self, role: Role | str) -> Field | None:
        """The field for a role: set by hand, or by standard name, producer's convention or common name."""
        role = AIR_ROLES[role] if isinstance(role, str) else role
        if role not in self._found:
            self._found[role] = self._by_hand(role) if role.name in self.roles else self._search(role)
        return self._found[role]

    def variable(self, name: Hashable, role: Role | str, reason: str = "", units: object = None) -> Field:
        """The dataset's variable `name` as a role. `units` stand in, by convention, if it states none."""
        array = self.ds[name]
        if units is not None and stated_units(array) in (None, ""):
            array = array.assign_attrs(units=units)
        return field_from(self.grid, array, AIR_ROLES[role] if isinstance(role, str) else role, reason)

    def argument(self, value: object, role: Role) -> Field:
        """A number, pint quantity or DataArray as a role."""
        return field_from(self.grid, as_array(value, role), role, "set by hand")

    def _by_hand(self, role: Role) -> Field | None:
        value = self.roles[role.name]
        if not isinstance(value, str):
            return None if value is None else self.argument(value, role)
        if value not in self.ds.variables:
            raise unknown(f"variable for {role.name}:", value, self.ds.variables)
        field = self.variable(value, role, "set by hand")
        # The producer knows better what its own variable measures.
        known = (producer.kinds.get(value) for producer in self.producers)
        return replace(field, kind=next(filter(None, known), field.kind))

    def _search(self, role: Role) -> Field | None:
        if any(role.name in producer.unused for producer in self.producers):
            return None
        found = list(search.candidates(self.ds, role, self._shape_test(role)))
        derived = next(filter(None, (producer.find(role) for producer in self.producers)), None)
        if derived is not None:
            found.append(search.Candidate(None, (search.PRODUCER, 0), derived.reason, frozenset(derived.dims)))
        chosen = search.best(found, role)
        if chosen is not None:
            if chosen.name is None:
                return derived
            return self.variable(chosen.name, role, chosen.reason)
        # To pass over a variable that merely lacks its units would change the result, and so would taking the sky
        # as clear because the liquid's units are strange.
        for misfit in found:
            variable = self.ds.variables[misfit.name]
            if role.name == "liquid" or (stated_units(variable) in (None, "") and variable.dims != (misfit.name,)):
                return self.variable(misfit.name, role, misfit.reason)
        return None

    def _shape_test(self, role: Role) -> Callable[[xr.Variable], bool]:
        """Whether a variable lies on the levels, on their interfaces or at the surface, as the role needs."""
        if role.name not in _SHAPED:
            return lambda variable: True
        dims, vertical = self.field_dims, self.vertical_or_none
        if role.name.endswith("_edges"):
            interfaces = [self.ds.sizes.get(vertical, -1) + 1]
            named = [v for name, v in self.ds.variables.items() if str(name).lower() in role.names.split()]

            def on_interfaces(variable: xr.Variable) -> bool:
                own = [size for dim, size in variable.sizes.items() if dim not in dims]
                if any(variable is each for each in named):  # A wrong size is then an error, not a miss.
                    return len(own) == 1
                return own == interfaces and vertical not in variable.dims

            return on_interfaces
        if role.name == "surface_pressure":
            return lambda variable: vertical not in variable.dims
        return lambda variable: vertical in variable.dims if vertical else dims.issuperset(variable.dims)

    @functools.cached_property
    def field_dims(self) -> set[Hashable]:
        """The dimensions of the liquid and the temperature."""
        dims: set[Hashable] = set()
        errors = []
        for role in ("liquid", "temperature"):
            try:
                field = self.find(role)
            except InputError as error:  # It is raised again if the call needs this role.
                errors.append(error)
            else:
                dims.update(field.dims if field else ())
        if errors and not dims:
            raise errors[-1]
        return dims

    @functools.cached_property
    def vertical_or_none(self) -> Hashable | None:
        """The vertical dimension, where the dataset makes it plain."""
        dims = self.field_dims
        if self.roles.get("vertical") is not None:
            if not isinstance(self.roles["vertical"], Hashable) or self.roles["vertical"] not in dims:
                raise unknown("vertical dimension", self.roles["vertical"], sorted(map(str, dims)))
            return next(dim for dim in dims if dim == self.roles["vertical"])
        for guess in self._vertical_guesses():
            if len(dims & guess) == 1:
                return (dims & guess).pop()
        return None

    def _vertical_guesses(self) -> Iterator[set[Hashable]]:
        axes = {dim: self.ds.variables[dim] for dim in self.field_dims if dim in self.ds.variables}
        yield {producer.vertical for producer in self.producers}
        yield {dim for dim, axis in axes.items() if axis.attrs.get("axis") == "Z" or "positive" in axis.attrs}
        yield {dim for dim, axis in axes.items() if conversion(axis.attrs.get("units"), ("Pa",))}
        yield {dim for dim in self.field_dims if str(dim).lower() in _VERTICAL_NAMES.split()}
        if any(str(name).lower() in LEVEL_NAMES.split() and v.ndim == 0 for name, v in self.ds.variables.items()):
            return  # One level was selected, and what is left is not vertical.
        # Otherwise, the one dimension that a pressure or a height has beyond the surface pressure.
        spans = {name: self._span(name) for name in _SHAPED}
        for name in ("pressure", "height"):
            yield spans[name] - spans["surface_pressure"]
            yield (self.field_dims - spans[f"{name}_edges"] if spans[f"{name}_edges"] - self.field_dims else set())

    def _span(self, name: str) -> set[Hashable]:
        """The dimensions of every variable that could play a role."""
        if name in self.roles:
            field = self._by_hand(AIR_ROLES[name])
            return set(field.dims if field else ())
        found = search.candidates(self.ds, AIR_ROLES[name], lambda variable: True)
        return {dim for each in found if each.fits for dim in each.dims}

    @property
    def vertical(self) -> Hashable:
        """The vertical dimension."""
        if self.vertical_or_none is None:
            dims = sorted(map(str, self.field_dims))
            raise MissingRole(
                f"None of the dimensions {dims} is plainly the vertical one. Name it with ds.perm(vertical='name'), "
                "or --map vertical=name; the dataset also needs a pressure or a height along it."
            )
        return self.vertical_or_none
