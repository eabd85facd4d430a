"""Read a table of numbers from a CSV file, as people save them."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from xperm.errors import InputError
from xperm.types import PathLike

MAX_BYTES = 20_000_000
_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "%", "//", "!")
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?")
_PREAMBLE = 200  # rows in which the header is looked for


class Sheet(NamedTuple):
    """The cells of a file, as text."""

    header: list[str]
    rows: dict[int, list[str]]  # by row number, from 1
    delimiter: str


def read_sheet(path: PathLike, is_header: Callable[[list[str]], bool]) -> Sheet:
    """The header is the first row that `is_header` accepts, with whichever delimiter makes it so."""
    lines = re.split(r"\r\n|\r|\n", _text(Path(path).expanduser()))
    for commented in (False, True):  # NumPy writes the header as a comment.
        for number, line in enumerate(lines[:_PREAMBLE], 1):
            if _is_comment(line) != commented:
                continue
            for delimiter in _DELIMITERS:
                header = _cells(line.lstrip("#%/! ") if commented else line, delimiter)
                if is_header(header):
                    return Sheet(header, dict(_rows(path, lines, number, header, delimiter)), delimiter)
    raise InputError(
        f"{path} has no header row that names a frequency and a measurement. It needs the columns frequency, "
        "temperature (for snow, density and liquid_fraction), and any of permittivity_real, permittivity_imag, "
        "mass_absorption and opacity_ratio."
    )


def _text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is above the size limit of {MAX_BYTES // 10**6} MB. Pass a DataFrame instead.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive. Save it as CSV.")
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is broken {encoding} text: {error.reason}. Save it again as CSV.") from error
        text = data.decode("cp1252", errors="replace")  # Windows code pages agree on digits and the degree sign.
    return re.sub("[\ufeff\u200b\x1a]", "", text)


def _is_comment(line: str) -> bool:
    is_error_cell = re.match(r"#(N/A|NAME\?|[A-Z/0]+!)", line)  # as a spreadsheet writes them
    return line.lstrip(' \t"').startswith(_COMMENTS) and not is_error_cell


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # Units in brackets stay with their name.
        return re.split(r"\s+(?![\[(]|[^\[(]*[\])])", line.strip())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _rows(
    path: PathLike, lines: list[str], after: int, header: list[str], delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    named = max(k for k, name in enumerate(header) if name) + 1
    for number, line in enumerate(lines[after:], after + 1):
        cells = _cells(line, delimiter)
        filled = [cell for cell in cells if cell]
        is_title = len(filled) == 1 and not re.match(r"[-+.,]?\d", filled[0])
        if not filled or is_title or _is_comment(line) or cells == header:
            continue
        if len(cells) < named or any(cells[len(header) :]):
            raise InputError(
                f"{path}, row {number}: {len(cells)} cells, where the header has {named}. Mend the row; "
                "with decimal commas, separate the cells by semicolons."
            )
        yield number, cells


def numbers(path: PathLike, sheet: Sheet, columns: list[int]) -> dict[int, list[float]]:
    """These columns as numbers. The whole file must agree on its decimal mark."""
    texts = {
        (row, k): unicodedata.normalize("NFKC", cells[k]).lower().replace("−", "-").replace("–", "-").lstrip("'")
        for row, cells in sheet.rows.items()
        for k in columns
    }
    # 1,234 could be either; 1,23 and 1.234,5 could not.
    evidence = {
        marks[-1]
        for text in texts.values()
        if (marks := re.findall("[.,]", text))
        and (len(set(marks)) > 1 or (_PLAIN.fullmatch(text) and not _GROUPED.fullmatch(text)))
    }
    seen = {mark for text in texts.values() for mark in ".," if mark in text}
    decimal = "," if evidence == {","} or (not evidence and seen == {","} and sheet.delimiter == ";") else "."

    out: dict[int, list[float]] = {k: [] for k in columns}
    for (row, k), text in texts.items():
        grouped = _GROUPED.fullmatch(text)
        # A lone mark that is not the decimal one may be a slip as well as a thousands separator.
        if grouped and grouped["group"] != decimal and (decimal in text or grouped["group"] not in ".,"):
            text = text.replace(grouped["group"], "")
        if text in _MISSING:
            out[k].append(math.nan)
        elif (
            _PLAIN.fullmatch(text)
            and {".": ",", ",": "."}[decimal] not in text
            and math.isfinite(value := float(text.replace(",", ".")))
        ):
            out[k].append(value)
        else:
            raise InputError(
                f"{path}, row {row}: {sheet.rows[row][k]!r:.40} under {sheet.header[k]!r} is not a plain number with "
                f"the decimal mark {decimal!r}. Use one decimal mark throughout, and no thousands separators or units."
            )
    return out
