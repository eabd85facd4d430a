"""Every row of the values that other programs give for the sea, sea ice, snow, soil and the mixing rules."""

import material_checks
import numpy as np
import pytest
import xarray as xr
from helpers import reference, shared, var

import xperm
from xperm.materials.sea_ice.brine_volume import BRINE_VOLUMES
from xperm.materials.sea_water import freezing_point
from xperm.materials.sea_water.common import stogryn_conductivity

RULES = {"pvs_spheres": (1 / 3, 1 / 3, 1 / 3), "pvs_needles": (0, 0.5, 0.5)}


def permittivity(row, kelvin, density):
    model = xperm.get_model(row.model)
    frequency = 1.0 if np.isnan(row.frequency_GHz) else row.frequency_GHz
    if row.model.startswith("sea_ice"):  # The rows give the brine's volume, which a factor on that of 1 g/kg gives too.
        model = xperm.get_model(model, brine_factor=row.brine_volume / float(BRINE_VOLUMES["cox83"](kelvin, 1)))
        return xperm.permittivity(frequency, kelvin, salinity=1, model=model)
    if model.material == "snow":
        return xperm.snow_permittivity(frequency, density, np.nan_to_num(row.liquid), temperature=kelvin, model=model)
    state = {"salinity": row.salinity, "soil_moisture": row.moisture, "sand": row.sand, "clay": row.clay}
    state |= {"soil_density": density, "snow_density": density}
    return xperm.permittivity(frequency, kelvin, model=model, **{k: v for k, v in state.items() if k in model.state})


def ours(row):
    kelvin = 273.15 + np.nan_to_num(row.temperature_C)
    density = None if np.isnan(row.density_g_cm3) else 1000 * row.density_g_cm3
    if row.quantity.startswith("emissivity"):
        sea = xr.Dataset({"sst": var((), kelvin, "K"), "sos": var((), row.salinity, "psu")}).perm(wind=row.wind_m_s)
        roughness = None if row.model.startswith("fresnel") else row.model
        both = sea.emissivity(row.frequency_GHz, incidence=row.angle_deg, roughness=roughness)
        return both.sel(polarisation=row.quantity[-1].upper()).item()
    if not np.isnan(row.inclusion_fraction):
        host, inclusion = (
            row.host_real + 1j * np.nan_to_num(row.host_imag),
            row.inclusion_real + 1j * row.inclusion_imag,
        )
        shaped = {"rule": "polder_van_santen", "depolarization": RULES.get(row.model)}
        return xperm.mix(
            host, inclusion, row.inclusion_fraction, **(shaped if row.model in RULES else {"rule": row.model})
        )
    if not np.isnan(row.measured_eps):
        found = xperm.invert_snow(row.measured_eps, 1.0, density=density, model=row.model.partition("_")[0])
        return found.liquid if row.quantity == "liquid" else found.density / 1000
    if row.quantity == "brine_volume":
        return BRINE_VOLUMES[row.model](kelvin, row.salinity, density or 0)
    if row.model == "sigma_stogryn":
        return stogryn_conductivity(row.temperature_C, row.salinity)
    return (
        freezing_point(row.salinity) - 273.15 if row.model == "freezing_point" else permittivity(row, kelvin, density)
    )


def test_every_row_is_met_to_its_tolerance():
    rows = reference("material_check_values.csv")
    assert len(rows) == 525
    missed = []
    for row in rows.itertuples():
        value = complex(ours(row))
        if [value.real, value.imag] != pytest.approx([row.real, row.imag], rel=row.rtol, abs=1e-14):
            missed.append(f"line {row.Index + 3}, {row.model}: {value:.9g}, not {row.real} + {row.imag}i")
    assert not missed, "\n".join(missed)


def test_snow_and_ice_against_measurements():
    folder = shared("data/measurements")
    for pit in material_checks.pits(folder).values():
        assert abs(material_checks.dry_snow_misfit(pit, "matzler96").mean()) < 0.1
    real, imag = material_checks.ice_misfit(folder, "matzler06", 0.1, 1000)
    assert real.size == 16 and np.sqrt(np.mean(real**2)) < 0.006 and np.sqrt(np.mean(imag**2)) < 0.004
