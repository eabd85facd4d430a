"""PAMTRA's reference cases and CRTM's ATMS profile, as xperm takes them, for the tests and the validation page."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xperm
from xperm.atmosphere.bands import Bands
from xperm.atmosphere.column import Air, Cloud, Column, Levels
from xperm.atmosphere.geometry import Rays
from xperm.atmosphere.optics import Optics
from xperm.atmosphere.solvers.passive import solve
from xperm.constants import COSMIC_BACKGROUND, DB_PER_NEPER, KELVIN_PER_GHZ, LIGHT_SPEED

WATER = xperm.get_model("liebe93_exp")
_RAIN, _SNOW = xperm.Species.named("rain"), xperm.Species.named("falling_snow")
_AGGREGATE = replace(_SNOW, distribution="gamma", intercept=1e7, diameters=(1e-6, 2e-2))
SPECIES = {
    "cloud": xperm.Species("water", density=1000, distribution="one_size", diameters=(2e-5, 2e-5)),
    "rain": _RAIN,
    "snow": xperm.Species("ice", density=100, intercept=3e6),
    "graupel": xperm.Species.named("graupel"),
    "hail": replace(xperm.Species.named("hail"), density=917),
    "ice": xperm.Species("ice", density=917, distribution="one_size", diameters=(1e-4, 1e-4)),
    "aggregate": _AGGREGATE,
    "f07": _SNOW,
    "f07soft": replace(_SNOW, particle="sphere"),
    "aggsoft": replace(_AGGREGATE, particle="sphere"),
    "wsm6snow": xperm.Species.named("falling_snow", "wsm6"),
    "ab12": replace(_RAIN, intercept=0.22, intercept_exponent=2.2),
    "twomoment": replace(_RAIN, intercept=None, number=3000, shape=2),
}


def dbz(backscatter: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """From m-1, with |K|² = 0.93."""
    return 10 * np.log10(1e18 * (LIGHT_SPEED / 1e9 / frequency) ** 4 * backscatter / (np.pi**5 * 0.93))


def solved(
    frequency: np.ndarray,
    kelvin: np.ndarray,
    optics: np.ndarray,
    secant: np.ndarray,
    emissivity: np.ndarray,
    looking: str,
    space: float,
) -> np.ndarray:
    """The solver alone, as (ray, column), for a ray at each frequency. The ground has the lowest node's temperature."""
    none, steps = np.empty(0), np.ones((1, optics.shape[-1]))
    clear = Cloud(np.zeros(1, int), np.ones(1, bool), none, none, none, none, False, Levels(steps, steps))
    column = Column(Air(kelvin, kelvin, kelvin), steps, clear, kelvin[:, :1])
    observer, each = np.full((1, 1), steps.size * (looking == "down")), np.arange(frequency.size)
    rays = Rays(Bands.plain(frequency), looking, secant, steps, observer, kelvin[:, :1], emissivity, each)
    return solve(Optics(*optics), column, rays, cosmic=space)


class Cases:
    """The column of 66 layers, with PAMTRA's gas absorption, solved layer by layer and without tables."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.air, self.cases, self.gas = map(self.read, ("atmosphere", "cases", "gas_np_per_km"))
        self.frequency = np.array(self.gas.columns[1:], float)

    def read(self, name: str) -> pd.DataFrame:
        """One of the files."""
        return pd.read_csv(self.folder / f"{name}.csv")

    def contents(self, case: str) -> dict[str, np.ndarray]:
        """Each species' kg m-3 in each layer."""
        return {
            row.species: row.content_g_m3
            / 1000
            * self.air["z_bottom_m"].between(row.z_bottom_m, row.z_top_m - 1).values
            for row in self.cases[self.cases["case"] == case].itertuples()
        }

    def sums(self, case: str) -> np.ndarray:
        """Extinction, scattering, scattering times asymmetry and backscatter in m-1, as (4, frequency, layer)."""
        out = np.zeros((4, self.frequency.size, len(self.air)))
        for name, content in self.contents(case).items():
            filled, amount = content > 0, content.max(keepdims=True)
            per_kg = SPECIES[name].bulk(self.frequency, self.air["T_K"].values[filled], amount, WATER)
            out[..., filled] += amount * np.moveaxis(per_kg[:, 0], 0, -1)
        return out

    def radar(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """dBZ and one-way dB km-1 for the rows of one case."""
        f = rows["frequency_GHz"].values
        sums = self.sums(rows["case"].iloc[0])[:, self.frequency.searchsorted(f), rows["layer"].values]
        return dbz(sums[3], f), 1000 * DB_PER_NEPER * sums[0]

    def tb(self, rows: pd.DataFrame, space: float = COSMIC_BACKGROUND) -> np.ndarray:
        """The brightness temperatures for the rows of one case."""
        optics = self.sums(rows["case"].iloc[0])[:3]
        optics[0] += self.gas.values[:, 1:].T / 1000
        optics *= (self.air["z_top_m"] - self.air["z_bottom_m"]).values
        nodes, f = np.append(288.15, self.air["T_top_K"])[None], rows["frequency_GHz"].values
        secant, grey = 1 / np.cos(np.deg2rad(rows["angle_deg"].values))[None], np.array([rows["emissivity"]])
        chosen = optics[:, self.frequency.searchsorted(f), None]
        up, down = (solved(f, nodes, chosen, secant, grey, looking, space)[:, 0] for looking in ("down", "up"))
        radiance = np.where(np.asarray(rows.get("view", "space")) == "space", up, down)
        return KELVIN_PER_GHZ * f / np.log1p(KELVIN_PER_GHZ * f / radiance)

    def dataset(self, case: str) -> tuple[xr.Dataset, dict[str, xperm.Species]]:
        """A case as a user would give it, and its `particles=`."""
        roles = {"cloud": "liquid", "rain": "rain", "ice": "cloud_ice", "graupel": "graupel", "hail": "graupel"}
        contents, air = self.contents(case), self.air
        variables = {
            "t": (air["T_K"], "K"),
            "p": (air["p_Pa"], "Pa"),
            "absolute_humidity": (air["vapour_kg_m3"], "kg m-3"),
        }
        variables |= {roles.get(name, "falling_snow"): (each, "kg m-3") for name, each in contents.items()}
        ds = xr.Dataset(
            {name: ("level", np.array(each), {"units": units}) for name, (each, units) in variables.items()}
        )
        ds["height_edges"] = ("edge", np.append(0.0, air["z_top_m"]), {"units": "m"})
        return ds, {roles.get(name, "falling_snow"): SPECIES[name] for name in contents if name != "cloud"}


def atms_less_crtm(path: Path) -> xr.DataArray:
    """Our clear-sky ATMS brightness temperatures, with CRTM's emissivities, less CRTM's."""
    import h5py

    with h5py.File(path) as file:
        given = {name: each[()] for name, each in file.items()}
    ds = xr.Dataset(
        {
            "t": ("level", given["temperatureLayers"], {"units": "K"}),
            "p": ("level", given["pressureLayers"], {"units": "hPa"}),
            "mixing_ratio": ("level", given["humidityLayers"], {"units": "g/kg"}),
            "pressure_edges": ("edge", given["pressureLevels"], {"units": "hPa"}),
        }
    )
    perm = ds.perm(skin_temperature=float(given["surfaceFractions"] @ given["surfaceTemperatures"]))
    grey = xr.DataArray(given["emissivity_atms_no_clouds"], dims="channel")
    tb = perm.upwelling_brightness_temperature("atms", incidence=float(given["zenithAngle"]), emissivity=grey)
    return tb - given["Tb_atms_no_clouds"]
