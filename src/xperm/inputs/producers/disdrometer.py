"""Disdrometers and micro rain radars, whose "liquid water content" is that of the rain."""

import re

import xarray as xr

from xperm.checks.findings import Finding
from xperm.inputs import meaning
from xperm.inputs.fields import Field
from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer
from xperm.roles import Role

_INSTRUMENT = re.compile(r"disdrometer|parsivel|micro rain radar|\bmrr\b", re.IGNORECASE)
_ATTRIBUTES = ("title", "source", "instrument", "instrument_name", "sensor_name", "input_datastreams", "summary")


class Disdrometer(Producer):
    title = "disdrometer"

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        self.glossary = dict.fromkeys(self._contents(self.ds), "rain water content")

    @staticmethod
    def _contents(ds: xr.Dataset) -> list[str]:
        return [str(name) for name in ds.data_vars if str(name).lower() in ("lwc", "liquid_water_content")]

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        if not any("cloud" not in meaning.description(ds.variables[name]) for name in cls._contents(ds)):
            return False
        has_rain_rate = any(re.fullmatch("rain(fall)?_?rate|rr", str(name).lower()) for name in ds.data_vars)
        has_drops = any("drop size distribution" in meaning.description(each) for each in ds.variables.values())
        is_named = any(_INSTRUMENT.search(str(ds.attrs.get(key, ""))) for key in _ATTRIBUTES)
        return is_named or (has_rain_rate and has_drops)

    def last_resort(self, role: Role) -> Field | None:
        if role.name != "liquid":
            return None
        name = next(iter(self.glossary))
        message = (
            f"{name!r} is the rain that a disdrometer or a rain radar measures, and is taken for cloud. Drops that "
            f"large absorb several times more. Use a method with particles=, or accept this with liquid={name!r}."
        )
        return self.scene.reader.noting(self.scene.variable(name, role, self.reason), Finding("warning", name, message))
