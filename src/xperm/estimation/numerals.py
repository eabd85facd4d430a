"""Read the text of cells as numbers, with either decimal mark."""

import math
import re
import unicodedata

from xperm.errors import InputError
from xperm.estimation.sheet import Sheet

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?")


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:100]).lower().replace("−", "-").replace("–", "-").lstrip("'")
    return text.removesuffix("%").rstrip() if len(cell) <= 100 else "too long"


def numbers(sheet: Sheet, columns: list[int]) -> dict[int, list[float]]:
    """These columns as numbers, without any percent signs. The whole file must agree on its decimal mark."""
    texts = {(row, k): _plain(cells[k]) for row, cells in sheet.rows.items() for k in columns}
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
                f"{sheet.source}, row {row}: {sheet.rows[row][k]!r:.40} under {sheet.header[k]!r} is not a plain "
                f"number with the decimal mark {decimal!r}. Use one decimal mark throughout, and no thousands "
                "separators or units."
            )
    return out
