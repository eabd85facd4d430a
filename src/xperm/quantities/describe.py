"""A report of what xperm recognises in a dataset."""

import contextlib
import html
from collections.abc import Iterable
from dataclasses import dataclass

from xperm.errors import InputError, printable
from xperm.inputs import profile
from xperm.inputs.scene import Scene
from xperm.materials.material import MATERIALS, Material
from xperm.roles import AIR_ROLES, Role

Rows = dict[str, tuple[str, str, str]]
_AUXILIARY = ("potential_temperature", "surface_height", "cloud_fraction")  # These are shown only where they are used.
_HEADINGS = ("role", "variable", "units", "why")


@dataclass(frozen=True, repr=False)
class Description:
    """The roles, units and vertical rule in use.

    Attributes:
        roles: For each role that was found, its variable, units and the reason for choosing it.
        vertical: How a column is cut into layers, or why it cannot be.
        problems: The error that each unusable role would raise.
        absent: The roles that such data usually have, and these lack.
    """

    roles: dict[str, tuple[str, str, str]]
    vertical: str
    problems: dict[str, str]
    absent: tuple[str, ...] = ()

    def _rows(self) -> list[tuple[str, ...]]:
        return [(role, *map(printable, row)) for role, row in self.roles.items()]

    def _notes(self) -> list[str]:
        notes = [f"vertical: {self.vertical}"] + [f"{role}: {text}" for role, text in self.problems.items()]
        return [*map(printable, notes)] + [f"not found: {', '.join(self.absent)}"] * bool(self.absent)

    def __repr__(self) -> str:
        rows = [_HEADINGS, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
        return "\n".join([*lines, "", *self._notes()])

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            return "<tr>" + "".join(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells) + "</tr>"

        table = row(_HEADINGS, "th") + "".join(row(cells, "td") for cells in self._rows())
        return f"<table>{table}</table>" + "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())


def material_in(scene: Scene) -> Material | None:
    """The material whose own roles the data have, such as snow's density. None for the atmosphere."""

    def source(role: Role) -> str | None:
        try:
            field = scene.find(role)
        except InputError:
            return "unusable"
        return field.source if field else None

    for material in MATERIALS.values():
        own = [each for each in material.state if each.roles[0].name not in AIR_ROLES]
        # Beside a cloud, a name such as `rho` belongs to the air.
        is_present = bool(own) and any(map(source, own[0].roles))
        # Models of the weather also write the state of the sea and the soil, beside the air's.
        is_aside = (
            is_present
            and material.method == "permittivity"
            and source(AIR_ROLES["temperature"]) not in (None, *map(source, material.roles))
        )
        if (
            is_present
            and not is_aside
            and source(AIR_ROLES["liquid"]) in (None, "unusable", *map(source, material.roles))
        ):
            return material
    return None


def _auxiliary(scene: Scene, used: Iterable[str]) -> Rows:
    """The roles that serve only to derive others, if they are set by hand or are named among the `used` variables."""
    names = {name for source in used for name in source.split()}
    rows = {}
    for role in _AUXILIARY:
        with contextlib.suppress(InputError):
            if (field := scene.find(role)) and (field.source in names or role in scene.roles):
                rows[role] = (field.source, field.units, field.reason)
    return rows


def describe(scene: Scene) -> Description:
    """What is recognised in a dataset. This reads and computes no data."""
    material = material_in(scene)
    roles: Rows = {}
    problems: dict[str, str] = {}
    for role in material.roles if material else (each for each in AIR_ROLES.values() if each.name not in _AUXILIARY):
        try:
            field = scene.find(role)
        except InputError as error:
            if str(error) not in problems.values():
                problems[role.name] = str(error)
            continue
        if field is not None:
            kind = f"relative, over {scene.saturation or 'liquid'}" if field.kind == "relative" else field.kind
            roles[role.name] = (field.source, field.units + f" ({kind})" * bool(kind), field.reason)

    if not material:
        roles |= _auxiliary(scene, [source for source, _, _ in roles.values()])
    expected = (
        [[role.name for role in each.roles] for each in material.state] if material else [["temperature"], ["liquid"]]
    )
    absent = tuple(names[0] for names in expected if (roles | problems).keys().isdisjoint(names))
    if material:
        return Description(roles, f"not used for {material.name}", problems, absent)
    try:
        column = profile.liquid_mass_column(scene) if "liquid" in roles else profile.empty_column(scene)
        vertical = column.rule
        roles |= _auxiliary(scene, column.sources.values())
    except InputError as error:
        vertical = "see below" if str(error) in problems.values() else str(error)
    return Description(roles, vertical, problems, absent)
