"""Open the inputs of a command in chunks that keep memory low whatever the files' size."""

import functools
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from xperm.files.opening import open_files
from xperm.inputs.chunking import column_chunks
from xperm.types import RoleValue

CHUNK_CELLS = 2_000_000
_OPEN_FILES = 4  # Each holds a cache of its own for every variable that was read.


def open_inputs(paths: list[Path], roles: Mapping[str, RoleValue], cells: int = CHUNK_CELLS) -> xr.Dataset:
    """The files as one lazy dataset, with whole columns in each chunk."""
    xr.set_options(file_cache_maxsize=_OPEN_FILES)
    return open_files(paths, functools.partial(column_chunks, roles, cells))
