"""SAM, the System for Atmospheric Modeling. Its `QN` is the cloud's liquid and ice together."""

from typing import ClassVar

from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer

_USUAL_UNITS = {"TABS": "K", "QV": "g/kg", "QN": "g/kg", "QCL": "g/kg", "p": "hPa", "z": "m"}


class Sam(Producer):
    title = "SAM"
    marks = ({"TABS", "QV"}, {"TABS", "QN"}, {"TABS", "QCL"}, {"TABS", "p"})
    names: ClassVar = {"temperature": "TABS", "liquid": "QCL QN", "humidity": "QV", "pressure": "p"}
    kinds: ClassVar = {"QV": "mixing ratio"}
    unused = ("surface_pressure",)  # Its levels have a reference pressure, which the ground's does not match.
    with_ice = ("QN",)
    vertical = "z"

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        lacking = [name for name in _USUAL_UNITS if self.has(name) and not self.ds[name].attrs.get("units")]
        steps = "; ".join(f"ds[{name!r}].attrs['units'] = {_USUAL_UNITS[name]!r}" for name in lacking)
        self.units_advice = f"if the file has SAM's usual units, set {steps}." if lacking else ""
