"""ecRad's input: temperature and pressure on half levels only."""

from typing import ClassVar

import xarray as xr

from xperm.inputs.fields import Field
from xperm.inputs.producer import Producer


class EcRad(Producer):
    title = "ecRad"
    marks = ({"temperature_hl"},)
    names: ClassVar = {"liquid": "q_liquid", "pressure_edges": "pressure_hl"}
    vertical = "level"

    def temperature(self) -> Field | None:
        if "half_level" not in self.ds.variables["temperature_hl"].dims:
            return None
        edges = self.scene.variable("temperature_hl", "temperature")
        dims = tuple("level" if dim == "half_level" else dim for dim in edges.dims)

        def load() -> xr.Variable:
            values = edges.load()
            mean = 0.5 * (values.isel(half_level=slice(None, -1)) + values.isel(half_level=slice(1, None)))
            if mean.chunks is not None:  # Shifting by one level has split each chunk in two.
                sizes = values.chunksizes["half_level"]
                mean = mean.chunk(half_level=tuple(filter(None, (*sizes[:-1], sizes[-1] - 1))))
            return self.scene.grid.conform(xr.DataArray(mean.data, dims=dims), edges.source)

        return Field(f"mean of {edges.source}", f"{self.title} convention", edges.units, dims, load)
