"""Which variables give a material's state."""

from collections.abc import Hashable, Mapping

from xperm.errors import InputError
from xperm.inputs.fields import Field
from xperm.inputs.scene import Scene
from xperm.materials.material import StateVariable
from xperm.materials.model import Model
from xperm.roles import LEVEL_NAMES, Role


def state_fields(scene: Scene, model: Model, extra: tuple[Role, ...] = ()) -> dict[str, Field]:
    """The fields of a model's state, and of any `extra` roles, by role."""
    fields: dict[str, Field] = {}
    for variable in model.substance.state:
        role, ends = _role_for(scene, variable), model.limits.get(variable.name)
        if ends == (0, 0) or variable.name in model.assumes:
            field = scene.find(role)
            role = role if field else variable.roles[-1]  # The last is in the variable's own terms.
            fields[role.name] = field or scene.argument(model.assumed(variable), role)
        elif ends is not None or scene.roles.get(role.name) is not None:
            fields[role.name] = scene.require(role)
        elif (field := _beside(scene, role, fields)) is not None:  # The formula ignores it, but not its limits.
            fields[role.name] = field
        elif variable.assumed is not None:
            fields[role.name] = scene.argument(variable.assumed, role)
    dims = {dim for each in fields.values() for dim in each.dims}
    for role in extra:
        fields[role.name] = found = scene.require(role)
        if role.name not in scene.roles and found.origin is not None and _has_levels(found, dims):
            raise InputError(
                f"The {role.name} that was found, {found.source!r}, has levels. "
                f"Give the one at the surface: ds.perm({role.name}=...)."
            )
    return fields


def _has_levels(field: Field, dims: set[Hashable]) -> bool:
    return any(str(dim).lower() in LEVEL_NAMES.split() for dim in set(field.dims) - dims)


def _role_for(scene: Scene, variable: StateVariable) -> Role:
    """Of the roles that can give the variable, the one that is set by hand, or else the first that is found."""
    by_hand = [role for role in variable.roles if scene.roles.get(role.name) is not None]
    if len(by_hand) > 1:
        raise InputError(f"Give {' or '.join(role.name for role in by_hand)}, not both.")
    choices = by_hand or variable.roles
    return next(filter(scene.find, choices), choices[0]) if len(choices) > 1 else choices[0]


def _beside(scene: Scene, role: Role, others: Mapping[str, Field]) -> Field | None:
    """The field for a role that is not needed, if there is a usable one on the grid of the first of the others."""
    try:
        field = scene.find(role)
    except InputError:
        return None
    first = next(iter(others.values()), field)
    return field if field and first and set(field.dims) == set(first.dims) else None
