"""MERRA-2 on model levels: the pressure thickness DELP of each layer, numbered from the top."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import xarray as xr

from xperm.errors import InputError
from xperm.inputs.fields import Field
from xperm.inputs.producer import SIDE, Producer
from xperm.roles import AIR_ROLES, Possible

_TOP_PRESSURE = 1.0  # Pa
_LEVELS = 72
_THICKNESS = replace(AIR_ROLES["pressure"], name="pressure thickness", possible={"Pa": Possible(0, 1.1e5)})


def _bounds(thickness: xr.Variable, centre: xr.Variable) -> xr.Variable:
    return centre + thickness * xr.Variable(SIDE, [-0.5, 0.5])


class Merra(Producer):
    title = "MERRA-2"
    marks = ({"DELP"},)
    names: ClassVar = {"temperature": "T", "liquid": "QL", "humidity": "QV", "pressure": "PL", "height": "H"}
    kinds: ClassVar = {"QV": "specific"}
    unused = ("surface_pressure",)  # DELP already ends at the ground.
    is_model = True
    vertical = "lev"

    def pressure_edges(self) -> Field:
        thickness = self.scene.variable("DELP", _THICKNESS)
        centre = self.scene.find("pressure")
        if centre is None:
            return self._stacked(thickness)
        edges = self.derive(f"{centre.source} ± DELP/2", "Pa", _bounds, thickness, centre)
        return Field(edges.source, edges.reason, "Pa", (*edges.dims, SIDE), edges.load)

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
                return _bounds(dp, through - dp / 2 + _TOP_PRESSURE)
            surface = self.scene.variable("PS", "surface_pressure").load()
            return _bounds(dp, through - dp / 2 + (surface - dp.sum([dim], skipna=False)))

        return Field("sum of DELP", "MERRA-2 convention", "Pa", (*thickness.dims, SIDE), load)
