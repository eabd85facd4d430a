"""MERRA-2 on model levels: the pressure thickness DELP of each layer, numbered from the top."""

from typing import ClassVar

import numpy as np
import xarray as xr

from xperm.errors import InputError
from xperm.inputs.fields import Field
from xperm.inputs.producer import Producer

_TOP_PRESSURE = 1.0  # Pa
_LEVELS = 72
_SIDE = "layer side"


def _bounds(thickness: xr.Variable, centre: xr.Variable) -> xr.Variable:
    return centre + thickness * xr.Variable(_SIDE, [-0.5, 0.5])


class Merra(Producer):
    title = "MERRA-2"
    marks = ({"DELP"},)
    names: ClassVar = {"temperature": "T", "liquid": "QL", "humidity": "QV", "pressure": "PL", "height": "H"}
    kinds: ClassVar = {"QV": "specific"}
    unused = ("surface_pressure",)  # DELP already ends at the ground.
    vertical = "lev"

    def pressure_edges(self) -> Field:
        thickness = self.scene.variable("DELP", "pressure")
        centre = self.scene.find("pressure")
        if centre is None:
            return self._stacked(thickness)
        edges = self.derive(f"{centre.source} ± DELP/2", "Pa", _bounds, thickness, centre)
        return Field(edges.source, edges.reason, "Pa", (*edges.dims, _SIDE), edges.load)

    def _stacked(self, thickness: Field) -> Field:
        """Without PL, the layers are stacked from the top of the model, or else from the ground."""
        dim = self.scene.vertical
        numbers = self.ds[dim].values if dim in self.ds.variables else np.arange(1, self.ds.sizes[dim] + 1)
        down = np.argsort(numbers)
        from_top = numbers.min() <= 1
        if (np.diff(numbers[down]) != 1).any() or not (from_top or (numbers.max() == _LEVELS and self.has("PS"))):
            raise InputError(
                "DELP gives the pressure only for an unbroken run of levels from the top, or from the ground "
                "with PS. Keep PL too, or set ds.perm(pressure=...)."
            )

        def load() -> xr.Variable:
            dp = thickness.load()
            through = dp.isel({dim: down}).cumsum([dim], skipna=False).isel({dim: np.argsort(down)})
            if from_top:
                return _bounds(dp, through - dp / 2 + _TOP_PRESSURE)
            surface = self.scene.variable("PS", "surface_pressure").load()
            return _bounds(dp, through - dp / 2 + (surface - dp.sum([dim], skipna=False)))

        return Field("sum of DELP", "MERRA-2 convention", "Pa", (*thickness.dims, _SIDE), load)
