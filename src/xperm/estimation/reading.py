"""Turn a DataFrame, a Dataset or a file of measurements into columns of numbers in plain units."""

import math
import os
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xperm.arrays import Array
from xperm.checks.values import USUAL_FILLS
from xperm.errors import InputError
from xperm.estimation import numerals, sheet, spreadsheet
from xperm.estimation.columns import MEASUREMENTS, Column, Headings, recognise, units_of
from xperm.files.opening import open_file
from xperm.inputs.units import conversion, stated_units
from xperm.types import PathLike

Measurements: TypeAlias = pd.DataFrame | xr.Dataset | PathLike
_RATIOS = ("1", "m3 m-3", "kg kg-1")
# Nobody expects these to be fitted, so they are listed among the ignored columns without a warning.
_BOOKKEEPING = re.compile(
    r"(|#|n|no|nr|id|index|row|line|unnamed|sample|site|run|date|time|t|top|bottom|depth|height|layer|year|month|day"
    r"|lat\w*|lon\w*)($|[\s_:.(\[].*)",
    re.IGNORECASE,
)


@dataclass
class Read:
    """What was read of a source.

    Attributes:
        source: Its name, for messages.
        values: For each heading that is used, what it means and its numbers in plain units.
        ignored: The other headings.
        left_out: For each row that is not read, why not.
        doubts: What else to warn of.
    """

    source: str
    values: dict[str, tuple[Column, pd.Series]] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    left_out: dict[Hashable, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def ignore(self, heading: str, is_numeric: bool, headings: Headings) -> None:
        """List a column that is not used, and warn of it if it may hold measurements."""
        self.ignored += [heading] * bool(heading)
        if is_numeric and not headings.is_set_aside(heading) and not _BOOKKEEPING.fullmatch(heading):
            self.doubts.append(
                f"the column {heading!r} is not used. Say what it is, as in columns={{'permittivity_imag': "
                f"{heading!r}}}, or accept this with columns={{{heading!r}: None}}."
            )


def read(source: Measurements, headings: Headings, title: str | None) -> Read:
    """The columns of any kind of source. `title` is that of a workbook's sheet."""
    name = str(source) if isinstance(source, str | os.PathLike) else "The observations"
    if isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() not in (".nc", ".nc4", ".cdf") or not os.path.isfile(source):
            return _from_sheet(spreadsheet.read_sheet(source, headings.meanings, title), headings)
        with open_file(Path(source)) as ds:
            return _from_dataset(name, ds, headings)
    if isinstance(source, xr.Dataset):
        return _from_dataset(name, source, headings)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"Observations are a DataFrame, a Dataset or a file's path, not {type(source).__name__}.")
    return _from_frame(Read(name), source.reset_index() if any(source.index.names) else source, {}, headings)


def _from_dataset(source: str, ds: xr.Dataset, headings: Headings) -> Read:
    names = [name for name in ds.variables if headings.column(str(name))]
    if math.prod({dim: n for name in names for dim, n in ds[name].sizes.items()}.values()) > sheet.MAX_ROWS:
        raise sheet.too_many_rows(source)
    units = {name: stated_units(ds[name]) for name in names}
    for name in names:
        column = recognise(str(name))
        if column and column.name == name and units_of(column.name) not in ("1", "GHz") and units[name] in (None, ""):
            raise InputError(
                f"{name!r} has no units. Set ds[{name!r}].attrs['units'] = {units_of(column.name)!r}, if it is."
            )
    arrays = xr.broadcast(*(ds[name] for name in names))
    frame = pd.DataFrame({name: np.asarray(each).reshape(-1) for name, each in zip(names, arrays, strict=True)})
    found = Read(source)
    for name, variable in ds.data_vars.items():
        if name not in names:
            found.ignore(str(name), variable.dtype.kind in "fc", headings)
    return _from_frame(found, frame, {name: str(each) for name, each in units.items() if each is not None}, headings)


def _from_frame(found: Read, frame: pd.DataFrame, units: Mapping[Hashable, str], headings: Headings) -> Read:
    if len(frame) > sheet.MAX_ROWS:
        raise sheet.too_many_rows(found.source)
    for heading in [each for each, kind in frame.dtypes.items() if kind.kind == "c"]:
        column = headings.column(str(heading))
        if column and column.name == "permittivity_real" and column.vagueness > 0:
            eps = frame[heading].to_numpy()
            frame = frame.drop(columns=[heading]).assign(permittivity_real=eps.real, permittivity_imag=eps.imag)
    words = frame.select_dtypes(exclude="number")
    if words.shape[1] or frame.index.dtype.kind not in "iuf":
        summaries = np.array([sheet.is_summary(row) for row in words.itertuples()] or [False] * len(frame), bool)
        if not summaries.all():
            found.left_out |= dict.fromkeys(frame.index[summaries], "a summary of other rows")
            frame = frame[~summaries]
    names = [str(each) for each in frame]
    chosen = headings.choose(found.source, names, [units.get(each) for each in frame])
    for k, heading in enumerate(names):
        cells = frame.iloc[:, k]
        if k not in chosen:
            found.ignore(heading, cells.dtype.kind in "fiuc" and bool(cells.notna().any()), headings)
            continue
        percent = np.zeros(len(cells), bool)
        if cells.dtype.kind not in "fiuc":
            percent = np.array([isinstance(each, str) and each.rstrip().endswith("%") for each in cells], bool)
            cells = cells.astype(object).map(lambda each: each.rstrip("% ") if isinstance(each, str) else each)
        values = pd.to_numeric(cells, errors="coerce")
        if values.dtype.kind == "c":
            raise InputError(f"{found.source}: {heading!r} is complex. Give its parts in two columns.")
        values = pd.Series(values.to_numpy(float, na_value=np.nan), frame.index)
        bad = (values.isna() & cells.notna()).to_numpy() | np.isinf(values.to_numpy())
        if bad.any():
            raise InputError(f"{found.source}, row {frame.index[bad][0]}: {heading!r} is not a finite number.")
        _keep(found, heading, chosen[k], values, percent)
    return found


def _from_sheet(table: sheet.Sheet, headings: Headings) -> Read:
    found = Read(table.source, left_out=dict(table.left_out.items()), doubts=table.doubts)
    summaries = [row for row, cells in table.rows.items() if sheet.is_summary(cells)]
    for row in summaries if len(summaries) < len(table.rows) else ():
        found.left_out[row] = "a summary of other rows"
        del table.rows[row]
    chosen = headings.choose(table.source, table.header, _row_of_units(table, headings))
    for k, values in numerals.numbers(table, list(chosen)).items():
        percent = np.array([cells[k].endswith(("%", "％")) for cells in table.rows.values()], bool)
        _keep(found, table.header[k], chosen[k], pd.Series(values, list(table.rows), float), percent)
    for k, heading in enumerate(table.header):
        if k not in chosen:
            filled = [cells[k] for cells in table.rows.values() if cells[k]]
            found.ignore(heading, 2 * sheet.count_numbers(filled) > len(filled), headings)
    return found


def _row_of_units(table: sheet.Sheet, headings: Headings) -> list[str | None]:
    """The row under the header, which is then no row of data, if it holds the units."""
    names = headings.meanings(table.header)
    for row, cells in list(table.rows.items())[:1]:
        units = [cell.strip("()[]") for cell in cells[: len(table.header)]]
        telling = [(each, name) for each, name in zip(units, names, strict=False) if name and name not in MEASUREMENTS]
        if any(
            not sheet.count_numbers([each]) and each != "-" and conversion(each, (units_of(name),))
            for each, name in telling
        ):
            del table.rows[row]
            return [each or None for each in units]
    return [None] * len(table.header)


def _keep(found: Read, heading: str, column: Column, values: pd.Series, percent: Array) -> None:
    """Convert a column, in which the cells that are `percent` had that sign."""
    assert column.change is not None
    values = values.mask(fills := _is_fill(column.name, values.to_numpy()))
    if fills.any():
        rows = listed(list(values.index[fills]))
        found.doubts.append(f"{heading!r} has a fill value such as -999 in {rows}, which counts as missing.")
    converted = values * column.change.scale + column.change.offset
    if percent.any() and not column.percent:
        if column.name.endswith("_sigma") and (percent | values.isna().to_numpy()).all():
            column = column._replace(units="%")
        elif units_of(column.name) not in _RATIOS or column.name.startswith(MEASUREMENTS[:2]):
            row = values.index[percent][0]
            raise InputError(
                f"{found.source}, row {row}: {heading!r} cannot be in percent here. Give the number itself."
            )
        converted = converted.where(~percent, values / 100)
    found.values[heading] = column, converted


def _is_fill(name: str, values: Array) -> Array:
    """Rows of nines and their like, of a size that the column cannot have in any usual units."""
    nines = np.isin(abs(values).clip(max=1e30).astype("f"), USUAL_FILLS) & (abs(values) >= 99)
    least = math.inf if name.endswith("frequency") else 999  # 9999 may be MHz.
    return (nines & ((values < 0) | (values >= least))) | (abs(values) > 1e19)


def listed(rows: list[Hashable], most: int = 50) -> str:
    """Some rows, for a message."""
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:most]))}{more}"
