"""WRF: perturbations from a base state, staggered geopotential, and mixing ratios per dry air."""

import operator
import re
from typing import ClassVar

import xarray as xr

from xperm.errors import InputError
from xperm.inputs import meaning
from xperm.inputs.fields import Field
from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer
from xperm.moist_air import from_potential
from xperm.roles import AIR_ROLES, COEFFICIENT, TEMPERATURE

# WRF's own constants.
_BASE_THETA, _RV_OVER_RD = 300.0, 461.6 / 287.0
_PERTURBATION = TEMPERATURE.as_term()


class Wrf(Producer):
    title = "WRF"
    names: ClassVar = {
        "liquid": "QCLOUD",
        "humidity": "QVAPOR",
        "surface_pressure": "PSFC",
        "skin_temperature": "TSK SST",
    }
    kinds: ClassVar = dict.fromkeys(("QCLOUD", "QVAPOR", "QRAIN", "QICE", "QSNOW", "QGRAUP", "QHAIL"), "mixing ratio")
    vertical = "bottom_top"
    saturation = "liquid"

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        if str(self.ds.attrs.get("MP_PHYSICS")) == "3":  # WSM3 has one variable for cloud and one for precipitation.
            self.by_temperature = ("QCLOUD", "QRAIN")

    @classmethod
    def recognises(cls, ds: xr.Dataset) -> bool:
        """Its names for water outlast xwrf, which renames the dimensions and adds up the perturbations."""
        return "bottom_top" in ds.dims or any(
            mark <= ds.variables.keys() for mark in ({"P", "PB"}, {"QCLOUD"}, {"QVAPOR"})
        )

    def _sum(self, role: str, perturbation: str, base: str, units: str) -> Field | None:
        if not self.has(perturbation) and not self.has(base):
            return None
        if self.has(perturbation) and re.search("total|full", self._described(perturbation)):
            return self.scene.variable(perturbation, role, "described as the total")
        if not self.has(perturbation, base):
            if not self._is_raw(perturbation):
                return None
            raise InputError(
                f"WRF's {role} is {perturbation} + {base}, and the dataset has only one of them. "
                f"Keep both, or set it with ds.perm({role}=...)."
            )
        terms = (self.scene.variable(name, AIR_ROLES[role].as_term()) for name in (perturbation, base))
        return self.derive(f"{perturbation} + {base}", units, operator.add, *terms)

    def _described(self, name: str) -> str:
        return meaning.description(self.ds.variables[name]) if self.has(name) else ""

    def _is_raw(self, name: str) -> bool:
        """Whether a variable is as WRF wrote it, and not another program's of the same name."""
        return "bottom_top" in self.ds.dims or self.has("PB") or "perturbation" in self._described(name)

    def land_fraction(self) -> Field | None:
        if self.has("LANDMASK") or not self.has("XLAND"):
            return self._share("LANDMASK", "land_fraction")
        kind = self.scene.variable("XLAND", COEFFICIENT, units="1")  # It is 1 for land and 2 for water.
        return self.derive("2 − XLAND", "1", lambda values: 2 - values, kind)

    def sea_ice_fraction(self) -> Field | None:
        return self._share("SEAICE", "sea_ice_fraction")

    def cloud_fraction(self) -> Field | None:
        return self._share("CLDFRA", "cloud_fraction")

    def _share(self, name: str, role: str) -> Field | None:
        """WRF gives these no units."""
        return self.scene.variable(name, role, self.reason, units="1") if self.has(name) else None

    def pressure(self) -> Field | None:
        return self._sum("pressure", "P", "PB", "Pa")

    def height_edges(self) -> Field | None:
        return self._sum("height_edges", "PH", "PHB", "m2 s-2")

    def temperature(self) -> Field | None:
        """T is the dry θ − 300 K whatever USE_THETA_M says. That flag tells whether THM is the moist one."""
        name = "T" if self.has("T") else "THM"
        if not self.has(name) or not self._is_raw(name):
            return None
        pressure = self.scene.require("pressure") if "pressure" in self.scene.roles else self.pressure()
        if pressure is None:
            raise InputError(
                f"WRF's {name} is a potential temperature less 300 K, and needs the pressure P + PB. "
                "Keep those, or set the true temperature with ds.perm(temperature=...)."
            )
        terms = [self.scene.variable(name, _PERTURBATION), pressure]
        if name == "THM" and self._moist():
            terms.append(self.scene.variable("QVAPOR", "humidity"))
        return self.derive(f"({name} + 300)(p/1000 hPa)^(2/7)", "K", _temperature, *terms)

    def _moist(self) -> bool:
        flag = self.ds.attrs.get("USE_THETA_M")
        if flag is None or (int(flag) == 1 and not self.has("QVAPOR")):
            raise InputError(
                "WRF's THM needs the global attribute USE_THETA_M, and QVAPOR if that is 1. Keep them, or keep T."
            )
        return int(flag) == 1


def _temperature(perturbation: xr.Variable, pressure: xr.Variable, vapour: xr.Variable | float = 0.0) -> xr.Variable:
    theta = (perturbation.astype(float) + _BASE_THETA) / (1 + _RV_OVER_RD * vapour)
    return from_potential(theta, pressure).astype(perturbation.dtype)
