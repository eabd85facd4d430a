"""DALES: the liquid water potential temperature and the total water, on heights."""

from dataclasses import replace
from typing import ClassVar

import xarray as xr

from xperm.inputs.fields import Field
from xperm.inputs.finder import SIDE
from xperm.inputs.producer import Producer
from xperm.moist_air import from_potential

_LATENT_OVER_CP = 2.53e6 / 1004  # K, from DALES's own constants


class Dales(Producer):
    title = "DALES"
    marks = ({"zt", "thl"}, {"zt", "presh"})
    names: ClassVar = {"liquid": "ql", "height": "zt", "pressure": "presh"}
    kinds: ClassVar = {"qt": "specific"}  # It is labelled a mixing ratio.
    vertical = "zt"

    def temperature(self) -> Field | None:
        if not self.has("thl", "ql", "presh"):
            return None
        roles = {"thl": "potential_temperature", "presh": "pressure", "ql": "liquid"}
        terms = (self.scene.variable(name, role) for name, role in roles.items())
        return self.derive("thl (p/1000 hPa)^(2/7) + ql L/cp", "K", _temperature, *terms)

    def humidity(self) -> Field | None:
        if not self.has("qt", "ql"):
            return None
        total, liquid = self.scene.variable("qt", "humidity"), self.scene.variable("ql", "liquid")
        return replace(self.derive("qt − ql", total.units, lambda qt, ql: qt - ql, total, liquid), kind="specific")

    def height_edges(self) -> Field | None:
        """`zm` is the bottom of each layer, and `zt` its middle."""
        if self.ds.sizes.get("zm", -1) != self.ds.sizes.get("zt") or not self.has("zm") or "height" in self.scene.roles:
            return None
        middle, bottom = (self.scene.variable(name, "height") for name in ("zt", "zm"))
        return replace(self.derive("zm", "m", _bounds, middle, bottom), dims=("zt", SIDE))


def _temperature(theta: xr.Variable, pressure: xr.Variable, liquid: xr.Variable) -> xr.Variable:
    return (from_potential(theta, pressure) + _LATENT_OVER_CP * liquid).astype(theta.dtype)


def _bounds(middle: xr.Variable, bottom: xr.Variable) -> xr.Variable:
    return middle + (middle - xr.Variable("zt", bottom.data)) * xr.Variable(SIDE, [-1.0, 1.0])
