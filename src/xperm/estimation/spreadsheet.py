"""Read the cells of a CSV file, as people save them."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from xperm.errors import InputError
from xperm.estimation.sheet import PREAMBLE, Meanings, Sheet, count_numbers, header_rank, no_header
from xperm.estimation.workbook import read_workbook
from xperm.files.text import lines_of
from xperm.types import PathLike

MAX_BYTES = 20_000_000
_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "%", "//", "!")
_LONGEST_HEADER = 20_000  # characters
_LONGEST_CELL = 200  # lines


def read_sheet(path: PathLike, meanings: Meanings, sheet: str | None = None) -> Sheet:
    """The table in a CSV file or a workbook. Its header is the first row that names the most of what is needed."""
    data = _bytes(path)
    if data.startswith(b"PK\3\4"):
        return read_workbook(str(path), data, meanings, sheet)
    if sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheet {sheet!r}. Leave that option out.")
    lines = lines_of(path, data)
    best = max(_headers(lines, meanings), key=lambda each: each[0], default=None)
    if best is None:
        rows = (
            max((_cells(_uncommented(line), each) for each in _DELIMITERS[:4]), key=len) for line in lines[:PREAMBLE]
        )
        raise no_header(str(path), rows)
    _, header, delimiter, start = best
    found = Sheet(str(path), header, _delimiter_of_data(lines[start : start + PREAMBLE], len(header), delimiter))
    _read_rows(found, lines, start, has_labels=not meanings(header)[0])
    return found


def _bytes(path: PathLike) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the path.") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is above the size limit of {MAX_BYTES // 10**6} MB. Pass a DataFrame instead.")
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is an old or encrypted workbook, or an archive. Save it as CSV, or as .xlsx.")
    return data


def _is_comment(line: str) -> bool:
    is_error_cell = re.match(r"#(N/A|NAME\?|[A-Z/0]+!)", line)  # as a spreadsheet writes them
    return line.lstrip(' \t"').startswith(_COMMENTS) and not is_error_cell


def _uncommented(line: str) -> str:
    """A comment without its mark, and without a word such as "columns:" that introduces a header."""
    return re.sub(r"(?i)^[#%/! ]+((col(umn)?s?|fields?|header|format|variables) ?[:=] *)?", "", line)


def _cells(line: str, delimiter: str) -> list[str]:
    """The cells of a row that is on one line."""
    return _record([line], 0, delimiter)[0]


def _record(lines: list[str], start: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that starts on a line, and how many lines it takes. A quoted cell may hold line breaks."""
    if delimiter == " ":  # Quoted text stays together, and units in brackets stay with their name.
        found = re.findall(r'"([^"]*)"(?!\S)|(\S+?(?:\s*[\[(][^\[\]()]{0,40}[\])])*)(?!\S)', lines[start])
        return [quoted or plain for quoted, plain in found], 1
    following = (lines[k] + "\n" for k in range(start, min(len(lines), start + _LONGEST_CELL)))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True)
    try:
        return [cell.strip() for cell in next(reader, [])], reader.line_num
    except csv.Error:
        return [lines[start]], 1


def _headers(lines: list[str], meanings: Meanings) -> Iterator[tuple[tuple[int, ...], list[str], str, int]]:
    """Each row that could be the header: its merit, its cells, its delimiter, and the line after it."""
    for number, line in enumerate(lines[:PREAMBLE]):
        commented = _is_comment(line)  # NumPy writes the header as a comment. Then the last such line is the one.
        if len(line) > _LONGEST_HEADER or not re.search(r"[^\W\d]", line):
            continue
        text = [_uncommented(line)] if commented else lines[number : number + 30]
        for order, delimiter in enumerate(_DELIMITERS):
            cells, count = _record(text, 0, delimiter)
            header = [" ".join(cell.split()) for cell in cells]
            if count_numbers(header) * 2 < len(header) and (rank := header_rank(meanings(header))):
                merit = (rank, delimiter != " " or rank == 2, not commented, number if commented else -number, -order)
                yield merit, header, delimiter, number + count
                if rank == 2 and not commented:
                    return


def _delimiter_of_data(lines: list[str], count: int, usual: str) -> str:
    """A header in a comment need not be separated as the data are."""
    first = next((line for line in lines if line.strip() and not _is_comment(line)), "")
    if len(_cells(first, usual)) > 1:
        return usual
    fitting = (each for each in _DELIMITERS if len(cells := _cells(first, each)) == count and count_numbers(cells) > 1)
    return next(fitting, usual)


def _read_rows(sheet: Sheet, lines: list[str], start: int, has_labels: bool) -> None:
    """`has_labels` tells whether the first column is none that is used, so that a "#" there may be part of a label."""
    width = sheet.width
    while start < len(lines):
        number, start = start + 1, start + 1
        if not lines[number - 1] or (_is_comment(lines[number - 1]) and not _is_data(sheet, lines, number, has_labels)):
            continue
        cells, count = _record(lines, number - 1, sheet.delimiter)
        for swallowed in lines[number : number + count - 1]:
            if '"' not in swallowed or count_numbers(swallowed.partition('"')[0].split(sheet.delimiter)) > 1:
                _refuse_open_quote(sheet, number, swallowed.split(sheet.delimiter), width)
        sheet.add(number, cells)
        start += count - 1


def _refuse_open_quote(sheet: Sheet, number: int, inside: list[str], width: int) -> None:
    if len(inside) >= width and count_numbers(inside) > 1:
        raise InputError(
            f"{sheet.source}, row {number}: a quotation mark is not closed, and takes in the rows after it. "
            "Close it, or remove it."
        )


def _is_data(sheet: Sheet, lines: list[str], number: int, has_labels: bool) -> bool:
    """Whether a line that starts like a comment is a row whose label starts with "#", as in "#1 north"."""
    line = lines[number - 1].lstrip()
    cells = _cells(line if has_labels else _uncommented(line), sheet.delimiter)
    if not sheet.width <= len(cells) <= len(sheet.header) + (sheet.delimiter == " ") or count_numbers(cells) < 2:
        return False
    if not has_labels or not re.match(r'"#|#(?![\s#]|\d+[-/.:]\d)', line):
        sheet.left_out[number] = "commented out"
        return False
    if not re.match(r'"#|#\w?\d', line):
        sheet.doubts.append(
            f"row {number} is read, with the label {cells[0]!r:.40}. To leave it out, start it with '# '."
        )
    return True
