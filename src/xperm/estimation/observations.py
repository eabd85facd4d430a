"""Measurements from a DataFrame, a Dataset or a CSV file, and what a model predicts for them."""

import os
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xperm.arrays import Array
from xperm.constants import ROUNDING
from xperm.errors import InputError, XpermError
from xperm.estimation import spreadsheet
from xperm.estimation.columns import MEASUREMENTS, Column, recognise
from xperm.files.opening import open_file
from xperm.inputs.fields import stated_units
from xperm.inputs.units import conversion
from xperm.materials import limits
from xperm.materials.evaluate import evaluate
from xperm.materials.material import State
from xperm.materials.model import Model
from xperm.materials.properties import MASS_ABSORPTION, PERMITTIVITY
from xperm.types import PathLike

Measurements: TypeAlias = pd.DataFrame | xr.Dataset | PathLike


@dataclass(frozen=True)
class Sample:
    """The measurements of one quantity that lie within a model's limits."""

    name: str
    rows: pd.DataFrame
    state: State

    @property
    def values(self) -> Array:
        return self.rows[self.name].to_numpy()

    def predict(self, model: Model) -> Array:
        """The model's value for each."""
        quantity = PERMITTIVITY if self.name.startswith("permittivity") else MASS_ABSORPTION
        values = evaluate(model, quantity, self.rows["frequency"].to_numpy(), self.state, "clip")
        if self.name == "opacity_ratio":
            return values / evaluate(model, quantity, self.rows["reference_frequency"].to_numpy(), self.state, "clip")
        return values.imag if self.name == "permittivity_imag" else values.real


class Observations:
    """Columns in plain units, indexed by the row number or label that errors name."""

    def __init__(self, source: Measurements) -> None:
        self.source = str(source) if isinstance(source, str | os.PathLike) else "The observations"
        if isinstance(source, str | os.PathLike):
            is_netcdf = Path(source).suffix in (".nc", ".nc4", ".cdf") and Path(source).is_file()
            source = open_file(Path(source)) if is_netcdf else source
        if isinstance(source, xr.Dataset):
            self.table = self._gather(*_from_dataset(source))
        elif isinstance(source, pd.DataFrame):
            self.table = self._gather(source.reset_index() if any(source.index.names) else source, {})
        elif isinstance(source, str | os.PathLike):
            self.table = self._gather(*_from_csv(source))
        else:
            raise InputError(f"Observations are a DataFrame, a Dataset or a CSV path, not {type(source).__name__}.")
        if "frequency" not in self.table or not any(name in self.table for name in MEASUREMENTS):
            raise InputError(f"{self.source}: need the column frequency, and any of {', '.join(MEASUREMENTS)}.")
        if "opacity_ratio" in self.table and "reference_frequency" not in self.table:
            raise InputError(f"{self.source}: opacity_ratio needs a column reference_frequency.")
        if "permittivity_imag" in self.table:
            self._set_sign_of_loss()
        for name in (f"{each}_sigma" for each in MEASUREMENTS):
            if name in self.table:
                self.refuse(self.table[name] <= 0, f"{name} must be above 0.")

    def refuse(self, rows: pd.Series, cause: str) -> None:
        """An error that names the first of these rows, if there is one."""
        if rows.any():
            raise InputError(f"{self.source}, row {rows.index[rows.to_numpy()][0]}: {cause}")

    def _gather(self, frame: pd.DataFrame, units: dict[Hashable, str]) -> pd.DataFrame:
        if "permittivity" in frame and frame["permittivity"].dtype.kind == "c":
            eps = frame["permittivity"].to_numpy()
            frame = frame.assign(permittivity_real=eps.real, permittivity_imag=eps.imag)
        found: dict[str, tuple[Hashable, Column]] = {}
        table = {}
        for heading, cells in frame.items():
            column = recognise(str(heading), units.get(heading))
            if column is None:
                continue
            if column.name in found:
                raise InputError(
                    f"{self.source}: {found[column.name][0]!r} and {heading!r} both give {column.name}. Keep one."
                )
            values = pd.to_numeric(cells, errors="coerce")
            self.refuse((values.isna() & cells.notna()) | np.isinf(values), f"{heading!r} is not a finite number.")
            if values.dtype.kind == "c":
                raise InputError(f"{self.source}: {heading!r} is complex. Give its parts in two columns.")
            found[column.name] = heading, column
            table[column.name] = values.to_numpy(float, na_value=np.nan) * column.change.scale + column.change.offset
        for name, (_, column) in found.items():
            if column.percent:
                table[name] = table[name] * abs(table.get(name.removesuffix("_sigma"), np.nan))
        return pd.DataFrame(table, index=frame.index)

    def _set_sign_of_loss(self) -> None:
        loss = self.table["permittivity_imag"]
        if not (loss > 0).any():  # the convention ε′ − iε″
            self.table["permittivity_imag"] = abs(loss)
        else:
            odd = loss < 0 if (loss < 0).sum() <= (loss > 0).sum() else loss > 0
            self.refuse(odd, "the loss has the other sign than in the other rows. Use one sign throughout.")

    def samples(self, model: Model) -> list[Sample]:
        """For each measured quantity, its complete rows within the model's limits."""
        try:
            state, inside = _place(model, self.table)
        except XpermError as error:
            raise self._blame(model, error) from error
        samples = []
        for name in (each for each in MEASUREMENTS if each in self.table):
            rows = inside & self.table[name].notna().to_numpy()
            if name == "opacity_ratio":
                rows &= _within(model, self.table["reference_frequency"].to_numpy())
            if rows.any():
                if not name.startswith("permittivity"):
                    MASS_ABSORPTION.admit(model)
                samples.append(Sample(name, self.table[rows], {axis: each[rows] for axis, each in state.items()}))
        return samples

    @property
    def count(self) -> int:
        """The number of measured values."""
        return int(self.table.filter(items=MEASUREMENTS).notna().to_numpy().sum())

    def _blame(self, model: Model, error: XpermError) -> XpermError:
        """The same error, for the first row that causes it."""
        good, bad = -1, len(self.table)
        while bad - good > 1:
            middle = (good + bad) // 2
            try:
                _place(model, self.table.iloc[:middle])
                good = middle
            except XpermError as shorter:
                bad, error = middle, shorter
        if bad == 0:
            return InputError(f"{self.source}: {error}")
        return type(error)(
            f"{self.source}, row {self.table.index[bad - 1]}: {error} A heading can state units: 'Temperature (°C)'."
        )


def _place(model: Model, table: pd.DataFrame) -> tuple[State, Array]:
    """The state of each row, and whether it is within the limits."""
    columns = {}
    for variable in model.substance.state:
        names = [role.name for role in variable.roles]
        given = [name for name in names if name in table]
        default = 0.0 if model.limits.get(variable.name) == (0, 0) else variable.assumed
        if len(given) == 1:
            columns[given[0]] = table[given[0]].to_numpy()
        elif not given and default is not None:
            columns[names[0]] = np.full(len(table), default)
        elif len(names) > 1:
            raise InputError(f"{model.name} needs one column of {' and '.join(names)}, and not both.")
        elif variable.name in model.state:
            raise InputError(f"{model.name} needs a column {variable.name}.")
    state = model.substance.prepare(columns)
    inside = np.isfinite(sum(limits.confine(model, state, "nan"))) & _within(model, table["frequency"].to_numpy())
    return state, inside


def _within(model: Model, frequency: Array) -> Array:
    limits.check_frequency(frequency[~np.isnan(frequency)], (0, np.inf), model.name)
    low, high = model.limits["frequency"]
    return (frequency >= low * (1 - ROUNDING)) & (frequency <= high * (1 + ROUNDING))


def _from_dataset(ds: xr.Dataset) -> tuple[pd.DataFrame, dict[Hashable, str]]:
    names = [name for name in ds.variables if name == "permittivity" or recognise(str(name))]
    units = {name: stated_units(ds[name]) for name in names}
    for name in names:
        column = recognise(str(name))
        if column and column.name == name and column.change.units not in ("1", "GHz") and units[name] in (None, ""):
            raise InputError(
                f"{name!r} has no units. Set ds[{name!r}].attrs['units'] = {column.change.units!r}, if it is."
            )
    arrays = xr.broadcast(*(ds[name] for name in names))
    frame = pd.DataFrame({name: np.asarray(each).reshape(-1) for name, each in zip(names, arrays, strict=True)})
    return frame, {name: str(each) for name, each in units.items() if each is not None}


def _names(cells: Iterable[str]) -> set[str]:
    return {column.name for cell in cells if (column := recognise(re.split(r"[(\[（]", cell)[0]))}


def _from_csv(path: PathLike) -> tuple[pd.DataFrame, dict[Hashable, str]]:
    sheet = spreadsheet.read_sheet(
        path, lambda cells: "frequency" in (found := _names(cells)) and bool(found & set(MEASUREMENTS))
    )
    columns = [k for k, heading in enumerate(sheet.header) if recognise(heading)]
    units: dict[Hashable, str] = {}
    for row, cells in list(sheet.rows.items())[:1]:  # The row under the header may hold the units.
        if conversion(
            cells[next(k for k in columns if _names([sheet.header[k]]) == {"frequency"})].strip("()[]"),
            ("GHz",),
        ):
            units = {sheet.header[k]: cells[k].strip("()[]") for k in columns}
            del sheet.rows[row]
    frame = pd.DataFrame(spreadsheet.numbers(path, sheet, columns), index=list(sheet.rows)).dropna(how="all")
    return frame.set_axis([sheet.header[k] for k in columns], axis=1), units
