"""The wind at 10 m, where a dataset has only its two components."""

import numpy as np
import xarray as xr

from xperm.inputs.fields import Field
from xperm.inputs.producer import Producer
from xperm.roles import Possible, Role

_PAIRS = "u10,v10 uas,vas u10m,v10m u_10m,v_10m 10u,10v sfc_wind_u_10m,sfc_wind_v_10m"
_COMPONENT = Role("wind component", ("m s-1",), possible={"m s-1": Possible(-120, 120)}, keeps_single=True)


class WindComponents(Producer):
    title = "10 m wind"

    @classmethod
    def _pair(cls, ds: xr.Dataset) -> list[str]:
        names = {str(name).lower(): str(name) for name in ds.variables}
        pairs = (pair.split(",") for pair in _PAIRS.split())
        return next(([names[u], names[v]] for u, v in pairs if u in names and v in names), [])

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        return bool(cls._pair(ds))

    def wind(self) -> Field:
        u, v = (self.scene.variable(name, _COMPONENT) for name in self._pair(self.ds))
        return self.derive(f"speed of {u.source} and {v.source}", "m s-1", np.hypot, u, v)
