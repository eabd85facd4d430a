"""Rain and snow as fluxes, on the levels or between them, and often in a large-scale and a convective part."""

import functools
import operator
from collections.abc import Hashable
from dataclasses import replace

import xarray as xr

from xperm.inputs.fields import Field
from xperm.inputs.producer import Producer

_PARTS = (("",), ("large_scale_", "stratiform_", "convective_"))  # the total, or else these


class Fluxes(Producer):
    title = "CF flux"

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        return any(str(each.attrs.get("standard_name")).endswith("fall_flux") for each in ds.variables.values())

    def rain(self) -> Field | None:
        return self._sum("rain", "rainfall_flux")

    def falling_snow(self) -> Field | None:
        return self._sum("falling_snow", "snowfall_flux")

    def _sum(self, role: str, standard_name: str) -> Field | None:
        for prefixes in _PARTS:
            wanted = [prefix + standard_name for prefix in prefixes]
            names = [name for name, each in self.ds.data_vars.items() if each.attrs.get("standard_name") in wanted]
            if parts := [self._on_levels(self.scene.variable(name, role)) for name in names if self._is_aloft(name)]:
                source = " + ".join(each.source for each in parts)
                total = self.derive(source, parts[0].units, lambda *each: functools.reduce(operator.add, each), *parts)
                return replace(total, kind="flux")
        return None

    def _interfaces(self, dims: tuple[Hashable, ...]) -> Hashable | None:
        count = self.ds.sizes.get(self.scene.vertical_or_none, -1) + 1
        return next((dim for dim in dims if dim not in self.scene.field_dims and self.ds.sizes[dim] == count), None)

    def _is_aloft(self, name: Hashable) -> bool:
        dims = self.ds.variables[name].dims
        return self.scene.vertical_or_none in dims or self._interfaces(dims) is not None

    def _on_levels(self, flux: Field) -> Field:
        """The mean of the two sides of each layer."""
        between, vertical = self._interfaces(flux.dims), self.scene.vertical
        return flux if between is None else self.between(flux, between, vertical)
