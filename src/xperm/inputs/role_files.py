"""A site's roles as TOML, so that they are set once."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping

from xperm.errors import InputError, printable
from xperm.files.text import lines_of
from xperm.inputs.settings import Confirmed
from xperm.roles import SETTINGS
from xperm.types import PathLike, RoleValue

LARGEST_FILE = 100_000  # bytes
_EXAMPLE = 'Each line sets one role, as in temperature = "T_air". `xperm inspect --toml` writes such a file.'


def as_toml(roles: Mapping[str, RoleValue], remarks: Iterable[str] = ()) -> str:
    """A line for each role, and a comment for each remark."""
    lines = [f"{role} = {_value(each)}" for role, each in roles.items()]
    return "\n".join([*lines, *(f"# {printable(each)}" for each in remarks)])


def _value(value: RoleValue) -> str:
    if isinstance(value, float | int):
        return repr(value)
    text = json.dumps("none" if value is None else str(value), ensure_ascii=False)  # TOML has the same escapes.
    return re.sub("[\x7f-\x9f\u2028\u2029]", lambda each: f"\\u{ord(each[0]):04x}", text)


def read_roles(path: PathLike) -> dict[str, RoleValue]:
    """The roles in a file. They may stand at its top, or in a table `[roles]`."""
    if not os.path.isfile(path):
        raise InputError(f"There is no file of roles {path}. `xperm inspect --toml` writes one.")
    with open(path, "rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is larger than the {LARGEST_FILE // 1000} kB that a file of roles may be. {_EXAMPLE}")
    try:
        table = tomllib.loads("\n".join(lines_of(path, data)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_EXAMPLE}") from None
    if isinstance(table.get("roles"), dict):
        table |= table.pop("roles")
    if not table:
        raise InputError(f"{path} sets no role. {_EXAMPLE}")
    return {role: _role(path, role, value) for role, value in table.items()}


def _role(path: PathLike, role: str, value: object) -> RoleValue:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
        raise InputError(f'In {path}, {role!r} must be a name in quotes, a number or "none", not {value!r:.60}.')
    if not isinstance(value, str):
        return float(value)
    return None if value.lower() == "none" else value if role in SETTINGS else Confirmed(value)
