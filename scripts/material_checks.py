"""The models of snow and ice against measurements, for the validation page and the tests."""

from pathlib import Path

import numpy as np
import pandas as pd

import xperm

# Where SMRT 1.7 differs on purpose or by a slip: its function, what it does, and why xperm does not follow it.
SMRT = (
    ("Stogryn's sea water", "has 10004.75 for 1004.75, which halves ε″ at 1.4 GHz", "the ratio must be 1 at 35 g kg-1"),
    ("both Boutin functions", "return ε″ < 0", "the rest of SMRT has ε″ > 0"),
    ("Klein and Swift", "has 2.0333e-2 for 2.033e-2; up to 1e-4", "other programs have the shorter figure"),
    ("Peplinski's soil", "omits 1.15ε′ − 0.68 (12 %), and fixes the density", "SCoBi applies it below 1.4 GHz"),
    ("Mätzler's depolarization factors", "has 1.0 + 0.5v for 0.1 + 0.5v", "that makes one factor negative"),
    ("Mätzler's dry snow", "solves an implicit form; 1.4 % in ε′ and 9 % in ε″", "xperm follows MEMLS"),
    ("Maxwell Garnett's rule", "averages three aligned mixtures", "another convention; they are equal for spheres"),
    ("Tinga's snow", "uses water whose ε falls below 1; up to 22 %", "xperm uses `liebe91`"),
    ("the brine's salinity", "has 0.3946 for 0.3964", "only 0.3964 meets the next piece"),
    ("solid ice", "is 916.7 kg m-3; up to 7e-4", "the papers have 917"),
)


def pits(folder: Path) -> dict[str, pd.DataFrame]:
    """The mean density, ε′ and, where it was measured, temperature of each layer of two SnowEx pits."""

    def read(name: str) -> np.ndarray:
        return pd.read_csv(folder / f"snowex_{name}.csv", comment="#", header=None).to_numpy()

    density, eps, celsius = (read(f"COGM1N20_20200205_{each}") for each in ("density", "permittivity", "temperature"))
    kelvin = 273.15 + np.interp(eps[:, :2].mean(axis=1), *celsius[::-1].T)
    cold = {"density": np.nanmean(density[:, 2:], axis=1), "eps": eps[:, 2:].mean(axis=1), "temperature": kelvin}
    march = read("COGMST_20200312_lwc")
    return {
        "February": pd.DataFrame(cold).dropna(),
        "March": pd.DataFrame({"density": march[:, 2], "eps": march[:, 3:5].mean(axis=1), "temperature": 273.15}),
    }


def dry_snow_misfit(pit: pd.DataFrame, name: str) -> np.ndarray:
    """ε′ of dry snow less the measured one, at the model's frequency that is nearest to 1 GHz."""
    frequency = np.clip(1, *xperm.get_model(name).limits["frequency"])
    density, eps, kelvin = pit[["density", "eps", "temperature"]].to_numpy().T
    return xperm.snow_permittivity(frequency, density, temperature=kelvin, model=name).real - eps


def warren_brandt(folder: Path, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies and the permittivities of ice in Warren and Brandt (2008), between two frequencies."""
    text = (folder / "ice_warren_brandt_2008.yml").read_text(encoding="utf-8")
    microns, n, k = np.array(text.partition("data: |")[2].partition("CONDITIONS")[0].split(), float).reshape(-1, 3).T
    frequency = 299_792.458 / microns
    inside = (frequency >= low) & (frequency <= high)
    return frequency[inside], (n + 1j * k)[inside] ** 2


def ice_misfit(folder: Path, name: str, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """The relative differences in ε′ and ε″ from those."""
    frequency, measured = warren_brandt(folder, low, high)
    eps = xperm.permittivity(frequency, 266.15, model=name)
    return eps.real / measured.real - 1, eps.imag / measured.imag - 1
