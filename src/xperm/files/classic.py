"""Catch a truncated NetCDF file, past whose end the netCDF library reads zeros.

It opens a truncated NetCDF-3 file without complaint, and goes on reading a NetCDF-4 file that is cut while it is open.
"""

import functools
import math
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO

from xperm.errors import InputError
from xperm.types import PathLike

_TYPE_SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)
_MOST_ENTRIES, _MOST_DIMENSIONS = 200_000, 32  # far beyond any real file, so that a damaged one is soon done with


def check_classic_source(path: PathLike | None) -> None:
    """For data that may be in memory already. A NetCDF-4 file was whole when it was opened, so it passes."""
    check_source(path, hdf5=False)


def check_source(path: PathLike | None, *, hdf5: bool = True) -> None:
    """Refuse a NetCDF file that is shorter than its header says. Anything else passes."""
    if path is None:
        return
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return
        needed = _needed_size(os.fspath(path), status.st_mtime_ns, status.st_size, hdf5)
    except (OSError, TypeError, ValueError, IndexError, OverflowError):
        return  # It is no local file, or none that we can judge.
    if status.st_size < needed:
        raise InputError(
            f"{path} is truncated: it has {status.st_size} bytes, and needs at least {needed}. "
            "Copy or download it again."
        )


@functools.lru_cache(maxsize=256)
def _needed_size(path: str, modified: int, size: int, hdf5: bool) -> int:
    with open(path, "rb") as file:
        magic = file.read(4)
        if magic == b"\x89HDF" and hdf5:
            return _end_of_hdf5(magic + file.read(96))
        if magic not in (b"CDF\1", b"CDF\2", b"CDF\5"):
            return 0
        try:
            return min(_Header(file, magic[3], size).end_of_data(), 2**63)
        except EOFError:
            return size + 1


def _end_of_hdf5(superblock: bytes) -> int:
    """The third address in the superblock, as the HDF5 File Format Specification lays it out."""
    version = superblock[8]
    size, start = (superblock[13], 24 + 4 * version) if version < 2 else (superblock[9], 12)
    return int.from_bytes(superblock[start + 2 * size : start + 3 * size], "little") if version < 4 else 0


class _Header:
    """Reads the header as the NetCDF Classic Format Specification lays it out."""

    def __init__(self, file: BinaryIO, version: int, size: int) -> None:
        self.file, self.size, self.budget = file, size, _MOST_ENTRIES
        self.count_size, self.offset_size = 8 if version == 5 else 4, 4 if version == 1 else 8

    def integer(self, size: int = 0) -> int:
        data = self.file.read(size or self.count_size)
        if len(data) < (size or self.count_size):
            raise EOFError
        return int.from_bytes(data, "big")

    def skip_values(self, item_size: int = 1) -> None:
        self.file.seek(_padded(self.count(item_size) * item_size), os.SEEK_CUR)

    def count(self, item_size: int) -> int:
        """A number of items, for which the rest of the file must have room."""
        count = self.integer()
        if count * item_size > self.size - self.file.tell():
            raise EOFError
        return count

    def entries(self) -> Iterator[None]:
        """Step through a list, past each entry's name."""
        self.integer(4)
        for _ in range(self.count(8)):
            self.budget -= 1
            if self.budget < 0:
                raise ValueError("too many entries to judge")
            self.skip_values()
            yield

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values(_TYPE_SIZES[self.integer(4)])

    def end_of_data(self) -> int:
        records = self.integer()
        lengths = [self.integer() for _ in self.entries()]
        self.skip_attributes()
        fixed, recorded = [0], []
        for _ in self.entries():
            shape = [lengths[self.integer()] for _ in range(min(self.count(4), _MOST_DIMENSIONS))]
            self.skip_attributes()
            size = _TYPE_SIZES[self.integer(4)] * math.prod(filter(None, shape))
            self.integer()
            begin = self.integer(self.offset_size)
            if 0 in shape:
                recorded.append((begin, size))
            else:
                fixed.append(begin + size)
        if not recorded or records in (0, 256**self.count_size - 1):  # The second is a stream of unknown length.
            return max(fixed)
        stride = sum(_padded(size) for _, size in recorded) if len(recorded) > 1 else recorded[0][1]
        return max(*fixed, *(begin + (records - 1) * stride + size for begin, size in recorded))


def _padded(size: int) -> int:
    return -(-size // 4) * 4
