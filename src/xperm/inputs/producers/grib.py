"""GRIB through cfgrib, which leaves out a variable whose levels differ from the first one's, as in GFS."""

from collections.abc import Hashable
from typing import ClassVar

import numpy as np
import xarray as xr

from xperm.engine.blocks import is_lazy
from xperm.files.grib import LEADING, PROFILE_TYPES
from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer

_GLOBAL_GRIDS = ("regular_ll", "regular_gg")  # NCEP's regional models have other grids, and other rules.
_OF_USE = (
    "surface",
    "depthBelowLandLayer",
    "soilLayer",
    "generalVertical",
    "atmosphereSingleLayer",
    "entireAtmosphere",
)
_GFS_15 = np.datetime64("2019-06-12")  # Until this version, the GFS had one variable for all its condensate.


def _of_other_places(ds: xr.Dataset) -> tuple[Hashable, ...]:
    """A file also has temperatures of the tropopause, of the clouds' tops and of other kinds of level than its own."""
    kinds = {
        name: each.attrs["GRIB_typeOfLevel"] for name, each in ds.variables.items() if "GRIB_typeOfLevel" in each.attrs
    }
    if len(set(kinds.values())) < 2:
        return ()
    profiles = [kinds[name] for name in LEADING if kinds.get(name) in PROFILE_TYPES]

    def is_elsewhere(name: Hashable) -> bool:
        is_screen = kinds[name] == "heightAboveGround" and kinds[name] not in ds.variables[name].dims
        is_low = is_screen and ds.variables[name].attrs.get("GRIB_level", 0) <= 10  # m
        return not is_low and kinds[name] not in (*profiles[:1], *_OF_USE)

    return tuple(filter(is_elsewhere, kinds))


class Grib(Producer):
    title = "GRIB"
    hints: ClassVar = {
        "liquid": (
            "cfgrib skips a variable that has fewer levels than the rest. Open the file with xperm.open_dataset, "
            "or the liquid alone with filter_by_keys={'shortName': 'clwmr', 'typeOfLevel': 'isobaricInhPa'}."
        )
    }
    is_model = True

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        self.claims = _of_other_places(self.ds)
        grids = {each.attrs.get("GRIB_gridType") for each in self.ds.data_vars.values()}
        if self.ds.attrs.get("GRIB_centre") == "kwbc" and not grids.isdisjoint(_GLOBAL_GRIDS):
            self.saturation = "gfs"
            start = self.ds.variables.get("time")
            if start is not None and start.dtype.kind == "M" and not is_lazy(start) and (start < _GFS_15).any():
                self.with_ice = ("clwmr",)

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        return "GRIB_edition" in ds.attrs or "GRIB_centre" in ds.attrs
