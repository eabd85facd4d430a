"""The error for a role that no variable plays. It names the likeliest one, and never one that would be wrong."""

from collections.abc import Iterator

import xarray as xr

from xperm.errors import InputError, MissingRole
from xperm.inputs import advice, choosing, meaning, vertical
from xperm.inputs.accounting import unused_water
from xperm.inputs.finder import Finder
from xperm.inputs.inventory import Entry
from xperm.inputs.units import conversion
from xperm.inputs.words import Evidence, common_names, read_name
from xperm.roles import AIR_ROLES, Role

_MOST_OFFERED = 4


def missing(scene: Finder, role: Role, why: str, hints: list[str]) -> MissingRole:
    """`why` says what needs the role, and `hints` are the producers' own."""
    sentences = [] if role.name in scene.roles else [*_passed_over(scene, role)]
    likely = [] if role.name in scene.roles else likeliest(scene, role)
    if len(likely) == 1:
        name = str(likely[0].name)
        remedy = (
            f"The likeliest by its units and shape is {name!r}. If it is right, set {advice.setting(role.name, name)}."
        )
    else:
        remedy = (
            f"By their units and shapes, {advice.listed(each.name for each in likely[:_MOST_OFFERED])} could be it. "
            if likely
            else ""
        )
        remedy += (
            f"Set it with ds.perm({role.name}=...), to a variable's name, a DataArray or a number; "
            f"on the command line, --map {role.name}=..."
        )
    return MissingRole(
        " ".join([f"No variable was found for {role.name}{why}.", *_looked_for(role), *sentences, remedy, *hints])
    )


def missing_particles(scene: Finder, roles: list[str]) -> MissingRole:
    """The error for a call that needs at least one of these species."""
    for name in (name for name in roles if name not in scene.roles):
        choosing.refuse_misfit(scene, AIR_ROLES[name], is_required=True)
    unused = [each for each in unused_water(scene, {}) if each.lacking - {"liquid"}][:_MOST_OFFERED]
    return MissingRole(
        f"No variable was found for {' or '.join(roles or ['particles'])}, and cloud liquid gives no echo here. "
        + "".join(f"{each.name!r} {each.reason}. " for each in unused)
        + "Choose particles=, and set a role as in ds.perm(rain=...); on the command line, --map rain=..."
    )


def _looked_for(role: Role) -> list[str]:
    blank = xr.Variable((), 0.0, {"units": role.units[0]})
    entries = (Entry(name, blank, meaning.of(blank, name)) for name in common_names())
    usual = [
        each
        for each in entries
        if role.substance and each.meaning.substance == role.substance and choosing.plays(each, role)
    ]
    usual = [each for each in usual if not each.meaning.excluded and not each.meaning.has("top")]
    plain = [
        each.name
        for each in usual
        if role.place == "surface" or (each.meaning.place or "levels") == (role.place or "levels")
    ]
    names = [*role.names.split(), *plain][: 2 * _MOST_OFFERED]
    return [f"No description says so, and no name is like {advice.listed(names, 'or')}."] if names else []


def likeliest(scene: Finder, role: Role) -> list[Entry]:
    """The variables that are not known to be anything else, and that have the role's units and shape."""
    units = tuple(each for each in role.units if each != "1" or len(role.units) == 1)
    if role.name == "humidity":  # A stray temperature or pressure is hardly a humidity.
        units = tuple(each for each in units if each not in ("K", "Pa", "kg m-3"))
    entries = scene.inventory.of("") + [each for each in scene.inventory.of(role.substance) if _is_vague(each, role)]
    found = []
    for entry in entries:
        is_bare = (
            conversion(entry.units, ("1",)) and units != ("1",) and not (role.name == "humidity" and entry.units == "%")
        )
        is_term = entry.meaning.has("reference", "perturbation", "hybrid", "sigma", "depth", "top", "bottom")
        is_other_matter = entry.meaning.matter not in ("", role.matter or "air")
        if (
            conversion(entry.units, units)
            and not (is_bare or is_term or is_other_matter)
            and _lies_right(scene, entry, role)
        ):
            found.append(entry)
    fullest = max((each.variable.ndim for each in found), default=0)
    return [each for each in found if each.variable.ndim == fullest]


def _is_vague(entry: Entry, role: Role) -> bool:
    """Whether it has the role's substance, and was passed over only because it does not say enough."""
    is_unplaced = role.place == "surface" or role.matter
    return bool(
        role.substance and (is_unplaced or entry.meaning.evidence == Evidence.GUESS) and not entry.meaning.holds
    )


def _lies_right(scene: Finder, entry: Entry, role: Role) -> bool:
    if role.place != "surface" and not role.matter and entry.meaning.place:
        return False
    if not role.place and not role.matter and scene.inventory.level_dims:
        return not entry.dims.isdisjoint(scene.inventory.level_dims)
    try:
        return entry.variable.ndim > 0 and vertical.lies_right(scene, entry, role)
    except InputError:
        return False


def _passed_over(scene: Finder, role: Role) -> Iterator[str]:
    """Why each variable that a user might expect to play the role does not."""
    for entry in scene.inventory:
        said, text = entry.meaning, meaning.description(entry.variable)
        if said.excluded and not read_name(str(entry.name)).is_plain:
            continue
        if said.substance == role.substance == "temperature" and not role.matter and said.matter not in ("", "air"):
            if not said.excluded:
                yield (
                    f"{entry.name!r} is of the {said.matter}, and not of the air or of pure water. For that, choose "
                    "one of its own models, which xperm.list_models() and `xperm models` show."
                )
                return
        elif said.substance == role.substance == "pressure" and role.place == "levels" and choosing.is_reference(entry):
            yield f"{entry.name!r} is only a reference pressure." if entry.variable.ndim else ""
        elif (
            said.substance == "condensate"
            and role.name in said.holds
            and len(said.holds) > 1
            and said.place != "column"
        ):
            yield f"{entry.name!r} holds it together with other species."
        elif text and role.substance and not role.place and read_name(str(entry.name)).is_plain:
            named = meaning.of(entry.variable.to_base_variable()._replace(attrs={"units": entry.units}), entry.name)
            if named.substance == role.substance and named.holds <= {role.name} and not named.place:
                yield f"{entry.name!r} was passed over, since it describes itself as {text!r}."
