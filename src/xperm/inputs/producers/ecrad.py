"""ecRad's input: temperature and pressure on half levels only."""

from typing import ClassVar

import xarray as xr

from xperm.checks.findings import Finding
from xperm.inputs.fields import Field
from xperm.inputs.producer import Finder, Producer
from xperm.roles import AIR_ROLES


class EcRad(Producer):
    title = "ecRad"
    marks = ({"temperature_hl"},)
    names: ClassVar = {"liquid": "q_liquid", "pressure_edges": "pressure_hl"}
    vertical = "level"

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        self.claims = ("temperature_hl",) if "half_level" in self.ds.variables["temperature_hl"].dims else ()

    def liquid(self) -> Field | None:
        """`q_hydrometeor` holds every kind of cloud and precipitation along a dimension, and liquid comes first."""
        if not self.has("q_hydrometeor"):
            return None
        every = self.ds["q_hydrometeor"]
        kinds = [dim for dim in every.dims if dim != "level" and dim not in self.ds.variables["temperature_hl"].dims]
        first = every.isel({dim: slice(1) for dim in kinds}).sum(kinds, skipna=False, keep_attrs=False)
        first = first.assign_attrs({key: every.attrs[key] for key in ("units", "cell_methods") if key in every.attrs})
        message = (
            "The first type in 'q_hydrometeor' is taken as the liquid, as is ecRad's default. The rest are left out."
        )
        field = self.scene.reader.field(first, AIR_ROLES["liquid"], self.reason)
        return self.scene.reader.noting(field, Finding("note", "q_hydrometeor", message))

    def temperature(self) -> Field | None:
        if not self.claims:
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

        return Field(f"mean of {edges.source}", self.reason, edges.units, dims, load)
