"""Read a name or a description into the tags of the vocabulary."""

import enum
import functools
import re
import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import NamedTuple

Tags = frozenset[str]
_LONGEST_PHRASE = 5  # words
_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_NEGATED = re.compile(r"\b(no|not|without|excl\w*|except)\b[^)]*", re.IGNORECASE)
_DECORATIONS = frozenset({"filler", "level", "aside"})


class Said(NamedTuple):
    """What one text says.

    Attributes:
        tags: Those of all its known words.
        unknown: Its other words.
        is_plain: Whether it is one abbreviation, or words that all matter, as `cloud_water` is and `qc_mean` is not.
        is_rare: Whether it relies on an abbreviation that has other senses too.
    """

    tags: Tags = frozenset()
    unknown: tuple[str, ...] = ()
    is_plain: bool = False
    is_rare: bool = False

    def without(self, idle: Tags) -> "Said":
        """The same, with these unknown words passed over."""
        return self._replace(unknown=tuple(word for word in self.unknown if word not in idle)) if idle else self


class Evidence(enum.IntEnum):
    """What shows that a variable is what it is taken for, the strongest first."""

    STANDARD = 0
    PRODUCER = 1
    NAME = 2
    WORDS = 3
    GUESS = 4  # Some of its words are not known.


class Text(NamedTuple):
    """A name or a description of a variable: what it says, how much that counts, and where it stands."""

    said: Said
    evidence: Evidence
    why: str


class _Vocabulary(NamedTuple):
    words: Mapping[str, Tags]
    in_names: Mapping[str, Tags]  # the words, and the abbreviations
    rare: frozenset[str]
    common: tuple[str, ...]  # the abbreviations that are not rare, as they are written


def tokens(text: str) -> list[str]:
    """The words of a text, which end at any punctuation, change of case or digit."""
    return [each.lower() for each in _TOKEN.findall(text.replace("+", " plus ").replace("&", " and "))]


@functools.cache
def _vocabulary() -> _Vocabulary:
    rows = tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))
    columns: dict[str, dict[str, Tags]] = {"words": {}, "names": {}, "rare": {}}
    for tags, row in rows.items():
        for column, entries in row.items():
            for entry in entries.split("," if column == "words" else None):
                key = "".join(tokens(entry))
                columns[column][key] = columns[column].get(key, frozenset()) | frozenset(tags.split())
    words, names, rare = columns.values()
    in_names = dict(words)
    for key in names.keys() | rare.keys():
        in_names[key] = frozenset[str]().union(*(each.get(key, ()) for each in columns.values())) - {"filler"}
    common = tuple(name for row in rows.values() for name in row.get("names", "").split())
    return _Vocabulary(words, in_names, frozenset(rare.keys() - names.keys()), common)


def common_names() -> tuple[str, ...]:
    """The abbreviations that nearly everyone uses."""
    return _vocabulary().common


def _phrases(words: list[str], known: Mapping[str, Tags]) -> Iterator[tuple[str, Tags | None]]:
    """The longest known phrases, and None for each word that is in no phrase."""
    start = 0
    while start < len(words):
        for end in range(min(len(words), start + _LONGEST_PHRASE), start, -1):
            key = "".join(words[start:end])
            is_plural = len(key) > 3 and key.endswith("s") and len(words[end - 1]) > 1
            tags = known.get(key) or (_vocabulary().words.get(key[:-1]) if is_plural else None)
            if tags or end == start + 1:
                yield key, tags
                start = end
                break


def _halves(word: str) -> Tags | None:
    """The tags of two known words that are written as one, as in `pressfc` and `tskin`."""
    known = _vocabulary().in_names
    for cut in range(1, len(word) if len(word) > 3 else 0):
        first, second = word[:cut], word[cut:]
        if first in known and second in known and max(len(first), len(second)) > 2 and len(second) > 1:
            return known[first] | known[second]
    return None


@functools.lru_cache(maxsize=8192)
def read_name(name: str) -> Said:
    """What a variable's name says."""
    vocabulary, tags, unknown = _vocabulary(), frozenset[str](), []
    phrases = list(_phrases(tokens(name), vocabulary.in_names))
    for key, found in phrases:
        tags |= (found := found or _halves(key)) or frozenset()
        unknown += [] if found else [key]
    is_spelt_out = all(key in vocabulary.words for key, _ in phrases) and tags.isdisjoint(_DECORATIONS)
    is_rare = any(key in vocabulary.rare for key, _ in phrases)
    is_plain = all(found for _, found in phrases) and (len(phrases) == 1 or is_spelt_out) and not is_rare
    return Said(tags, tuple(unknown), is_plain, is_rare)


@functools.lru_cache(maxsize=8192)
def read_text(text: str) -> Said:
    """What the first sentence of a description says. What it denies, and its numbers, are passed over."""
    sentence = _NEGATED.sub(" ", re.split(r"(?<=[a-z]{5})\. |; ", text.replace("_", " ").replace("w/r/t", "wrt"))[0])
    phrases = list(_phrases(tokens(sentence), _vocabulary().words))
    tags = frozenset().union(*(found for _, found in phrases if found))
    if not tags.isdisjoint({"total", "and"}):  # as in "total pressure (base state + perturbation)"
        tags -= {"perturbation", "reference"} if "perturbation" in tags else set()
    return Said(tags, tuple(key for key, found in phrases if not found and not key.isdigit()))
