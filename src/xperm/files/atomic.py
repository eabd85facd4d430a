"""Replace a file only with a complete one."""

import contextlib
import errno
import itertools
import os
import re
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from xperm.errors import InputError
from xperm.types import PathLike


class OutputExists(InputError, FileExistsError):
    """Writing would replace something without leave to."""


Format = Literal["NetCDF", "Zarr", "figure", "text"]

_OTHER_FORMATS = (
    "csv tsv txt dat json xml html md yaml yml xls xlsx ods doc docx parquet feather npy npz pkl pickle mat "
    "grib grb grib1 grib2 grb2 bufr tif tiff png jpg jpeg gif pdf svg eps zip gz bz2 xz tar py ipynb"
)
_TRIAL_BYTES = 1 << 20
_ZARR_FILES = {"zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata", ".DS_Store"}


def is_zarr(path: Path) -> bool:
    """Whether this is the folder of a Zarr store."""
    return any((path / marker).is_file() for marker in ("zarr.json", ".zgroup"))


def format_named(path: PathLike) -> Format:
    """The format of results that a name asks for. A name that asks for none gets NetCDF."""
    ending = Path(path).suffix.lower()
    if ending[1:] in _OTHER_FORMATS.split():
        raise InputError(f"The name {path} asks for {ending}, which xperm does not write here. End it in .nc.")
    return "Zarr" if ending == ".zarr" else "NetCDF"


def real_path(path: PathLike) -> Path:
    """The path without links, if the libraries can use it."""
    try:
        real = Path(path).expanduser().resolve()
        str(real).encode()
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            real.stat()
    except UnicodeError as error:
        raise InputError(f"The name {str(path)!a} is not in UTF-8, which NetCDF needs. Choose another.") from error
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot use the name {path}: {cause}. Choose another, or mend its links.") from error
    return real


def check_output(path: PathLike, overwrite: bool, kind: Format) -> Path:
    """The real path of an output that may be written in this format."""
    target = real_path(path)
    if kind in ("NetCDF", "Zarr") and format_named(path) != kind:
        raise InputError(f"The name {path} asks for a Zarr store, and this is written as NetCDF. End it in .nc.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
    if target.exists() and not (target.is_file() or is_zarr(target)):
        raise OutputExists(f"{path} exists and is neither a file nor a Zarr store. Choose another name.")
    if target.exists() and target.is_dir() != (kind == "Zarr"):
        what = "a Zarr store" if target.is_dir() else "a file"
        raise OutputExists(
            f"{path} is {what}, which xperm does not replace by {kind}. Choose another name, or remove it."
        )
    if target.exists() and not overwrite:
        raise OutputExists(f"{path} exists. Choose another name, or replace it with overwrite=True (--overwrite).")
    if target.is_dir() and (foreign := list(itertools.islice(_foreign(target), 10))):
        raise OutputExists(
            f"{path} holds what xperm did not write, and replacing it would delete that: "
            f"{', '.join(str(each.relative_to(target)) for each in foreign)}. Move it out, or choose another name."
        )
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission for {target.parent}. Choose another folder.")
    return target


def _foreign(store: Path) -> Iterator[Path]:
    """Whatever a Zarr store holds beside its metadata and the chunks of the arrays at its top."""
    for entry in sorted(store.iterdir()):
        if entry.is_symlink() or not (_is_array(entry) if entry.is_dir() else entry.name in _ZARR_FILES):
            yield entry
        elif entry.is_dir():
            for each in entry.rglob("*"):
                if each.is_symlink() or not (
                    each.name in _ZARR_FILES or re.fullmatch(r"c|(c\.)?\d+(\.\d+)*", each.name)
                ):
                    yield each


def _is_array(folder: Path) -> bool:
    metadata = folder / "zarr.json"
    if metadata.is_file():
        return bool(re.search(rb'"node_type"\s*:\s*"array"', metadata.read_bytes()))
    return (folder / ".zarray").is_file()


@contextlib.contextmanager
def replacing(path: PathLike, overwrite: bool, kind: Format = "NetCDF") -> Iterator[Path]:
    """A hidden name beside `path` to write to. It becomes `path` if the block ends well, and is removed if not."""
    target = check_output(path, overwrite, kind)
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        with write_errors(path, "Nothing was replaced."):
            if target.exists():  # What is private must not be readable while it is written.
                mode = stat.S_IMODE(target.stat().st_mode)
                draft.mkdir(mode | 0o700) if kind == "Zarr" else draft.touch(mode | 0o600)
            yield draft
            if draft.is_file():
                with draft.open("r+b") as file:
                    os.fsync(file.fileno())
            check_output(path, overwrite, kind)  # Someone else may have written it meanwhile, or during a long flush.
            _install(draft, target)
    finally:
        _remove(draft)


@contextlib.contextmanager
def write_errors(path: PathLike, outcome: str) -> Iterator[None]:
    """Turn the libraries' errors into one that names the cause. To the netCDF library, a full disk is no permission."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        is_the_libraries = isinstance(error, OSError) or re.search("NetCDF|errno = |[Uu]nable to|Can't", str(error))
        if isinstance(error, InputError) or not is_the_libraries:
            raise
        if cause := _lack_of_room(error, real_path(path).parent):
            raise InputError(f"Could not write {path}: {cause}. Make room, or write elsewhere. {outcome}") from error
        first_line = str(error).partition("\n")[0]
        raise InputError(f"Could not write {path}: {first_line}. Check that the disk is not full. {outcome}") from error


def _lack_of_room(error: Exception, folder: Path) -> str:
    causes = {
        errno.ENOSPC: "the disk is full",
        errno.EDQUOT: "the disk is full, as far as your quota goes",
        errno.EFBIG: "the file is larger than this disk or this process allows",
    }
    number = int(found[1]) if (found := re.search(r"errno = (\d+)", str(error))) else getattr(error, "errno", None)
    if number not in causes:
        try:
            with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
                for _ in range(16):
                    trial.write(bytes(_TRIAL_BYTES // 16))
        except OSError as refusal:
            number = refusal.errno
    return causes.get(number or 0, "")


def _install(draft: Path, target: Path) -> None:
    if target.exists():
        with contextlib.suppress(OSError, AttributeError):  # Only some users may give a file away, and not on Windows.
            os.chown(draft, -1, target.stat().st_gid)
            os.chown(draft, target.stat().st_uid, -1)
        shutil.copymode(target, draft)
    if not target.is_dir():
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
