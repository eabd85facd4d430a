"""What the checks of one call have found, and how the user is told."""

import contextlib
import functools
import inspect
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from xperm.arrays import Bools
from xperm.errors import UnitMistake, XpermWarning

Severity = Literal["error", "warning", "note"]
Place = tuple[int, ...]  # It tells a chunk or a slab from the others.

# A call is refused once its bad columns outnumber the good ones and those not yet seen, or this many of the latter.
_PATIENCE = 10_000


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with the input, or assumed about it.

    Attributes:
        severity: An error refuses the call, a warning is told once, and a note only goes in the `comment`.
        variable: The variable that it is about.
        message: Whole sentences, with the remedy.
        count: How many values or columns it applies to, or 0 if it is about no values.
        check: The check that found it. Two findings of one check about one variable are the same.
    """

    severity: Severity
    variable: str
    message: str
    count: int = 0
    check: str = ""


def unless_set(by_hand: Container[str], *roles: str) -> Severity:
    """The severity of an assumption that the user accepts by setting any of these roles by hand."""
    return "note" if any(role in by_hand for role in roles) else "warning"


class Log:
    """The findings of one call. Each process that computes a part of the call has one copy."""

    def __init__(self, token: str) -> None:
        self._token, self._lock = token, threading.Lock()
        self._findings: dict[tuple[str, str, str], dict[Place, Finding]] = {}
        self._votes: dict[tuple[str, str], dict[Place, tuple[float, float]]] = {}
        self._is_held, self._told = False, set[tuple[str, str]]()
        self.only_listens = False  # For `check()`: nothing is raised, and nobody is warned.

    def __reduce__(self) -> tuple[Callable[[str], "Log"], tuple[str]]:
        return _log_named, (self._token,)

    @property
    def findings(self) -> list[Finding]:
        """Each finding so far, in the order in which they came."""
        with self._lock:
            pieces = [list(each.values()) for each in self._findings.values()]
        return [replace(each[0], count=sum(piece.count for piece in each)) for each in pieces]

    def add(self, finding: Finding, place: Place = ()) -> None:
        """Keep a finding about one piece of the data, and warn of it if it is a new warning."""
        key = (finding.severity, finding.variable, finding.check or finding.message)
        with self._lock:
            is_new = key not in self._findings
            self._findings.setdefault(key, {})[place] = finding
        if is_new and not self._is_held:
            self._tell(finding)

    def refuse(self, finding: Finding, place: Place) -> None:
        """Raise the finding as an error."""
        if not self.only_listens:
            raise UnitMistake(finding.message)
        self.add(finding, place)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Keep the warnings back until the end, so that a call which is refused gives none."""
        self._is_held = True
        yield
        self._is_held = False
        for finding in self.findings:
            self._tell(finding)

    def comment(self, start: str) -> str:
        """The text for a result's attributes: `start`, and then what has been found so far."""
        sentences = [each.message for each in self.findings]
        return " ".join([f"{start}.", *sentences] if start and sentences else sentences or [start])

    def tally(self, key: tuple[str, str], place: Place, lead: float, seen: float) -> tuple[float, float]:
        """Add a chunk's vote, which counts once however often it is computed, and return the sums so far."""
        with self._lock:
            votes = self._votes.setdefault(key, {})
            votes[place] = lead, seen
            return sum(each[0] for each in votes.values()), sum(each[1] for each in votes.values())

    def _tell(self, finding: Finding) -> None:
        key = finding.variable, finding.check or finding.message
        if finding.severity != "warning" or self.only_listens or key in self._told:
            return
        self._told.add(key)
        if (distributed := sys.modules.get("distributed")) is not None:
            with contextlib.suppress(ValueError):  # This is no worker.
                distributed.get_worker()
                distributed.warn(finding.message, XpermWarning)
                return
        frame, depth = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("xperm", "contextlib"):
            frame, depth = frame.f_back, depth + 1
        warnings.warn(finding.message, XpermWarning, stacklevel=depth)


@functools.lru_cache(maxsize=256)
def _log_named(token: str) -> Log:
    return Log(token)


def new_log() -> Log:
    """An empty log."""
    return _log_named(uuid.uuid4().hex)


@dataclass(frozen=True)
class Witness:
    """Reports on one piece of a call's data.

    Attributes:
        log: The call's log.
        sources: For each role, the variable that plays it.
        total: The number of columns in all the pieces. Where there are no columns, each cell counts as one.
        columns: The number in this piece.
        place: Which piece it is.
    """

    log: Log
    sources: Mapping[str, str] = field(default_factory=dict)
    total: float = 1
    columns: float = 1
    place: Place = ()

    def name(self, role: str) -> str:
        """The variable that plays a role, for a message."""
        return f"{self.sources.get(role, role)!r} ({role})"

    def warn(self, check: str, role: str, where: Bools, message: str, severity: Severity = "warning") -> None:
        """Report the values or columns `where` it is true."""
        self.log.add(Finding(severity, self.sources.get(role, role), message, int(np.sum(where)), check), self.place)

    def reject(self, check: str, role: str, against: Bools, in_favour: Bools, message: str) -> None:
        """Refuse the call if most of its columns speak against a variable, and otherwise warn of those that do."""
        if not self.vote(check, role, against, in_favour, message) and against.any():
            self.warn(check, role, against, f"{message} The result is NaN where this is so.")

    def vote(self, check: str, role: str, against: Bools, in_favour: Bools, message: str) -> bool:
        """Refuse the call if more of its columns speak `against` a variable than `in_favour` of it.

        Returns whether it is refused, which matters only to a log that does not raise.
        """
        against, in_favour = np.broadcast_arrays(against, in_favour)
        lead = self.columns * (against.sum() - (in_favour & ~against).sum()) / against.size
        lead, seen = self.log.tally((check, role), self.place, lead, self.columns)
        if lead <= min(self.total - seen, _PATIENCE) + 1e-6:
            return False
        self.log.refuse(Finding("error", self.sources.get(role, role), message, int(against.sum()), check), self.place)
        return True
