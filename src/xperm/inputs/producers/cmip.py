"""CMIP and CORDEX, whose `hur` is over ice below 0 °C. All else in their files is plain CF."""

import xarray as xr

from xperm.inputs import meaning
from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer

# Elsewhere these names mean all the liquid, and all the cover.
_PARTS = {"clwc": "convective cloud liquid", "clc": "convective cloud fraction", "cls": "stratiform cloud fraction"}


class Cmip(Producer):
    title = "CMIP"
    marks = ({"hur", "ta", "plev"}, {"clws", "clwc"})
    saturation = "ice"

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        bare = [name for name in _PARTS if self.has(name) and not meaning.description(self.ds.variables[name])]
        self.glossary = {name: _PARTS[name] for name in bare}

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        project = str(ds.attrs.get("project_id", "")).upper()
        return super().recognises(ds) or "mip_era" in ds.attrs or project.startswith(("CMIP", "CORDEX"))
