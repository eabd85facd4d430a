"""The errors and the warning that a user's input can cause."""

import difflib
from collections.abc import Collection, Iterable
from typing import TypeVar, cast

Choice = TypeVar("Choice", bound=str)


class XpermError(ValueError):
    """Base of every error that xperm raises for bad input."""


class InputError(XpermError):
    """An argument, variable or file cannot be used as given."""


class RangeError(XpermError):
    """A frequency or state lies beyond a model's limits."""


class TableError(XpermError):
    """A lookup table is damaged or cannot be built."""


class UnitMistake(InputError, RangeError):
    """A value is so far out of range that its units must be wrong."""


class MissingRole(InputError):
    """No variable was found for a role."""


class XpermWarning(UserWarning):
    """A result rests on an assumption that can move it by more than about 1 % or 0.5 K, or on data with faults."""


def unknown(what: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among `known`, with the nearest match."""
    names = [printable(each) for each in known]
    by_lower = {each.lower(): each for each in names}
    text = str(name).lower()
    nearest = difflib.get_close_matches(text, by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(names) or 'none'}.")


def printable(text: object) -> str:
    """Text on one line, in which a line break or a terminal's control character is shown by its escape."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in str(text))


def some_of(items: Iterable[object]) -> str:
    """The first few of some files or names."""
    listed = list(map(str, items))
    return ", ".join(listed[:3]) + f" and {len(listed) - 3} more" * (len(listed) > 3)


def one_of(what: str, name: object, known: Collection[Choice]) -> Choice:
    """`name`, if it is among `known`."""
    if isinstance(name, str) and name in known:
        return cast(Choice, name)
    raise unknown(what, name, known)


EXTRAS = {  # as in pyproject.toml
    "cluster": "distributed",
    "excel": "defusedxml openpyxl",
    "grib": "cfgrib eccodes",
    "plot": "matplotlib",
    "zarr": "zarr",
}


def missing_extra(task: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed. Its advice holds however xperm was installed."""
    return InputError(
        f"{task} needs xperm's optional '{extra}' packages. Install them with: pip install {EXTRAS[extra]}"
    )
