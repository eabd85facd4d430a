"""Catch a truncated NetCDF-3 file. The netCDF library opens one without complaint, and reads zeros past its end."""

import functools
import math
import os
from collections.abc import Iterator
from typing import BinaryIO

from xperm.errors import InputError
from xperm.types import PathLike

_TYPE_SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


def check_source(path: PathLike | None) -> None:
    """Refuse a classic NetCDF file that is shorter than its header says. Anything else passes."""
    if path is None:
        return
    try:
        status = os.stat(path)
        needed = _needed_size(os.fspath(path), status.st_mtime_ns, status.st_size)
    except (OSError, TypeError, ValueError, IndexError):  # not a local file, or not one that we can judge
        return
    if status.st_size < needed:
        raise InputError(
            f"{path} is truncated: it has {status.st_size} bytes, and needs at least {needed}. "
            "Copy or download it again."
        )


@functools.lru_cache(maxsize=256)
def _needed_size(path: str, modified: int, size: int) -> int:
    with open(path, "rb") as file:
        magic = file.read(4)
        if magic not in (b"CDF\1", b"CDF\2", b"CDF\5"):
            return 0
        try:
            return _Header(file, magic[3]).end_of_data()
        except EOFError:
            return size + 1


class _Header:
    """Reads the header as the NetCDF Classic Format Specification lays it out."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file, self.count_size, self.offset_size = (
            file,
            8 if version == 5 else 4,
            4 if version == 1 else 8,
        )

    def integer(self, size: int = 0) -> int:
        data = self.file.read(size or self.count_size)
        if len(data) < (size or self.count_size):
            raise EOFError
        return int.from_bytes(data, "big")

    def skip_values(self, item_size: int = 1) -> None:
        self.file.seek(_padded(self.integer() * item_size), os.SEEK_CUR)

    def entries(self) -> Iterator[None]:
        """Step through a list, past each entry's name."""
        self.integer(4)
        for _ in range(self.integer()):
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
            shape = [lengths[self.integer()] for _ in range(self.integer())]
            self.skip_attributes()
            size = _TYPE_SIZES[self.integer(4)] * math.prod(filter(None, shape))
            self.integer()
            begin = self.integer(self.offset_size)
            if 0 in shape:
                recorded.append((begin, size))
            else:
                fixed.append(begin + size)
        if not recorded or records in (
            0,
            256**self.count_size - 1,
        ):  # The second is a stream of unknown length.
            return max(fixed)
        stride = sum(_padded(size) for _, size in recorded) if len(recorded) > 1 else recorded[0][1]
        return max(*fixed, *(begin + (records - 1) * stride + size for begin, size in recorded))


def _padded(size: int) -> int:
    return -(-size // 4) * 4
