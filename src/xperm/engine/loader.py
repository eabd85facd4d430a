"""Compile generated source, and give it a place in the cache."""

import contextlib
import functools
import hashlib
import os
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path

import numba

from xperm.engine.jit import kernel

_LOCK = threading.Lock()


@functools.cache
def compiled(source: str, inputs: int, output: str) -> Callable[..., None]:
    """The function `fill` in `source`: it takes `inputs` vectors, a matrix of dtype `output`, and an offset."""
    name = "xperm_kernel_" + hashlib.sha256(source.encode()).hexdigest()[:24]
    vector = numba.types.Array(numba.float64, 1, "C", readonly=True)
    with _LOCK:
        module = sys.modules[name] = types.ModuleType(name)
        exec(compile(source, _place(name), "exec"), vars(module))
        fill = kernel(module.fill, source)
        fill.compile(numba.void(*inputs * [vector], getattr(numba, output)[:, ::1], numba.intp))
        fill.disable_compile()  # Writable arrays then take the same machine code.
        return fill


def _place(name: str) -> str:
    """An empty file, since Numba caches only what has one. Just the name if nowhere is writable."""
    with contextlib.suppress(OSError, RuntimeError):  # RuntimeError: there is no home directory.
        root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        path = Path(root, "xperm", f"{name}.py")
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
        return str(path)
    return name
