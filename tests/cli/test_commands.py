import pytest
from helpers import invoke, shared

import xperm


def test_models():
    listing = invoke("models")
    assert all(name in listing for name in xperm.list_models())
    assert "stogryn95" not in invoke("models", "--material", "snow")


def test_inspect():
    both = invoke("inspect", shared("data/wrfout.nc"), shared("data/e3sm.nc"), shared("data/era5_packed.nc"))
    assert "P + PB" in both and "hyai" in both and "clwc" in both


def test_build_with_axes(tmp_path):
    invoke(
        "build",
        "hallikainen86",
        "-o",
        tmp_path / "t.nc",
        "-f",
        "5:10",
        "--dry-density",
        "300",
        "--liquid-fraction",
        "0,0.05,0.1",
    )
    table = xperm.open_table(tmp_path / "t.nc")
    assert table.limits == {"frequency": (5, 10), "dry_density": (300, 300), "liquid_fraction": (0, 0.1)}
    assert xperm.snow_permittivity(6, dry_density=300, liquid=0.05, model=table) == pytest.approx(
        xperm.snow_permittivity(6, dry_density=300, liquid=0.05, model="hallikainen86"), abs=1e-5
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ["spectra", "--model", "tkc16,matzler06"],
        ["difference", "--model", "liebe91"],
        ["snow"],
        ["table", "hallikainen86"],
    ],
)
def test_plot(arguments, tmp_path):
    invoke("plot", *arguments, "-o", tmp_path / "figure.svg")
    assert "frequency (GHz)" in (tmp_path / "figure.svg").read_text()
    assert "figure format" in invoke("plot", *arguments, "-o", tmp_path / "figure.doc", status=1)
