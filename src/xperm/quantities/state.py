"""Which variables give a material's state."""

from collections.abc import Mapping

from xperm.arrays import Range
from xperm.errors import InputError
from xperm.inputs.fields import Field
from xperm.inputs.scene import Scene
from xperm.materials.material import Material, StateVariable
from xperm.roles import Role


def state_fields(scene: Scene, material: Material, limits: Mapping[str, Range]) -> dict[str, Field]:
    """The fields, by role, for a model of `material` that has these limits."""
    fields: dict[str, Field] = {}
    for variable in material.state:
        role, ends = _role_for(scene, variable), limits.get(variable.name)
        if ends == (0, 0):  # The model allows none of it, as one of dry snow allows no liquid.
            fields[role.name] = scene.find(role) or scene.argument(0.0, role)
        elif ends is not None or scene.roles.get(role.name) is not None:
            fields[role.name] = scene.require(role)
        elif (field := _beside(scene, role, fields)) is not None:  # The formula ignores it, but not its limits.
            fields[role.name] = field
        elif variable.assumed is not None:
            fields[role.name] = scene.argument(variable.assumed, role)
    return fields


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
