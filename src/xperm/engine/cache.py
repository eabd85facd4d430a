"""A cache of compiled kernels on disk that can save time, but never change a result or stop a job.

Numba's own cache notices a change only in the kernel's own file, trusts what it reads, and raises if it cannot write.
"""

import contextlib
import functools
import hashlib
import pickle
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from numba.core import caching, serialize

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from (xperm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def source_of(module: str) -> str:
    """The text of one of xperm's modules when it was first asked for, or "" if there is no such module."""
    stem = _PACKAGE.joinpath(*module.split(".")[1:])
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def fingerprint(source: str) -> str:
    """A hash of `source` and of every module of xperm that it imports, directly or through another."""
    texts, waiting = {"": source}, [source]
    while waiting:
        for module in _imports(waiting.pop()):
            if module not in texts:
                texts[module] = source_of(module)
                waiting.append(texts[module])
    return hashlib.sha256("\0".join(texts.values()).encode()).hexdigest()


def _imports(source: str) -> Iterator[str]:
    for package, names in _IMPORT.findall(source):
        yield package
        yield from (f"{package}.{name}" for name in re.findall(r"\w+", names))  # A name may be a module.


class KernelCache(caching.FunctionCache):
    """Numba's cache, in its usual places, but valid only for one fingerprint and proof against damage."""

    def __init__(self, function: Callable[..., object], source: str) -> None:
        super().__init__(function)
        self._cache_file = self._checked = _CheckedFiles(
            self._cache_path, self._impl.filename_base, fingerprint(source)
        )

    def load_overload(self, sig: object, target_context: object) -> object:
        """The compiled kernel, or None to have it compiled again.

        These names are private to Numba. If a release of it reads the cache by another way, nothing is trusted.
        """
        try:
            before = self._checked.passed
            loaded = super().load_overload(sig, target_context)
            return loaded if self._checked.passed > before else None
        except Exception:  # A damaged file can fail in any way.
            return None

    def save_overload(self, sig: object, data: object) -> None:
        """Keep the compiled kernel, unless the disk is full or read-only."""
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each entry says what it is for and carries a checksum, since the index may point to another's file."""

    def __init__(self, folder: str, name: str, stamp: str) -> None:
        super().__init__(folder, name, stamp)
        self.stamp, self.passed = stamp, 0  # how many entries have passed the checks

    def save(self, key: object, data: object) -> None:
        payload = serialize.dumps(data)
        entry = (self.stamp, key, hashlib.sha256(payload).digest(), payload)
        try:
            super().save(key, entry)
        except Exception:  # The index may be damaged: start a new one.
            self.flush()
            super().save(key, entry)

    def load(self, key: object) -> object:
        entry = super().load(key)
        if entry is None or entry[:3] != (self.stamp, key, hashlib.sha256(entry[3]).digest()):
            return None
        self.passed += 1
        return pickle.loads(entry[3])
