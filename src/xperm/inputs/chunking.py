"""Chunks that hold whole columns, and keep memory low whatever a dataset's size."""

from collections.abc import Hashable, Mapping

import xarray as xr

from xperm.engine.slabs import slab_shape
from xperm.errors import InputError
from xperm.inputs.scene import Scene
from xperm.inputs.settings import terms
from xperm.types import RoleValue


def column_chunks(roles: Mapping[str, RoleValue], cells: int, ds: xr.Dataset) -> dict[Hashable, int]:
    """The length of a chunk of about `cells` along each dimension that is not the vertical one."""
    known = {*ds.variables, *ds.dims}
    named = {
        role: text
        for role, text in roles.items()
        if isinstance(text, str) and all(each.name in known for each in terms(text, ds.variables))
    }
    scene = Scene(ds, named)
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
