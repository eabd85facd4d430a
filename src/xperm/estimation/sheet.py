"""The cells of a table as text, whether from a CSV file or a workbook, and which of its rows are no measurements."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from xperm.errors import InputError
from xperm.estimation.columns import MEASUREMENTS

Meanings = Callable[[list[str]], list[str]]  # for each heading, the column that it names, or ""
PREAMBLE = 200  # rows in which the header is looked for
MAX_ROWS = 1_000_000
_SUMMARY = re.compile(
    r"(grand |overall |column )?(average|avg|mean|median|sum|total|min(imum)?|max(imum)?|count|variance|sd|sem|ø"
    r"|std? ?(dev|err)?|standard (deviation|error)|mittel(wert)?|summe|moyenne|media|promedio)s?( values?| of .*)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)? ?%?", re.IGNORECASE)


@dataclass
class Sheet:
    """A header and the rows under it.

    Attributes:
        source: The file, for messages.
        header: The headings.
        delimiter: What separates the cells, which is a hint at the decimal mark.
        rows: The cells of each row of data, by its number in the file, from 1.
        left_out: For each row that has numbers and is not read, why not.
        doubts: Whatever else the user should be warned of.
    """

    source: str
    header: list[str]
    delimiter: str = ","
    rows: dict[int, list[str]] = field(default_factory=dict)
    left_out: dict[int, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        """The number of cells up to the last one that has a heading."""
        return max(k for k, name in enumerate(self.header) if name) + 1

    def add(self, number: int, cells: list[str]) -> None:
        """Keep a row, unless it is empty, a title or the header again. One with the wrong length is refused."""
        filled = [cell for cell in cells if cell]
        is_title = len(filled) == 1 and not re.match(r"[-+.,]?\d", filled[0])
        if not filled or is_title or cells == self.header:
            return
        is_whole = len(cells) >= len(self.header) or len(cells) >= self.width
        if not (is_whole and not any(cells[len(self.header) :])) and not is_summary(cells):
            raise InputError(
                f"{self.source}, row {number}: {len(cells)} cells, where the header has {self.width}. Mend the row; "
                "with decimal commas, separate the cells by semicolons."
            )
        if len(self.rows) >= MAX_ROWS:
            raise too_many_rows(self.source)
        self.rows[number] = cells + [""] * (len(self.header) - len(cells))


def too_many_rows(source: str) -> InputError:
    """The error for more measurements than are read."""
    return InputError(f"{source}: above the size limit of {MAX_ROWS:,} rows. Select or average the measurements first.")


def is_summary(cells: Iterable[object]) -> bool:
    """Whether a row is labelled as an average, a total or the like."""
    return any(isinstance(cell, str) and _SUMMARY.fullmatch(cell.strip(" :=#").replace(".", "")) for cell in cells)


def count_numbers(cells: Iterable[str]) -> int:
    """How many of the cells look like numbers."""
    return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in cells)


def header_rank(names: list[str]) -> int:
    """2 for a row that names a measurement and the frequency, 1 for a measurement and something else, or else 0."""
    has_measurement = not {*MEASUREMENTS, "loss_tangent"}.isdisjoint(names)
    return has_measurement * (2 if "frequency" in names else len(names) > 1)


def no_header(source: str, rows: Iterable[list[str]]) -> InputError:
    """The error for a table in which no row is a header. It shows the last row of words before the numbers."""
    found: list[str] = []
    for cells in rows:
        if count_numbers(cells) > 1:
            break
        found = cells if sum(map(bool, cells)) > 1 else found
    shown = f" The headings found are {', '.join(f'{each!r:.40}' for each in found[:30])}." if found else ""
    return InputError(
        f"{source} has no header row that names a frequency and a measurement.{shown} It needs the columns frequency, "
        "temperature (for snow, density and liquid_fraction), and any of permittivity_real, permittivity_imag, "
        "mass_absorption and opacity_ratio. Name them with columns={'permittivity_real': 'its heading'} (--column)."
    )
