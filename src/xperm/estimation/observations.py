"""Measurements in plain units, and what a model predicts for them."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xperm.arrays import Array
from xperm.checks.findings import Finding, new_log
from xperm.errors import InputError, XpermError
from xperm.estimation.columns import MEASUREMENTS, Headings, Names, column_name, units_of
from xperm.estimation.reading import Measurements, Read, listed, read
from xperm.inputs.arguments import values_of
from xperm.materials import limits
from xperm.materials.evaluate import evaluate
from xperm.materials.material import State
from xperm.materials.model import Model
from xperm.materials.properties import MASS_ABSORPTION, PERMITTIVITY
from xperm.roles import Role
from xperm.types import Values

_NOISE_IN_LOSS = 0.01
# a pattern for an error's text: a heading that states the units which it suspects
_ADVICE = {"Hz": "Frequency (Hz)", "Celsius": "Temperature (°C)", "g cm-3": "Density (g/cm3)", "percent": "Liquid (%)"}


@dataclass(frozen=True)
class Sample:
    """The measurements of one quantity that lie within a model's limits."""

    name: str
    where: Array  # which of all the rows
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

    def outliers(self, predicted: Array) -> Array:
        """Which of all the rows are off by half or more, and by far more than is usual among these."""
        floor = _NOISE_IN_LOSS if self.name.startswith("permittivity") else 1e-6
        off = abs(self.values - predicted) / np.maximum(np.minimum(abs(self.values), abs(predicted)), floor)
        gross = np.zeros(self.where.shape, bool)
        gross[self.where] = (off > 0.5) & (off > 8 * np.median(off))
        return gross


class Observations:
    """Columns in plain units, indexed by the row number or label that messages name.

    Attributes:
        table: The columns.
        used: For each heading that is used, the column that it gives.
        ignored: The other headings.
        noise: The largest loss that has the wrong sign, which shows how noisy small losses are.
    """

    def __init__(
        self,
        source: Measurements,
        columns: Names | None = None,
        constants: Mapping[str, Values] | None = None,
        sheet: str | None = None,
    ) -> None:
        found = read(source, Headings(columns), sheet)
        self.source, self.ignored, self.noise, self._log = found.source, found.ignored, 0.0, new_log()
        self.table, self.used = _stacked(found)
        self.ignored += [heading for heading in found.values if heading not in self.used]
        self._add(constants or {})
        self._derive_loss()
        self._require_columns([*self.used, *self.ignored])
        if "permittivity_imag" in self.table:
            self._set_sign_of_loss()
        for name in (f"{each}_sigma" for each in MEASUREMENTS):
            if name in self.table:
                self.refuse(self.table[name] <= 0, f"{name} must be above 0.")
        blank = self.table.index[self.table.filter(items=MEASUREMENTS).isna().all(axis=1)]
        left_out = found.left_out | dict.fromkeys(blank, "without a measured value")
        for why in dict.fromkeys(left_out.values()):
            self.warn(f"left out as {why}: {listed([row for row in left_out if left_out[row] == why])}.")
        for doubt in found.doubts[:20]:
            self.warn(doubt)

    def refuse(self, rows: pd.Series, cause: str) -> None:
        """An error that names the first of these rows, if there is one."""
        if rows.any():
            raise InputError(f"{self.source}, row {rows.index[rows.to_numpy()][0]}: {cause}")

    def warn(self, text: str) -> None:
        """Warn of something in the source, once."""
        self._log.add(Finding("warning", "", f"{self.source}: {text}"))

    def _add(self, constants: Mapping[str, Values]) -> None:
        if not isinstance(constants, Mapping):
            raise InputError("constants must be a mapping, as in constants={'frequency': 1.4}.")
        for key, value in constants.items():
            name = column_name(key)
            number = values_of(value, Role(name, (units_of(name),)))
            if number.size != 1 or not np.isfinite(number).all():
                raise InputError(f"The constant {key} must be one number, in {units_of(name)}; got {value!r:.40}.")
            self.table[name] = self.table[name].fillna(number.item()) if name in self.table else float(number.item())
            if (self.table[name] != number.item()).all() and len(self.table):
                raise InputError(f"{self.source} gives {name} in every row, so the constant has no use. Leave it out.")

    def _derive_loss(self) -> None:
        """ε″ = ε′ tan δ, where it is not given itself."""
        table = self.table
        if "loss_tangent" in table and "permittivity_real" in table and "permittivity_imag" not in table:
            for suffix in (each for each in ("", "_sigma") if f"loss_tangent{each}" in table):
                table[f"permittivity_imag{suffix}"] = table["permittivity_real"] * table[f"loss_tangent{suffix}"]
            return
        for heading in [each for each, name in self.used.items() if name.startswith("loss_tangent")]:
            self.ignored.append(heading)
            del self.used[heading]
            if "permittivity_imag" not in table:
                self.warn(f"the loss tangent {heading!r} is not used, since it needs permittivity_real beside it.")

    def _require_columns(self, headings: list[str]) -> None:
        found = f"The headings found are {', '.join(map(repr, headings[:30])) or 'none'}."
        if not any(name in self.table for name in MEASUREMENTS):
            raise InputError(
                f"{self.source}: need the column frequency, and any of {', '.join(MEASUREMENTS)}. {found} "
                "Name one with columns={'permittivity_real': 'its heading'} (--column)."
            )
        if "frequency" not in self.table:
            raise InputError(f"{self.source}: need the column frequency. {found} {_how_to_supply('frequency')}")
        if "opacity_ratio" in self.table and "reference_frequency" not in self.table:
            advice = _how_to_supply("reference_frequency")
            raise InputError(f"{self.source}: opacity_ratio needs a column reference_frequency. {advice}")

    def _set_sign_of_loss(self) -> None:
        """The convention ε′ − iε″ has negative losses throughout. A small loss may have either sign, as noise."""
        loss = self.table["permittivity_imag"]
        sigma = self.table.get("permittivity_imag_sigma", 0 * loss).fillna(0)
        clear = loss.where(abs(loss) > np.maximum(_NOISE_IN_LOSS, 3 * sigma))
        votes = np.sign(clear if clear.notna().any() else loss).sum()
        loss, clear = (-loss, -clear) if votes < 0 else (loss, clear)
        self.refuse(clear < 0, "the loss has the other sign than in the other rows. Use one sign throughout.")
        self.table["permittivity_imag"], self.noise = loss + 0.0, float(np.nanmax([0, *(-loss[loss < 0])]))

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
                samples.append(Sample(name, rows, self.table[rows], {axis: each[rows] for axis, each in state.items()}))
        self._warn_of_unused(model, samples, state)
        return samples

    def _warn_of_unused(self, model: Model, samples: list[Sample], state: State) -> None:
        lost = self.count - sum(len(each.rows) for each in samples)
        if not lost:
            return
        measured = self.table.filter(items=MEASUREMENTS).notna().sum(axis=1).to_numpy()
        unused = measured > sum((each.where for each in samples), np.zeros(len(self.table), int))
        incomplete = np.isnan(sum(state.values()) + self.table["frequency"].to_numpy())
        causes = {"incomplete": unused & incomplete, f"beyond the limits of {model.name}": unused & ~incomplete}
        told = "; ".join(f"{why}, {listed(list(self.table.index[rows]))}" for why, rows in causes.items() if rows.any())
        self.warn(f"{lost} of {self.count} measured values were left out: {told}.")

    def warn_of_outliers(self, name: str, outliers: Array) -> None:
        """Warn of the rows in which the quantity `name` is far off."""
        if outliers.any():
            self.warn(
                f"{name} is a gross outlier in {listed(list(self.table.index[outliers]))}: it is far from the model, "
                "while the other rows are near. It is used as it is, so check it for a slip."
            )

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
        advice = [
            f" A heading can state units: {each!r}." for cue, each in _ADVICE.items() if re.search(cue, str(error))
        ]
        return type(error)(f"{self.source}, row {self.table.index[bad - 1]}: {error}{''.join(advice[:1])}")


def _how_to_supply(name: str) -> str:
    return (
        f"Name its heading with columns={{{name!r}: 'heading'}}, or give one value in {units_of(name)} for all rows "
        f"with constants={{{name!r}: value}}; on the command line, --column or --constant {name}=..."
    )


def _stacked(found: Read) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, with the rows once for each replicate of the measurements, and the headings that went into it."""
    measured = (column for column, _ in found.values.values() if column.name in (*MEASUREMENTS, "loss_tangent"))
    replicates = sorted({column.replicate for column in measured} - {""})
    if not replicates and (repeated := [each for each, (column, _) in found.values.items() if column.replicate])[1:]:
        name = found.values[repeated[0]][0].name
        raise InputError(
            f"{found.source}: {repeated} are replicates. Choose with columns={{{name!r}: {repeated[0]!r}}}."
        )
    tables: list[pd.DataFrame] = []
    used: dict[str, str] = {}
    for replicate in replicates or [""]:
        own = {
            heading: (column, values)
            for heading, (column, values) in found.values.items()
            if column.vagueness < 0 or not replicates or column.replicate in ("", replicate)
        }
        # A measurement that has no replicates counts once.
        own = {
            h: pair for h, pair in own.items() if not tables or pair[0].replicate or pair[0].name not in MEASUREMENTS
        }
        numbers = {column.name: values.to_numpy() for column, values in own.values()}
        for column, _ in own.values():
            if column.percent:
                numbers[column.name] = numbers[column.name] * abs(
                    numbers.get(column.name.removesuffix("_sigma"), np.nan)
                )
        rows: list[Hashable] = list(next(iter(own.values()))[1].index) if own else []
        tables.append(pd.DataFrame(numbers, [f"{row} {replicate}" for row in rows] if replicates[1:] else rows))
        used |= {heading: column.name for heading, (column, _) in own.items()}
    return pd.concat(tables).dropna(how="all"), used


def _place(model: Model, table: pd.DataFrame) -> tuple[State, Array]:
    """The state of each row, and whether it is within the limits."""
    columns = {}
    for variable in model.substance.state:
        names = [role.name for role in variable.roles]
        given = [name for name in names if name in table]
        default = model.assumed(variable)
        if len(given) == 1:
            columns[given[0]] = table[given[0]].to_numpy()
        elif not given and default is not None:
            columns[variable.name if variable.name in names else names[0]] = np.full(len(table), default)
        elif len(names) > 1:
            raise InputError(
                f"{model.name} needs one column of {' and '.join(names)}, and not both. {_how_to_supply(names[0])}"
            )
        elif variable.name in model.state:
            raise InputError(f"{model.name} needs a column {variable.name}. {_how_to_supply(names[0])}")
    state = model.substance.prepare(columns)
    inside = np.isfinite(sum(limits.confine(model, state, "nan"))) & _within(model, table["frequency"].to_numpy())
    return state, inside


def _within(model: Model, frequency: Array) -> Array:
    limits.check_frequency(frequency[~np.isnan(frequency)], (0, np.inf), model.name)
    return limits.within(frequency, model.limits["frequency"])
