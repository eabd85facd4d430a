"""PALM, whose variables have no descriptions, and each a dimension of heights of its own in a file of profiles."""

import xarray as xr

from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer


class Palm(Producer):
    title = "PALM"
    is_model = True

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        self.glossary = {"p": "perturbation pressure", "hyp": "hydrostatic pressure", "q": "total water mixing ratio"}

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        return any(str(ds.attrs.get(key)).startswith("PALM ") for key in ("source", "title"))
