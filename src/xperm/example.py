"""A small synthetic dataset, for the demo and the manual."""

import numpy as np
import xarray as xr

from xperm.moist_air import saturation_pressure


def example_dataset() -> xr.Dataset:
    """A synthetic day of profiles, in which a supercooled cloud forms, thickens and clears."""
    hour = np.arange(24.0)[:, None]
    pressure = np.array([*range(1000, 500, -25), *range(500, 50, -50), 70, 50, 30, 20, 10], dtype=float)
    ground = 278.0 + 3.0 * np.sin(2 * np.pi * (hour - 9) / 24)
    temperature = np.maximum(ground * (pressure / 1000) ** 0.19, 216.65)

    strength = np.clip(np.sin(np.pi * (hour - 3) / 18), 0, None).round(6)
    shape = np.clip(1 - ((pressure - (800 - 4 * hour)) / 90) ** 2, 0, None)
    liquid = 2.5e-4 * strength * shape
    relative = np.where(pressure > 200, 0.6 + 0.4 * np.sqrt(strength * shape), 0.02)
    humidity = np.minimum(
        0.622 * relative * saturation_pressure(temperature) / (100 * pressure),
        0.02 * (pressure / 1000) ** 2 + 3e-6,
    )

    def variable(values: np.ndarray, units: str, standard_name: str) -> xr.Variable:
        return xr.Variable(("time", "level"), values, {"units": units, "standard_name": standard_name})

    return xr.Dataset(
        {
            "temperature": variable(temperature, "K", "air_temperature"),
            "liquid": variable(liquid, "kg kg-1", "mass_fraction_of_cloud_liquid_water_in_air"),
            "humidity": variable(humidity, "kg kg-1", "specific_humidity"),
        },
        coords={
            "time": np.datetime64("2020-01-01", "ns") + np.arange(24) * np.timedelta64(1, "h"),
            "level": (
                "level",
                pressure,
                {"units": "hPa", "standard_name": "air_pressure", "positive": "down", "starts_at": "ground"},
            ),
        },
        attrs={
            "title": "Synthetic profiles with a supercooled cloud",
            "source": "synthetic: not measured or forecast",
        },
    )
