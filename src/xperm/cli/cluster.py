"""Compute on a dask cluster, and say so when it stalls or goes away."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from xperm.cli import console
from xperm.errors import InputError, missing_extra

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 5
_LOOK_SECONDS = 1


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Make an existing cluster dask's scheduler."""
    if address is None:
        yield
        return
    try:
        import distributed
    except ImportError as error:
        raise missing_extra("--scheduler", "cluster") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a dask scheduler at {address} ({error}). Check the address, as in tcp://host:8786, "
            "and that `dask scheduler` runs there; or leave out --scheduler to compute here."
        ) from error
    done, is_lost = threading.Event(), False
    logging.disable()  # distributed logs tracebacks of what is reported here in one line.
    threading.Thread(target=_watch_workers, args=(client, address, done), daemon=True).start()
    try:
        yield
    except Exception as error:
        if is_lost := not _answers(client):
            raise InputError(
                f"The scheduler at {address} has gone, and nothing was written. Start it and run this again."
            ) from error
        if isinstance(error, distributed.KilledWorker | distributed.CancelledError):
            raise InputError(
                f"The cluster at {address} gave up: {error} Check its workers' logs and memory."
            ) from error
        raise
    finally:
        done.set()
        with contextlib.suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)
        if not is_lost:
            logging.disable(logging.NOTSET)


def _workers(client: "Client") -> int:
    return len(client.sync(client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS))


def _answers(client: "Client") -> bool:
    try:
        return client.status == "running" and _workers(client) >= 0
    except Exception:  # How a lost connection shows depends on when it was lost.
        return False


def _watch_workers(client: "Client", address: str, done: threading.Event) -> None:
    had_workers = True
    while not done.is_set():
        with contextlib.suppress(Exception):  # A lost scheduler is reported by the work itself.
            has_workers = _workers(client) > 0
            if had_workers and not has_workers:
                console.complain(f"waiting for a worker to join {address}")
            had_workers = has_workers
        done.wait(_LOOK_SECONDS)
