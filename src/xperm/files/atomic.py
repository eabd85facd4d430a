"""Replace a file only with a complete one."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from xperm.errors import InputError
from xperm.types import PathLike


class OutputExists(InputError, FileExistsError):
    """Writing would replace something without leave to."""


def is_zarr(path: Path) -> bool:
    """Whether this is the folder of a Zarr store."""
    return any((path / marker).is_file() for marker in ("zarr.json", ".zgroup"))


def check_output(path: PathLike, overwrite: bool) -> Path:
    """The real path of an output that may be written."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
    if target.exists() and not (target.is_file() or is_zarr(target)):
        raise OutputExists(f"{path} exists and is neither a file nor a Zarr store. Choose another name.")
    if target.exists() and not overwrite:
        raise OutputExists(f"{path} exists. Choose another name, or replace it with overwrite=True (--overwrite).")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission for {target.parent}. Choose another folder.")
    return target


@contextlib.contextmanager
def replacing(path: PathLike, overwrite: bool) -> Iterator[Path]:
    """A hidden name beside `path` to write to. It becomes `path` if the block ends well, and is removed if not."""
    target = check_output(path, overwrite)
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        check_output(path, overwrite)  # Someone else may have written it meanwhile.
        _install(draft, target)
    except (OSError, RuntimeError) as error:
        if isinstance(error, InputError) or not (isinstance(error, OSError) or "NetCDF" in str(error)):
            raise
        raise InputError(
            f"Could not write {path}: {error}. Check that the disk is not full. Nothing was replaced."
        ) from error
    finally:
        _remove(draft)


def _install(draft: Path, target: Path) -> None:
    if draft.is_file():
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
    if not target.exists() or (draft.is_file() and target.is_file()):
        draft.replace(target)
        return
    # No single call replaces a folder: the old one steps aside, and comes back if the new one cannot move in.
    old = draft.with_suffix(".old")
    try:
        target.rename(old)
        draft.rename(target)
    finally:
        if target.exists():
            _remove(old)
        else:
            old.rename(target)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
