"""Hybrid levels that are known by their numbers, as in ERA5, the IFS, other GRIB files, and what CDO writes.

Level k lies between the half levels k − 1 and k, whose pressures are a + b·ps. ECMWF keeps ln ps in `lnsp`, and the
ground's geopotential in `z`, and files both under level 1.
"""

import functools
from collections.abc import Callable, Hashable
from dataclasses import replace
from importlib import resources
from typing import ClassVar

import numpy as np
import xarray as xr

from xperm.arrays import Bools, Floats, Ints
from xperm.checks.findings import Finding
from xperm.engine.blocks import is_lazy
from xperm.errors import InputError
from xperm.files.grib import surface_beside
from xperm.inputs import meaning
from xperm.inputs.fields import Field
from xperm.inputs.finder import SIDE, Finder
from xperm.inputs.producer import Producer
from xperm.inputs.units import conversion, stated_units
from xperm.inputs.words import Evidence
from xperm.roles import AIR_ROLES, COEFFICIENT, Possible, Role

_LEVEL_NAMES = ("model_level", "hybrid", "level", "lev", "mlev")
_NO_LOGARITHM = "it is not the logarithm of a pressure in Pa. If it is the pressure itself, set its units to 'Pa'"
_LOGARITHM = Role("surface_pressure", ("1",), possible={"1": Possible(9, 12.3, _NO_LOGARITHM, _NO_LOGARITHM)})
_OTHER_DEPTHS = (60, 62, 91)  # the numbers of levels of ECMWF's older models
_BY_HAND = (
    "If these are ERA5's or the IFS's 137 levels, say so with ds.attrs['GRIB_NV'] = 276. For others, take the "
    "coefficients a and b of the half levels as DataArrays along a dimension of their own, and call "
    "ds.perm(pressure_edges=(a + b * np.exp(ds.lnsp)).assign_attrs(units='Pa'))."
)


@functools.cache
def _l137() -> Floats:
    with resources.files(__package__).joinpath("l137.csv").open(encoding="utf-8") as file:
        return np.loadtxt(file, delimiter=",", unpack=True)


class NumberedLevels(Producer):
    title = "hybrid levels"
    hints: ClassVar = {"pressure": _BY_HAND}
    claims = ("z",)

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        self.vertical = self._level_name(self.ds)
        self.level = self.ds.variables[self.vertical]
        self.numbers: Ints = self.level.values.astype(int)

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        if (level := cls._level_name(ds)) is None:
            return False
        said = (meaning.of(each, name) for name, each in ds.variables.items() if each.ndim and name != level)
        aloft = (each for each in said if each.substance == "pressure" and not each.has("surface", "top"))
        return not any(each.fits and not each.excluded and each.evidence < Evidence.GUESS for each in aloft)

    @staticmethod
    def _level_name(ds: xr.Dataset) -> Hashable | None:
        for name in (name for name in _LEVEL_NAMES if name in ds.variables):
            level = ds.variables[name]
            is_grib = "hybrid" in {each.attrs.get("GRIB_typeOfLevel") for each in ds.variables.values()}
            is_converted = meaning.words(level, "long_name") == "model level number" and "t" in ds.variables
            is_marked = name in _LEVEL_NAMES[:2] or "lnsp" in ds.variables or "nhyi" in ds.dims
            is_plain = level.dims in ((), (name,)) and level.dtype.kind in "iuf" and not is_lazy(level)
            if is_plain and (is_grib or is_converted or is_marked) and not conversion(stated_units(level), ("Pa", "m")):
                return name if ((level.values >= 1) & (level.values % 1 == 0)).all() else None
        return None

    def read(self, array: xr.DataArray, role: Role) -> Field | None:
        if role.name != "surface_pressure":
            return None
        levels = [dim for dim in array.dims if dim == self.vertical or str(dim).startswith("lev")]
        for dim in levels:  # Merging has filled the other levels with NaN.
            first = array.sel({dim: [1]}) if 1 in array.indexes.get(dim, ()) else array.isel({dim: slice(1)})
            array = first.sum([dim], skipna=False, keep_attrs=True)
        array = array.drop_vars([*levels, self.vertical], errors="ignore")
        is_logarithm = array.name == "lnsp" or "logarithm" in meaning.description(array)
        if not is_logarithm or conversion(stated_units(array), ("Pa",)):
            return self.scene.argument(array, role)
        logarithm = self.scene.reader.field(array.assign_attrs(units="1"), _LOGARITHM, self.reason)
        return self.derive(f"exp({logarithm.source})", "Pa", np.exp, logarithm)

    def surface_pressure(self) -> Field | None:
        lnsp = self.ds["lnsp"] if self.has("lnsp") else self._skipped
        return None if lnsp is None else self.read(lnsp, AIR_ROLES["surface_pressure"])

    @functools.cached_property
    def _skipped(self) -> xr.DataArray | None:
        """The `lnsp` of the GRIB file itself, which cfgrib skips because it has only one level."""
        grib = [each for each in self.ds.data_vars.values() if "filter_by_keys" in each.encoding]
        lnsp = (
            surface_beside(self.ds, [self.ds.encoding.get("source"), grib[0].encoding.get("source")]) if grib else None
        )
        return lnsp.chunk() if lnsp is not None and any(map(is_lazy, grib)) else lnsp

    def pressure(self) -> Field | None:
        if self.scene.roles.get("pressure_edges") is not None:
            return None
        return self._from_coefficients(lambda half: half.mean(SIDE))

    def pressure_edges(self) -> Field | None:
        """Only an unbroken run of levels fills the column with its layers."""
        numbers = self.numbers[~self._stray] if self.level.ndim else np.empty(0, int)
        if "pressure" in self.scene.roles or numbers.size == 0 or (np.diff(np.unique(numbers)) != 1).any():
            return None
        return self._from_coefficients(lambda half: half)

    @property
    def _stray(self) -> Bools:
        """Level 1, where it is there only to hold `lnsp`."""
        is_stray = self.has("lnsp") and self.vertical in self.ds.variables["lnsp"].dims and 2 not in self.numbers
        return (self.numbers == 1) & is_stray

    def left_out(self) -> Field | None:
        stray = xr.Variable(self.level.dims, 1.0 * self._stray)
        return Field("level 1", self.reason, "1", stray.dims, lambda: stray) if stray.any() else None

    def _from_coefficients(self, reduce: Callable[[xr.Variable], xr.Variable]) -> Field | None:
        if (coefficients := self._coefficients()) is None:
            return None
        origin, a, b, doubt = coefficients
        if self.numbers.max(initial=0) >= a.size > 0:
            raise InputError(f"Level {self.numbers.max()} is beyond the {a.size - 1} levels of {origin}. {_BY_HAND}")
        surface = self.scene.find("surface_pressure") or self.surface_pressure()
        if surface is None:
            raise InputError(
                "Model levels need the surface pressure, and the dataset has neither lnsp nor sp. Open the file that "
                "has it as well, as in xr.merge([ds, other], join='outer'), or give it: "
                "ds.perm(surface_pressure=other.lnsp). On the command line, name both files."
            )
        index = xr.Variable(self.level.dims, self.numbers) + xr.Variable(SIDE, [-1, 0])
        a, b = (
            reduce(xr.Variable(index.dims, each.data[index.values.ravel()].reshape(index.shape))) for each in (a, b)
        )
        field = self.derive(f"a + b·{surface.source}", "Pa", lambda ps: ps * b + a, surface)
        field = replace(field, reason=f"coefficients of {origin}", dims=(*field.dims, *a.dims))
        return self.scene.reader.noting(field, doubt) if doubt else field

    def _coefficients(self) -> tuple[str, xr.Variable, xr.Variable, Finding | None] | None:
        """Where a (in Pa) and b come from, their values from the top down, and any doubt about them."""
        if self.has("hyai", "hybi") and conversion(stated_units(self.ds["hyai"]), ("Pa",)):
            terms = {"hyai": AIR_ROLES["pressure"].as_term(), "hybi": COEFFICIENT}
            a, b = (self.scene.variable(name, role, units="1").load() for name, role in terms.items())
            return "hyai and hybi", a, b, None
        attrs = [self.ds.attrs, *(each.attrs for each in self.ds.data_vars.values())]
        counts = {int(each["GRIB_NV"]) for each in attrs if each.get("GRIB_NV")}
        if not any("GRIB_pv" in each for each in attrs) and not self.has("lnsp") and self._skipped is not None:
            attrs.append(self._skipped.attrs)
        deepest, doubt = self.numbers.max(initial=0), None
        if (pv := next((each["GRIB_pv"] for each in attrs if "GRIB_pv" in each), None)) is not None:
            origin, values = "the file's pv", np.reshape(pv, (2, -1))
        elif counts == {276} or (not counts and deepest > max(_OTHER_DEPTHS)) or self.numbers.size == 0:
            origin, values = "L137", _l137()
        elif not counts and deepest not in _OTHER_DEPTHS and not {1, 2} <= set(self.numbers.flat):
            origin, values = "L137", _l137()
            message = f"The dataset does not say which model's levels it has, and L137 is assumed. {_BY_HAND}"
            doubt = Finding("warning", str(self.vertical), message)
        else:
            return None
        return origin, xr.Variable("half level", values[0]), xr.Variable("half level", values[1]), doubt
