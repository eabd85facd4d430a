"""A dataset as one call sees it: its roles, its vertical dimension and its grid."""

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import get_args

import xarray as xr

from xperm.checks.findings import Log
from xperm.errors import InputError, MissingRole, one_of, unknown
from xperm.files.classic import check_classic_source
from xperm.inputs import meaning, search
from xperm.inputs.arguments import as_array
from xperm.inputs.fields import Field, Reader, stated_units
from xperm.inputs.levels import from_potential_temperature
from xperm.inputs.liquid import as_grid_mean, owning_up_to_ice
from xperm.inputs.producer import Producer
from xperm.inputs.producers import PRODUCERS
from xperm.inputs.units import conversion
from xperm.roles import AIR_ROLES, FOR_SCATTERING, LEVEL_NAMES, ON_LEVELS, PARTICLE_ROLES, Role
from xperm.types import RoleValue, Saturation

_VERTICAL_NAMES = f"{LEVEL_NAMES} height altitude alt z pressure layer pfull nlev model_height"
_SHAPED = ("humidity", "pressure", "height", "surface_pressure", "surface_height", "pressure_edges", "height_edges")


class Scene:
    """Resolves each role when it is first asked for, so only the variables that a call uses are checked."""

    def __init__(self, ds: xr.Dataset, roles: Mapping[str, RoleValue], log: Log | None = None) -> None:
        check_classic_source(ds.encoding.get("source"))
        self.ds, self.roles, self.reader = ds, roles, Reader(log) if log else Reader()
        self.grid, self.log = self.reader.grid, self.reader.log
        self._found: dict[Role, Field | None] = {}

    @functools.cached_property
    def producers(self) -> list[Producer]:
        """The conventions that this dataset follows."""
        return [producer(self) for producer in PRODUCERS if producer.recognises(self.ds)]

    @functools.cached_property
    def saturation(self) -> Saturation | None:
        """What the relative humidity is taken over, if the user, the variable or its producer says."""
        if self.roles.get("saturation") is not None:
            return one_of("saturation", self.roles["saturation"], get_args(Saturation))
        origin = self.require("humidity").origin
        stated = None if origin is None else meaning.stated_saturation(origin)
        return stated or next(filter(None, (producer.saturation for producer in self.producers)), None)

    def require(self, role: Role | str, why: str = "") -> Field:
        """The field for a role, or an error that says what was looked for."""
        role = AIR_ROLES[role] if isinstance(role, str) else role
        field = self.find(role)
        if field is not None:
            return field
        if role.name not in self.roles:
            found = self._candidates(role)
            search.best(found, role)  # raises, naming a tie
            for misfit in found:
                self.variable(misfit.name, role, misfit.reason)  # raises, naming the units
        raise self._missing(role, why)

    def _missing(self, role: Role, why: str) -> MissingRole:
        """The error for a role that no variable plays."""
        standard = f"the standard names {', '.join(role.standard_names.split())} and " * bool(role.standard_names)
        hints = [producer.hints[role.name] for producer in self.producers if role.name in producer.hints]
        passed_over = [
            f"{name!r} was passed over, since it describes itself as {meaning.description(variable)!r}."
            for name, variable in self.ds.data_vars.items()
            if str(name).lower() in role.names.split() and meaning.description(variable) and role.name not in _SHAPED
        ]
        return MissingRole(
            " ".join(
                [
                    f"No variable was found for {role.name}{why}. Looked for {standard}the names "
                    f"{', '.join(role.names.split())}. Set it with ds.perm({role.name}='name'), a DataArray or a "
                    f"number; on the command line, --map {role.name}=name.",
                    *([] if role.name in self.roles else passed_over),
                    *hints,
                ]
            )
        )

    def find(self, role: Role | str) -> Field | None:
        """The field for a role: set by hand, or by standard name, producer's convention, common name or long name."""
        role = AIR_ROLES[role] if isinstance(role, str) else role
        if role not in self._found:
            field = self._by_hand(role) if role.name in self.roles else self._search(role)
            if field is not None and role.name == "liquid":
                with_ice = {name for producer in self.producers for name in producer.with_ice}
                field = as_grid_mean(self, owning_up_to_ice(self, field, with_ice))
            elif field is not None and role.name in PARTICLE_ROLES:
                field = as_grid_mean(self, field)
            elif role.name not in self.roles and "air_temperature" in role.standard_names:
                field = from_potential_temperature(self, field, role) or field
            self._found[role] = field
        return self._found[role]

    def variable(self, name: Hashable, role: Role | str, reason: str = "", units: object = None) -> Field:
        """The dataset's variable `name` as a role. `units` stand in, by convention, if it states none."""
        array, role = self.ds[name], AIR_ROLES[role] if isinstance(role, str) else role
        if units is not None and stated_units(array) in (None, ""):
            array = array.assign_attrs(units=units)
        for producer in self.producers:
            wrong, true = producer.mislabels.get(str(name), ("", ""))
            if wrong and conversion(stated_units(array), (wrong,)):
                reason += f"; {producer.title} labels it {stated_units(array)!r}, but it is in {true}"
                array = array.assign_attrs(units=true)
        field = self.reader.field(array, role, reason, "".join(each.units_advice for each in self.producers))
        # The producer knows better what its own variable measures.
        known = (producer.kinds.get(str(name)) for producer in self.producers if field.kind != "concentration")
        return replace(field, kind=next(filter(None, known), field.kind))

    def argument(self, value: object, role: Role) -> Field:
        """A number, pint quantity or DataArray as a role."""
        return self.reader.field(as_array(value, role), role, "set by hand")

    def _by_hand(self, role: Role) -> Field | None:
        value = self.roles[role.name]
        if value is None:
            return None
        if isinstance(value, str) and value not in self.ds.variables:
            raise MissingRole(*unknown(f"variable for {role.name}:", value, self.ds.variables).args)
        array = self.ds[value] if isinstance(value, str) else value
        for producer in self.producers if isinstance(array, xr.DataArray) else ():
            if (field := producer.read(array, role)) is not None:  # type: ignore[arg-type]
                return field
        return self.variable(value, role, "set by hand") if isinstance(value, str) else self.argument(value, role)

    def _candidates(self, role: Role) -> list[search.Candidate]:
        claimed = {name for producer in self.producers for name in producer.claims}
        return [each for each in search.candidates(self.ds, role, self._shape_test(role)) if each.name not in claimed]

    def _search(self, role: Role) -> Field | None:
        if any(role.name in producer.unused for producer in self.producers):
            return None
        found, derived = self._candidates(role), None
        asked = (producer for producer in self.producers if role.matter in ("", producer.matter))
        try:
            derived = next(filter(None, (producer.find(role) for producer in asked)), None)
        except InputError:  # What a producer lacks does not matter beside a whole field with the standard name.
            whole = (each for each in found if each.rank[:2] == (0, search.STANDARD) and role.name in _SHAPED)
            if not any(whole):
                raise
        if derived is not None:
            rank = search.Rank(0, search.PRODUCER)
            found.append(search.Candidate(None, rank, derived.reason, frozenset(derived.dims)))
        chosen = search.best(found, role, is_required=role.name == "liquid")
        if chosen is not None and chosen.name is not None:
            return self.variable(chosen.name, role, chosen.reason)
        if chosen is not None and derived is not None:
            return derived if derived.origin is not None else self.reader.checked(derived, role)
        # To pass over a variable that merely lacks its units would change the result, and so would taking the sky
        # as clear because the liquid's units are strange.
        for misfit in (each for each in found if not each.fits):
            variable = self.ds.variables[misfit.name]
            is_named = misfit.rank.evidence != search.LONG_NAME and variable.dims != (misfit.name,)
            if role.name == "liquid" or (stated_units(variable) in (None, "") and is_named):
                return self.variable(misfit.name, role, misfit.reason)
        return None

    def _shape_test(self, role: Role) -> Callable[[xr.Variable], bool]:
        """Whether a variable lies on the levels, on their interfaces or at the surface, as the role needs."""
        if role.name in FOR_SCATTERING:
            levels, is_aloft = self.vertical_or_none, role.name in ON_LEVELS
            return lambda variable: levels is None or (levels in variable.dims) == is_aloft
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
        if role.name.startswith("surface_"):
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
        beyond = (spans["pressure_edges"] | spans["height_edges"]) - self.field_dims
        for name in ("pressure", "height"):
            yield spans[name] - spans["surface_pressure"]
            yield (self.field_dims - spans[f"{name}_edges"] if spans[f"{name}_edges"] - self.field_dims else set())
        interfaces = {self.ds.sizes.get(dim) for dim in beyond}
        yield {dim for dim in self.field_dims if self.ds.sizes.get(dim, -1) + 1 in interfaces}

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
