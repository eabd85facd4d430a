"""Radiometrics' level 1: lines of `number, time, type, values`, under a heading line for each type."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xperm.arrays import Array
from xperm.errors import InputError
from xperm.files.text import lines_of
from xperm.radiometer.records import assembled, at_times

_WEATHER, _SKY = 41, 51  # The heading of each type has the number before it.
_TYPE = re.compile(r"[0-9]{1,4}([.,]0*)?|[0-9][.,][0-9]+[eE]\+?0*[1-3]")  # as a spreadsheet may have saved it, too
# heading: the record's variable, and the factor to its units
_NAMES = {
    "tamb": ("air_temperature", 1.0),
    "rh": ("relative_humidity", 0.01),
    "pres": ("air_pressure", 100.0),
    "tir": ("infrared", 1.0),
    "el": ("elevation", 1.0),
    "az": ("azimuth", 1.0),
}
_DATES = ("%m/%d/%y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%m/%d/%y %H:%M", "%m/%d/%Y %H:%M", "%Y-%m-%d %H:%M:%S")


def recognises(start: bytes) -> bool:
    """Whether a file that starts with these bytes is one of Radiometrics'."""
    return bool(re.search(rb"(?i)record\W+date/time", start.replace(b"\0", b"")))


def read(path: Path) -> xr.Dataset:
    """The record in a file. Its clock is taken as UTC, since the file does not say."""
    tables = _tables(path)
    if _SKY not in tables:
        raise InputError(f"{path} has no brightness temperatures (lines of type 51). Give the level 1 file, *_lv1.csv.")
    sky = tables[_SKY]
    channels = {
        float(found[1].replace(",", ".")): name for name in sky if (found := re.fullmatch(r"ch\s*(\d+[.,]?\d*)", name))
    }
    channels = {ghz: name for ghz, name in channels.items() if sky[name].notna().any()}  # The others are not in use.
    record = _part(sky, np.array(list(channels)), tb=sky[list(channels.values())].to_numpy())
    if _WEATHER in tables:
        weather = tables[_WEATHER]
        part = _part(weather, None, **({"rain": weather["rain"].to_numpy() > 0} if "rain" in weather else {}))
        record = record.assign({name: at_times(part[name], record["time"].values, str(name)) for name in part})
    return record


def _part(table: pd.DataFrame, frequency: Array | None, **more: Array) -> xr.Dataset:
    known = {name: factor * table[heading].to_numpy() for heading, (name, factor) in _NAMES.items() if heading in table}
    return assembled(table.index.to_numpy(), frequency, **known, **more)


def _tables(path: Path) -> dict[int, pd.DataFrame]:
    """The numbers of each type of line, by time, under their headings in lower case and without units."""
    lines = lines_of(path, path.read_bytes())
    first = next((line for line in lines if re.search("(?i)date/time", line)), "")
    delimiter = max(",;\t", key=first.count)
    headings: dict[int, list[str]] = {}
    rows: dict[int, dict[int, list[str]]] = {}
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=delimiter), [])]
        if len(cells) < 3 or not _TYPE.fullmatch(cells[2]):
            if rows and re.match(r"\s*\d", line):
                raise _damaged(path, number, "it has no type")
            continue
        kind = round(float(cells[2].replace(",", ".")))
        if cells[0].lower() == "record":
            names = [re.sub(r"\s*\(.*", "", cell).lower() for cell in cells[3:] if cell]
            if headings.setdefault(kind + 1, names) != names or (
                len(set(names)) < len(names) and kind + 1 in (_WEATHER, _SKY)
            ):
                raise _damaged(path, number, "its headings repeat, or differ from those before")
        elif kind in (_WEATHER, _SKY):
            width = len(headings.get(kind, ()))
            if not width or len(cells) < width + 3 or any(cells[width + 3 :]) or not any(cells[width + 2 :]):
                raise _damaged(path, number, f"it has {len(cells) - 3} values, and its heading {width}")
            rows.setdefault(kind, {})[number] = [cells[1], *cells[3 : width + 3]]
    return {kind: _numbers(path, each, headings[kind], delimiter != ",") for kind, each in rows.items()}


def _numbers(path: Path, rows: dict[int, list[str]], headings: list[str], may_have_commas: bool) -> pd.DataFrame:
    text = pd.DataFrame.from_dict(rows, orient="index")
    dates = text.pop(0)
    times = max((pd.to_datetime(dates, format=each, errors="coerce") for each in _DATES), key=pd.Series.count)
    numbers = text.apply(
        lambda cells: pd.to_numeric(cells.str.replace(",", ".") if may_have_commas else cells, errors="coerce")
    )
    is_word = numbers.isna() & ~text.isin(["", "NaN", "nan"])
    for number in text.index[is_word.any(axis=1) | ~times.between("1980", "2200")]:
        raise _damaged(path, number, "its time is not MM/DD/YY HH:MM:SS, or a value is no number")
    return pd.DataFrame(numbers.to_numpy(float), pd.DatetimeIndex(times).as_unit("ns"), headings)


def _damaged(path: Path, number: int, cause: str) -> InputError:
    return InputError(f"{path} is truncated or damaged at line {number}: {cause}. Copy it again, or remove that line.")
