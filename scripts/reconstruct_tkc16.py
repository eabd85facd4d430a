"""Reconstruct the correlations of the tkc16 coefficients, which Turner et al. (2016) do not print.

A posterior covariance depends on where the observations lie and on their errors, and hardly on their values.
So this fits a synthetic data set with the sampling that the paper's section 2 describes. What the paper leaves
open is marked "assumed".
"""

import json

import numpy as np
import pandas as pd

import xperm
from xperm.materials.water.turner import CORRELATION_FILE

QUARTILES = (0, 0.25, 0.5, 0.75, 1)


def synthetic_observations() -> pd.DataFrame:
    """Noise-free values of tkc16, with the paper's errors."""
    # Laboratory: 1130 points with the stated quartiles, and 5 % errors. Six lie below -5 °C, at 9.61 GHz.
    # Assumed: between quartiles, frequency is even in its logarithm and independent of temperature.
    count = 1130 - 6
    ranks = (np.arange(count) + 0.5) / count
    frequency = np.exp(np.interp(ranks, QUARTILES, np.log([0.465, 4.1, 9.4, 23.8, 480])))
    celsius = np.interp(np.arange(count) * 0.6180339887498949 % 1, QUARTILES, [-5, 15, 25, 30, 50])
    laboratory = pd.DataFrame(
        {
            "frequency": np.append(frequency, np.full(6, 9.61)),
            "temperature": np.append(celsius, np.linspace(-18.2, -5.5, 6)) + 273.15,
        }
    )
    eps = xperm.permittivity(laboratory["frequency"].to_numpy(), laboratory["temperature"].to_numpy())
    for name, values in (("permittivity_real", eps.real), ("permittivity_imag", eps.imag)):
        laboratory[name], laboratory[f"{name}_sigma"] = values, 0.05 * values

    # Field: absorption from 0 to -32 °C, with errors from 10 % at 0 °C to 30 % at -30 °C.
    # Assumed: eight bins, about 4 K apart as in Rosenkranz (2015), and no further error from the opacity ratios.
    frequency, celsius = (each.ravel() for each in np.meshgrid([31.4, 52.28, 90, 150, 225], np.linspace(-32, -2, 8)))
    alpha = xperm.mass_absorption(frequency, celsius + 273.15)
    field = pd.DataFrame({"frequency": frequency, "temperature": celsius + 273.15, "mass_absorption": alpha})
    field["mass_absorption_sigma"] = alpha * (0.1 - 0.2 * celsius / 30)
    return pd.concat([laboratory, field], ignore_index=True)


def correlation() -> np.ndarray:
    """Of the fit from Ellison's coefficients with a 25 % prior, in the order of Table 1."""
    fit = xperm.fit(synthetic_observations(), model="ellison07_double", prior_sigma=0.25)
    matrix = fit.covariance.to_numpy() / np.outer(fit.sigma, fit.sigma)
    return ((matrix + matrix.T) / 2).round(8)


def main() -> None:
    rows = ",\n".join(f"    {json.dumps(row)}" for row in correlation().tolist())
    note = "Reconstructed from synthetic data by scripts/reconstruct_tkc16.py; not published by the authors."
    order = json.dumps(list(xperm.get_model("tkc16").coefficients))
    CORRELATION_FILE.write_text(f'{{\n  "note": "{note}",\n  "order": {order},\n  "correlation": [\n{rows}\n  ]\n}}\n')
    print(xperm.fit(synthetic_observations()))


if __name__ == "__main__":
    main()
