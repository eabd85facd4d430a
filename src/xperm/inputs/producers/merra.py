"""MERRA-2 on model levels: the pressure thickness DELP of each layer, numbered from the top."""

import operator
from dataclasses import replace
from typing import ClassVar

import numpy as np
import xarray as xr

from xperm.errors import InputError
from xperm.inputs.fields import Field
from xperm.inputs.finder import SIDE
from xperm.inputs.pressure import THICKNESS, around, bounds
from xperm.inputs.producer import Producer

_TOP_PRESSURE = 1.0  # Pa
_LEVELS = 72


class Merra(Producer):
    title = "MERRA-2"
    marks = ({"DELP", "PL"}, {"DELP", "QL"}, {"DELP", "QV"}, {"FRLAND", "FRLANDICE"})
    names: ClassVar = {"temperature": "T", "liquid": "QL", "humidity": "QV", "pressure": "PL", "height": "H"}
    kinds: ClassVar = {"QV": "specific"}
    is_model = True
    vertical = "lev"

    def land_fraction(self) -> Field | None:
        """FRLAND leaves out the ice sheets."""
        if not self.has("FRLAND", "FRLANDICE"):
            return None
        land, ice = (self.scene.variable(name, "land_fraction", units="1") for name in ("FRLAND", "FRLANDICE"))
        return self.derive("FRLAND + FRLANDICE", "1", operator.add, land, ice)

    def pressure_edges(self) -> Field | None:
        if not self.has("DELP"):
            return None
        thickness, centre = self.scene.variable("DELP", THICKNESS), self.scene.find("pressure")
        return self._stacked(thickness) if centre is None else replace(around(centre, thickness), reason=self.reason)

    def _stacked(self, thickness: Field) -> Field:
        """Without PL, the layers are stacked from the top of the model, or else from the ground."""
        dim = self.scene.vertical
        numbers = self.ds[dim].values if dim in self.ds.variables else np.arange(1, self.ds.sizes[dim] + 1)
        down = np.argsort(numbers)
        from_top = numbers.min(initial=_LEVELS) <= 1 or numbers.size == 0
        if (np.diff(numbers[down]) != 1).any() or not (from_top or (numbers.max() == _LEVELS and self.has("PS"))):
            raise InputError(
                "DELP gives the pressure only for an unbroken run of levels from the top, or from the ground "
                "with PS. Keep PL too, or set ds.perm(pressure=...)."
            )

        def load() -> xr.Variable:
            dp = thickness.load()
            through = dp.isel({dim: down}).cumsum([dim], skipna=False).isel({dim: np.argsort(down)})
            if from_top:
                return bounds(dp, through - dp / 2 + _TOP_PRESSURE)
            surface = self.scene.variable("PS", "surface_pressure").load()
            return bounds(dp, through - dp / 2 + (surface - dp.sum([dim], skipna=False)))

        return Field("sum of DELP", "MERRA-2 convention", "Pa", (*thickness.dims, SIDE), load)
