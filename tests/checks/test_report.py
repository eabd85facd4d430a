import dask
import numpy as np
import pytest
import xarray as xr
from helpers import ascent, data, invoke, shared, side_by_side, strict, var, with_value

import xperm
from xperm.quantities import check

pytestmark = strict


def test_a_clean_dataset_is_ok():
    report = xperm.example_dataset().perm.check()
    assert report.ok and list(report.findings) == ["severity", "variable", "message", "count"]
    assert repr(report) == "No faults found." and "No faults" in report._repr_html_()


@pytest.mark.parametrize("chunks", [None, {"x": 2, "k": 7}])
def test_faults_are_counted_and_nothing_is_raised(chunks):
    ds = with_value(side_by_side(ascent(), 6), "t", ([0, 3, 5], 7), -9999)
    ds["ql"] = 1000 * ds["ql"]
    report = (ds.chunk(chunks) if chunks else ds).perm.check()
    rows = report.findings.groupby(["severity", "variable"]).first()
    assert not report.ok and report.findings["severity"][0] == "error"
    assert "g as kg" in rows["message"]["error", "ql"] and rows["count"]["warning", "t"] == 3
    assert "-9999" in repr(report) and "<table" in report._repr_html_()


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        (xr.Dataset(), "No variable was found for temperature"),
        (ascent().drop_vars(["p", "alt"]).rename(k="level"), "pressure"),
        (ascent().assign(t=var("k", [280] * 60, "bananas")), "bananas"),
        (xr.Dataset({"snow_density": var("k", [0.3], "kg m-3"), "wetness": var("k", [0], "1")}), "g cm-3"),
    ],
)
def test_what_would_be_refused_is_an_error(ds, message):
    findings = ds.perm.check().findings
    assert message in " ".join(findings["message"][findings["severity"] == "error"])


def test_a_file_is_read_a_chunk_at_a_time(tmp_path, monkeypatch):
    with_value(side_by_side(ascent(), 100), "q", (99, 3), -999).to_netcdf(tmp_path / "in.nc")
    monkeypatch.setattr(check, "_CHUNK_CELLS", 600)
    sizes = []

    class Sizes(dask.callbacks.Callback):
        def _posttask(self, key, result, *others):
            sizes.append(np.size(result))

    with xr.open_dataset(tmp_path / "in.nc") as ds, Sizes():
        assert not ds.perm.check().ok and not ds["q"].variable._in_memory
    assert 0 < max(sizes) <= 600


def test_our_liquid_path_is_held_against_the_files_own():
    ds = side_by_side(ascent(), 3)
    path = np.trapezoid(ds["ql"], -ds["p"]) / 9.80665
    for factor, severity in ((1.02, "note"), (0.3, "warning")):
        findings = ds.assign(tclw=var("x", 1000 * factor * path, "g m-2")).perm.check().findings
        assert findings[["severity", "variable"]].values.tolist() == [[severity, "tclw"]]
    assert "'lwp'" in repr(data("cloudnet_lwc.nc", decode_times=False).perm.check())


def test_the_command():
    assert "ends at 672 hPa" in " ".join(invoke("inspect", shared("data/arm_twp_sonde.cdf"), "--check").split())
    assert "672" not in invoke("inspect", shared("data/arm_twp_sonde.cdf"))


def test_apply_says_how_much_is_nan(tmp_path):
    ds = side_by_side(ascent(), 4)
    ds.to_netcdf(tmp_path / "whole.nc")
    with_value(ds, "q", (0, 30), np.nan).to_netcdf(tmp_path / "holed.nc")
    options = ["-q", "brightness_temperature,liquid_water_path", "-f", 31.4, "--overwrite", "-o", tmp_path / "out.nc"]
    last = invoke("apply", tmp_path / "holed.nc", *options).splitlines()[-1]
    assert last.startswith("brightness_temperature: 25 % of the values are NaN") and "--skipna" in last
    assert "NaN" not in invoke("apply", tmp_path / "whole.nc", *options)
    assert "--outside" in invoke("apply", tmp_path / "whole.nc", "-q", "permittivity", *options[2:])
