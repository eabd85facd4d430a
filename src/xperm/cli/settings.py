"""All that the results of `xperm apply` depend on, as text that a Zarr store keeps for `--append`."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from xperm.types import RoleValue


def settings_of(quantities: Sequence[str], options: Mapping[str, object], roles: Mapping[str, RoleValue]) -> str:
    """As JSON, which is the same for the same results."""
    given = {key: each for key, each in options.items() if each is not None or key in ("particles", "gas")}
    settings = {"quantities": quantities} | given | {f"role {role}": each or str(each) for role, each in roles.items()}
    return json.dumps(_plain(settings), sort_keys=True)


def _plain(value: object) -> object:
    """A file counts by its content, and an instrument by its channels."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, xr.DataArray):
        return {
            str(name): str(each.values.tolist()) for name, each in value.to_dataset(name="values").variables.items()
        }
    if isinstance(value, str) and os.path.splitext(value)[1] and os.path.isfile(value):
        return f"sha256:{hashlib.sha256(Path(value).read_bytes()).hexdigest()}"
    return value
