"""Read the cells of an Excel workbook."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from xperm.errors import InputError, XpermError, missing_extra, one_of
from xperm.estimation.sheet import MAX_ROWS, PREAMBLE, Meanings, Sheet, header_rank, no_header, too_many_rows

MAX_UNPACKED = 100_000_000  # bytes
_WIDEST = 256  # columns


def read_workbook(source: str, data: bytes, meanings: Meanings, title: str | None) -> Sheet:
    """The table on the sheet of this title, or else on the first that has one."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"{source} is above the size limit of {MAX_UNPACKED // 10**6} MB, once unpacked.")
            archive.getinfo("[Content_Types].xml")
        try:
            import openpyxl
        except ImportError as error:
            raise missing_extra(f"Reading the workbook {source}", "excel") from error
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            pages = {page.title: page for page in book.worksheets}
            return _first_table(
                source, pages if title is None else {title: pages[one_of("sheet", title, pages)]}, meanings
            )
    except XpermError:
        raise
    except Exception as error:  # The libraries for zip and XML have many errors of their own.
        raise InputError(f"{source} is damaged, or no Excel workbook ({error!s:.100}). Save it as CSV.") from error


def _first_table(source: str, pages: dict[str, Any], meanings: Meanings) -> Sheet:
    tops = {title: list(itertools.islice(_rows(page), PREAMBLE)) for title, page in pages.items()}
    ranks = {
        (title, number): rank
        for title, top in tops.items()
        for number, cells in enumerate(top, 1)
        if (rank := header_rank(meanings(cells)))
    }
    if not ranks:
        raise no_header(source, itertools.chain(*tops.values()))
    title, start = max(ranks, key=ranks.__getitem__)
    sheet = Sheet(source, tops[title][start - 1])
    for number, cells in itertools.islice(enumerate(_rows(pages[title]), 1), start, None):
        if number > 2 * MAX_ROWS:
            raise too_many_rows(source)
        if any(cells):  # Notes may stand to the right of the table.
            sheet.add(number, (cells + [""] * len(sheet.header))[: len(sheet.header)])
    if others := sorted({each for (each, _), rank in ranks.items() if rank == ranks[title, start]} - {title}):
        sheet.doubts.append(f"only the sheet {title!r} is read, and not {others}. Choose one with sheet= (--sheet).")
    return sheet


def _rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # Some programs state them wrongly.
    for row in page.iter_rows():
        yield [_text(cell) for cell in row[:_WIDEST]]


def _text(cell: Any) -> str:
    """A cell as it would be typed, with all its digits."""
    value = cell.value
    if isinstance(value, int | float) and "%" in cell.number_format and not any(c in cell.number_format for c in '"\\'):
        return f"{100 * value:.15g}%"
    return "" if value is None else " ".join(str(value).split())
