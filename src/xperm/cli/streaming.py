"""Open the inputs of a command in chunks that keep memory low whatever the files' size."""

import functools
from collections.abc import Hashable, Mapping
from pathlib import Path

import xarray as xr

from xperm.engine.slabs import slab_shape
from xperm.errors import InputError
from xperm.files.opening import open_files
from xperm.inputs.scene import Scene
from xperm.types import RoleValue

CHUNK_CELLS = 2_000_000
_OPEN_FILES = 4  # Each holds a cache of its own for every variable that was read.


def open_inputs(paths: list[Path], roles: Mapping[str, RoleValue], cells: int = CHUNK_CELLS) -> xr.Dataset:
    """The files as one lazy dataset, with whole columns in each chunk."""
    xr.set_options(file_cache_maxsize=_OPEN_FILES)
    return open_files(paths, functools.partial(_chunks, roles, cells))


def _chunks(roles: Mapping[str, RoleValue], cells: int, ds: xr.Dataset) -> dict[Hashable, int]:
    scene = Scene(ds, {role: name for role, name in roles.items() if name in ds.variables or name in ds.dims})
    try:
        dims, vertical = scene.field_dims, scene.vertical_or_none
    except InputError:  # It is raised again if the command needs that role.
        dims, vertical = set(), None
    fields = [each for each in ds.data_vars.values() if set(each.dims) == dims and dims] or ds.data_vars.values()
    largest = max(fields, key=lambda each: each.size, default=None)
    if largest is None:
        return {}
    across = {dim: size for dim, size in largest.sizes.items() if dim != vertical}
    steps = slab_shape(list(across.values()), max(1, cells // largest.sizes.get(vertical, 1)))
    # Whole chunks of the file, where they fit, so that none is decompressed twice.
    stored = largest.encoding.get("preferred_chunks", {})
    return {
        dim: step - step % stored[dim] if across[dim] > step >= stored.get(dim, step + 1) else step
        for dim, step in zip(across, steps, strict=True)
    }
