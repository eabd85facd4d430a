"""How a material is declared. Tables, fits, limits and the command line read this, and know no material by name."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from xperm.arrays import Chunk, Floats, Range
from xperm.errors import one_of
from xperm.roles import Role

State = Mapping[str, Floats]  # broadcastable arrays, by the names and in the units of a material's state variables


@dataclass(frozen=True)
class StateVariable:
    """One of the things that a material's permittivity depends on.

    Attributes:
        name: Its name in a model's limits, as an axis of a table, and as a flag of `xperm build`.
        units: Its units in formulas and tables.
        roles: The roles from which a dataset can give it. One is enough, and the first is preferred.
        attrs: The attributes of a table's axis, beside the units.
        optional: Whether a model may do without it.
        assumed: Its value where measurements, or a model that does without it, leave it open.
        ceiling: Above this the material does not exist, whatever the model.
        floor: Likewise, below this.
        allowance: A value this far above the ceiling counts as on it.
        check: Takes the least and the greatest value, and raises if they can only be a mistake of units.
    """

    name: str
    units: str
    roles: tuple[Role, ...]
    attrs: Mapping[str, str] = field(default_factory=dict)
    optional: bool = False
    assumed: float | None = None
    ceiling: float = math.inf
    floor: float = 0.0
    allowance: float = 0.0
    check: Callable[[float, float], None] | None = None


@dataclass(frozen=True, eq=False)
class Material:
    """A kind of matter that models describe.

    Attributes:
        name: What `Model.material`, `list_models` and a table's file call it.
        state: Its variables, in the order in which formulas take them after the frequency.
        default_model: The name of the model to use where the data are of this material and none is named.
        papers: The modules in its folder that each have a tuple `MODELS`.
        convert: Turns arrays by role into the state, if that takes more than renaming. It may check them together.
        other_roles: Those that some quantity needs beyond the state.
        forms_droplets: Whether it can be a cloud's liquid, and so has a mass absorption coefficient.
        method: The accessor's method for its permittivity.
        absolute_errors: Whether a table's errors are absolute, as they must be where the loss goes to zero.
        table_axes: Takes a model's limits, and gives those axes of a table that by default do not span them.
        table_tolerance: The default for its tables.
        coldest: Takes the state, and gives the temperature below which the material does not exist.
        doubts: Takes the state, and gives what to warn of, or "".
        attrs: What each result says of the state's definitions.
    """

    name: str
    state: tuple[StateVariable, ...]
    default_model: str
    papers: tuple[str, ...] = ()
    convert: Callable[[Chunk], State] | None = None
    other_roles: tuple[Role, ...] = ()
    forms_droplets: bool = False
    method: str = "permittivity"
    absolute_errors: bool = False
    table_axes: Callable[[Mapping[str, Range]], Mapping[str, float | Range]] | None = None
    table_tolerance: float = 1e-6
    coldest: Callable[[State], Floats] | None = None
    doubts: Callable[[State], str] | None = None
    attrs: Mapping[str, str] = field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Material) and other.name == self.name  # A pickled model holds a copy.

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def variables(self) -> dict[str, StateVariable]:
        """The state variables by name."""
        return {variable.name: variable for variable in self.state}

    @property
    def axis_units(self) -> dict[str, str]:
        """The units of the frequency and of each state variable."""
        return {"frequency": "GHz"} | {variable.name: variable.units for variable in self.state}

    @property
    def roles(self) -> tuple[Role, ...]:
        """Every role that a dataset of this material can have."""
        return (*(role for variable in self.state for role in variable.roles), *self.other_roles)

    def prepare(self, chunk: Chunk) -> State:
        """The state, from arrays that are named by role."""
        if self.convert is not None:
            return self.convert(chunk)
        return {each.name: chunk[role.name] for each in self.state for role in each.roles if role.name in chunk}


MATERIALS: dict[str, Material] = {}  # `registry.register` fills it.


def material_named(name: str) -> Material:
    """The registered material of this name."""
    return MATERIALS[one_of("material", name, MATERIALS)]
