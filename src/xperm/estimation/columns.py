"""What the heading of a column of measurements means."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xperm.errors import InputError, one_of, unknown
from xperm.inputs.units import Conversion, conversion
from xperm.materials.material import MATERIALS

MEASUREMENTS = ("permittivity_real", "permittivity_imag", "mass_absorption", "opacity_ratio")
Names = Mapping[str, str | None]  # a column's name: its heading; or a heading: None, to ignore it

_EPS = r"((rel(ative)?|complex) ?)?(permittivity|dielectric ?const(ant)?|epsilon|eps|ε|e)( ?r(?![a-z]))?"


def _part(words: str, primes: str) -> str:
    """The ways to write one part of the permittivity, as in eps_im, Im(eps), ε″ and eps_r''."""
    return rf"{_EPS} ?({words}|{primes})( ?(part|r(?![a-z])))?|({words})( ?part)?( of)? ?(\({_EPS}\)|\[{_EPS}\]|{_EPS})"


# name: its units, a pattern for how it is written (with a space for any separator), and one for vaguer headings
_COLUMNS = {
    "reference_frequency": ("GHz", r"ref(erence)? ?freq(uency)?", ""),
    "frequency": ("GHz", r"frequency|freq", r"f|ν|nu"),
    "loss_tangent": ("1", r"(loss ?)?tan(gent)? ?\(?(δ|delta|d)\)?|loss ?tan(gent)?|dissipation ?factor", ""),
    "permittivity_imag": (
        "1",
        _part("imag(inary)?|img|im", "''|\"|(double|dbl|d|prime) ?prime|pp") + r"|(dielectric ?)?loss( ?factor)?",
        rf"{_EPS} ?(i|2|loss)|imag(inary)?( part)?",
    ),
    "permittivity_real": ("1", _part("real|re", "'|prime"), rf"{_EPS}( ?(1|p))?|real( part)?"),
    "mass_absorption": ("m2 kg-1", r"mass ?absorption( ?coefficient)?", ""),
    "opacity_ratio": ("1", r"opacity ?ratio", ""),
}
_SIGMA = r"sigma|σ|std? ?dev|standard ?deviation|std|sd|error|err|uncertainty|unc"
_MEAN = r"((avg|average|mean|measured) )?"
_REPLICATE = r"( (?P<replicate>(?-i:[A-E]))(?=$|\s*[(\[]))?"


class Column(NamedTuple):
    """A recognised heading."""

    name: str
    change: Conversion | None  # None if its units do not fit
    units: str = ""  # as stated
    vagueness: int = 0  # Of several headings for one column, the least vague is used.
    replicate: str = ""  # as in "Permittivity A" and "Permittivity B"

    @property
    def percent(self) -> bool:
        """Whether it is a standard deviation as a share of its value."""
        return self.name.endswith("_sigma") and self.units == "%"


def known_columns() -> dict[str, tuple[str, str, str]]:
    """The frequencies and the measurements, and the roles of every material's state."""
    known = dict(_COLUMNS)
    for role in (role for material in MATERIALS.values() for variable in material.state for role in variable.roles):
        pattern = role.headings or role.name.replace("_", " ?")
        known[role.name] = (role.units[0], pattern, role.vague_headings)
    return known


def units_of(name: str) -> str:
    """The units in which a column, or its standard deviation, is held."""
    return known_columns()[name.removesuffix("_sigma")][0]


@functools.cache
def _patterns(words: str, has_sigma: bool) -> list[re.Pattern[str]]:
    forms = [rf"{_MEAN}(?:{words})( ?(?P<sigma>{_SIGMA}))?", *[rf"(?P<sigma>{_SIGMA}|δ|d) ?(?:{words})"] * has_sigma]
    spaced = (f"{form}{_REPLICATE}".replace(" ", r"[\s_.-]") for form in forms)
    return [re.compile(rf"{each}(?P<rest>$|[\s_.,/(\[].*)", re.IGNORECASE) for each in spaced]


def recognise(heading: str, units: str | None = None) -> Column | None:
    """The column that a heading names, with its units from the heading or else `units`. None if it names none."""
    text = unicodedata.normalize("NFKC", heading[:200]).strip().translate(str.maketrans("′’”ʹ", "''\"'"))
    text = re.sub(r"[$\\{}]|(?<=\\)var", "", text)
    misfit = None
    for vagueness in (0, 1):
        for name, (_, *words) in known_columns().items():
            is_measured = name in (*MEASUREMENTS, "loss_tangent")
            for match in (each.fullmatch(text) for each in _patterns(words[vagueness] or "(?!)", is_measured)):
                if match is None or (match["sigma"] and not is_measured):
                    continue
                column = _matched(name, match, units, vagueness)
                if column.change is not None:
                    return column
                if re.match(r"\s*[(\[]", match["rest"]) or (units and not match["rest"]):
                    misfit = misfit or column
    return misfit


def _matched(name: str, match: re.Match[str], units: str | None, vagueness: int) -> Column:
    name += "_sigma" * bool(match["sigma"])
    stated = re.sub(r"^in\s", "", match["rest"].strip(" _.,/()[]"), flags=re.IGNORECASE)
    replicate = match["replicate"] or ""
    if replicate and not stated and _with_units(name, replicate).change:  # The C of "temperature_C" is no replicate.
        stated, replicate = replicate, ""
    column = _with_units(name, stated or units or "")
    return column._replace(vagueness=vagueness * (2 if column.units else 3), replicate=replicate)


def _with_units(name: str, stated: str) -> Column:
    target = units_of(name)
    if not stated or (stated == "%" and name.endswith("_sigma")):
        return Column(name, Conversion(target, 0.01 if stated else 1.0), stated)
    spellings = (stated, stated.replace("_", " "), stated.replace("_per_", "/").replace("_", "/"))
    return Column(name, next(filter(None, (conversion(each, (target,)) for each in spellings)), None), stated)


class Headings:
    """Reads headings, with those that the user has named."""

    def __init__(self, names: Names | None) -> None:
        if not isinstance(names, Mapping | None):
            raise InputError("columns must be a mapping, as in columns={'permittivity_real': 'its heading'}.")
        self.ignored = {_tidy(key) for key, heading in (names or {}).items() if heading is None}
        self.named = {_tidy(heading): column_name(key) for key, heading in (names or {}).items() if heading is not None}

    def column(self, heading: str, units: str | None = None) -> Column | None:
        """What one heading names."""
        found, name = recognise(heading, units), self.named.get(_tidy(heading))
        if name is None:
            return None if _tidy(heading) in self.ignored or (found and found.name in self.named.values()) else found
        if found is None or found.name != name:
            bracketed = re.search(r"\s*[(\[]([^(\[]*)[)\]]\s*$", heading)
            found = _with_units(name, bracketed[1] if bracketed else units or "")
            is_plain = bracketed and found.change is None and units_of(name) == "1"  # as in "Re(x)"
            found = _with_units(name, "") if is_plain else found
        return found._replace(vagueness=-1)

    def is_set_aside(self, heading: str) -> bool:
        """Whether the user has left a column out, or named another in its place."""
        return _tidy(heading) in self.ignored or (self.column(heading) is None and recognise(heading) is not None)

    def meanings(self, cells: list[str]) -> list[str]:
        """For each cell of a row, the column that it names as a heading, or ""."""
        return [found.name if cell and (found := self.column(cell)) else "" for cell in cells[:1000]]

    def choose(self, source: str, headings: Sequence[str], units: Sequence[str | None]) -> dict[int, Column]:
        """The columns to use, by position. Two equally good ones for one name are an error."""
        for heading in self.named.keys() - set(map(_tidy, headings)):
            raise InputError(f"{source}: {unknown('heading', heading, headings)}")
        found = {k: column for k, each in enumerate(headings) if (column := self.column(each, units[k]))}
        chosen = {}
        for k, column in found.items():
            rivals = [j for j, other in found.items() if other.name == column.name and other.change and j != k]
            if (
                column.change is None
                and not rivals
                and (column.vagueness < 2 or len(headings[k].split("(")[0].strip()) > 1)
            ):
                raise InputError(
                    f"{source}: the column {headings[k]!r} is in {column.units!r}, which does not convert to "
                    f"{units_of(column.name)}. Correct it, or leave it out with columns={{{headings[k]!r}: None}}."
                )
            if column.change is None or any(found[j].vagueness < column.vagueness for j in rivals):
                continue
            for j in rivals:
                is_replicate = column.replicate and found[j].replicate not in ("", column.replicate)
                if found[j].vagueness == column.vagueness and not is_replicate:
                    raise InputError(
                        f"{source}: {headings[k]!r} and {headings[j]!r} both give {column.name}. "
                        f"Keep one, or choose with columns={{{column.name!r}: {headings[k]!r}}}."
                    )
            chosen[k] = column
        return chosen


def column_name(key: str) -> str:
    """The name of the column that a user's key stands for, which may be any usual heading."""
    names = [*known_columns(), *(f"{each}_sigma" for each in (*MEASUREMENTS, "loss_tangent"))]
    found = None if key in names or not isinstance(key, str) else recognise(key)
    return found.name if found else one_of("column", key, names)


def _tidy(heading: object) -> str:
    return " ".join(str(heading).split())
