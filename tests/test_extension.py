"""A material and a producer that are declared once work everywhere. The toy's values are worked out by hand."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import syrup
import xarray as xr
from helpers import ROOT, var

import xperm

# At 10 GHz and 275 K the pole is 1/(1 - i), so ε = 5 + (75 - 50·sugar)(1 + i)/2.
POT = xr.Dataset({"t": var("x", [275, 275], "K"), "brix": var("x", [10, 50], "%")})
EXPECTED = [40 + 35j, 30 + 25j]
SLOPE = [1.4, 1.0]  # (75 - 50·sugar) · d/dT of 1/(1 - i·25/(T - 250)), which is 0.02 there


@pytest.fixture(autouse=True)
def _toys(own_registries):
    syrup.register()


def test_in_the_accessor():
    assert xperm.list_models("syrup") == ["toy"]
    np.testing.assert_allclose(POT.chunk(x=1).perm.permittivity(10, model="toy"), EXPECTED)
    np.testing.assert_allclose(POT.perm(sugar=0.5).refractive_index(10, model="toy") ** 2, EXPECTED[1])
    np.testing.assert_allclose(POT.perm.temperature_derivative(10, of="permittivity", model="toy"), SLOPE)
    assert POT.perm.describe().roles["sugar"][0] == "brix"


def test_its_limits_and_checks_hold():
    assert POT.perm(sugar=0.7).permittivity(10, model="toy").isnull().all()
    for view, message in ((POT.perm(sugar=50), "like percent"), (POT[["t"]].perm, r"ds.perm\(sugar=")):
        with pytest.raises(xperm.InputError, match=message):
            view.permittivity(10, model="toy")
    with pytest.raises(xperm.InputError, match="toy is syrup"):
        POT.perm.mass_absorption(10, model="toy")


def test_in_a_table(tmp_path):
    xperm.build_table("toy", channels=[10], temperature=(272, 280)).save(tmp_path / "toy.nc")
    table = xperm.open_table(tmp_path / "toy.nc")
    assert table.dataset["permittivity_real"].dims == ("frequency", "temperature", "sugar")
    np.testing.assert_allclose(POT.perm.permittivity(10, model=table), EXPECTED, rtol=1e-6)
    np.testing.assert_allclose(POT.perm.temperature_derivative(10, of="permittivity", model=table), SLOPE, rtol=1e-4)


def test_in_a_fit(tmp_path):
    rows = pd.DataFrame({"f": 10, "T (K)": 275, "Sugar (%)": [10, 50], "eps_imag": [35.5, 27.5]})  # a drop of 40
    xperm.fit(rows, model="toy", free=["drop"], relative_error=1e-4).save(tmp_path / "fit.nc")
    assert xperm.get_model(tmp_path / "fit.nc").coefficients["drop"] == pytest.approx(40, rel=1e-4)


def test_the_producers_file_and_the_command_line(tmp_path):
    xr.Dataset({"POT_T": var("x", [1.85, 1.85], "degC"), "SPOONS": var("x", [1, 5], "1")}).to_netcdf(tmp_path / "in.nc")
    for arguments in ("apply in.nc -o out.nc -f 10", "build toy -o table.nc --channels 10 --sugar 0:0.5"):
        code = "import syrup; syrup.register(); from xperm.cli import main; main()"
        environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
        subprocess.run([sys.executable, "-c", code, *arguments.split()], cwd=tmp_path, env=environment, check=True)
    out = xr.load_dataset(tmp_path / "out.nc")
    np.testing.assert_allclose(out["permittivity_real"] + 1j * out["permittivity_imag"], [EXPECTED])
    assert xperm.open_table(tmp_path / "table.nc").limits["sugar"] == (0, 0.5)
