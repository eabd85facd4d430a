import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import cf_findings, cloudy_grid, invoke, shared, xperm_command

import xperm


@pytest.fixture
def days(tmp_path):
    """Three synthetic files, whose names are not in the order of their times."""
    for name, day in (("b", 1), ("c", 2), ("a", 3)):
        ds = cloudy_grid(day).assign_coords(time=pd.date_range(f"2020-01-0{day}", periods=3, freq="h"))
        ds.to_netcdf(tmp_path / f"day_{name}.nc", encoding={"t": {"fletcher32": True}})
    return sorted(tmp_path.glob("day_*.nc"))


def test_a_table_gives_the_formulas_optical_depth(tmp_path):
    source = shared("data/era5_packed.nc")
    invoke("build", "tkc16", "-o", tmp_path / "table.nc")
    xperm_command("apply", source, "-o", tmp_path / "a.nc", "-f", "23.8,31.4,90")
    invoke("apply", source, "-o", tmp_path / "b.nc", "-f", "23.8,31.4,90", "--model", tmp_path / "table.nc")
    a, b = (xr.load_dataset(tmp_path / name) for name in ("a.nc", "b.nc"))
    xr.testing.assert_allclose(a, b, rtol=1e-5, atol=0)
    assert b["optical_depth"].attrs["model"] == "tkc16_table"
    assert "apply" in a.attrs["history"].splitlines()[0] and "grib_to_netcdf" in a.attrs["history"]


@pytest.mark.parametrize(
    "name",
    [
        "era5_packed.nc",
        "era5_new_cds.nc",
        "cloudnet_ecmwf.nc",
        "arm_sonde.cdf",
        "e3sm.nc",
        "cmip6_ta_360day.nc",
        "wrfout.nc",
        "ecrad.nc",
        "cosipy_snow.nc",
        "gfs.grib2",
    ],
)
def test_the_output_is_cf(name, tmp_path):
    invoke("apply", shared(f"data/{name}"), "-o", tmp_path / "out.nc", "-f", "31.4,23.8,37")
    errors, warnings = cf_findings(tmp_path / "out.nc")
    assert errors == [] and warnings <= {"§2.4 Dimensions"}


def test_every_quantity(days, tmp_path):
    from xperm.cli.apply import METHODS

    wanted = [name for name in METHODS if "snow" not in name and name not in ("emissivity", "reflectivity")]
    options = ["--reference", 31.4, "--elevation", 30, "--gas", "itu676", "--looking", "down", "--skipna"]
    invoke("apply", days[0], "-o", tmp_path / "out.nc", "-f", "35,94", "-q", ",".join(wanted), *options)
    expected = xr.load_dataset(days[0]).perm.path_attenuation([35, 94], elevation=30, gas="itu676", looking="down")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")["path_attenuation"], expected)
    errors, _ = cf_findings(tmp_path / "out.nc")
    assert len(errors) == 3 and all('"dB' in each for each in errors)  # UDUNITS has no symbol for the decibel.


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_many_files_by_glob(days, tmp_path, output, monkeypatch):
    monkeypatch.setattr("xperm.cli.apply.CHUNK_CELLS", 10)
    expected = xr.concat(map(xr.load_dataset, days), "time").sortby("time").perm.optical_depth([23.8, 90])
    for more in ([], ["--overwrite"]):
        invoke("apply", tmp_path / "day_*.nc", "-o", tmp_path / output, "-f", "23.8,90", *more)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / output)["optical_depth"], expected)
    assert sorted(each.name for each in tmp_path.iterdir()) == [*(each.name for each in days), output]


def test_zarr_in_and_roles_by_hand(tmp_path):
    ds = cloudy_grid()
    ds.rename(t="T_air").chunk(time=1).to_zarr(tmp_path / "in.zarr", zarr_format=2)
    invoke(
        "apply",
        tmp_path / "in.zarr",
        "-o",
        tmp_path / "out.nc",
        "-f",
        90,
        "--map",
        "temperature=T_air",
        "--map",
        "surface_pressure=1e5",
    )
    np.testing.assert_allclose(
        xr.load_dataset(tmp_path / "out.nc")["optical_depth"], ds.perm(surface_pressure=1e5).optical_depth([90])
    )


def test_wrf_files_of_one_time_each(tmp_path):
    with xr.open_dataset(shared("data/wrfout.nc")) as ds:
        for k in range(3):
            ds.isel(Time=[k]).to_netcdf(tmp_path / f"wrfout_{2 - k}")
        invoke("apply", tmp_path / "wrfout_*", "-o", tmp_path / "out.nc", "-q", "liquid_water_path")
        xr.testing.assert_equal(xr.load_dataarray(tmp_path / "out.nc"), ds.perm.liquid_water_path()[:3])


def test_times_that_do_not_decode_stay_as_they_were(tmp_path):
    source = shared("data/cloudnet_lwc.nc")
    invoke("apply", source, "-o", tmp_path / "out.nc")
    before, after = (
        xr.load_dataset(path, decode_times=False)["time"].variable for path in (source, tmp_path / "out.nc")
    )
    xr.testing.assert_identical(after, before)


def rotten(whole, path):
    """The header is sound, and the temperatures' checksum fails only once they are read."""
    at = whole.index(xr.load_dataset(path)["t"].values.tobytes()[:16])
    return whole[:at] + bytes(16) + whole[at + 16 :]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole, path: whole[:3000], "truncated"),
        (lambda whole, path: b"<html>404</html>", "not a NetCDF"),
        (rotten, "corrupt"),
    ],
)
def test_one_corrupt_input_is_named_and_harms_nothing(days, tmp_path, spoil, cause):
    days[1].write_bytes(spoil(days[1].read_bytes(), days[1]))
    (tmp_path / "out.nc").write_text("precious")
    message = xperm_command("apply", *days, "-o", tmp_path / "out.nc", "-f", 90, "--overwrite", status=1).stderr
    assert days[1].name in message and cause in message and message.count("\n") == 1
    assert (tmp_path / "out.nc").read_text() == "precious" and len(list(tmp_path.iterdir())) == 4


def test_a_truncated_grib_file(tmp_path):
    (tmp_path / "cut.grib2").write_bytes(shared("data/gfs.grib2").read_bytes()[:2_000_000])
    assert "cut.grib2 is truncated" in invoke(
        "apply", tmp_path / "cut.grib2", "-o", tmp_path / "out.nc", "-f", 90, status=1
    )


def test_the_output_never_replaces_an_input(days, tmp_path):
    (tmp_path / "link.nc").symlink_to(days[0])
    os.link(days[0], tmp_path / "hard.nc")
    for output in (days[0], tmp_path / "link.nc", tmp_path / "hard.nc"):
        assert "would replace the input" in invoke("apply", *days, "-o", output, "-f", 90, "--overwrite", status=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-f", "31.4e9"], "looks like Hz"),
        (["-f", "a,b"], "plain numbers"),
        (["-f", "90,90"], "repeats"),
        (["-q", "optical_depth"], "needs --frequency"),
        (["-f", 90, "-q", "optical_dept"], "Did you mean 'optical_depth'"),
        (["-f", 90, "--model", "tkc15"], "Did you mean 'tkc16'"),
        (["-f", 90, "--map", "temperature"], "ROLE=NAME"),
        (["-f", 90, "--looking", "down"], "no effect"),
        (["-f", 90, "absent.nc"], "No file matches"),
    ],
)
def test_mistakes(days, tmp_path, arguments, message):
    assert message in invoke("apply", days[0], "-o", tmp_path / "out.nc", *arguments, status=1)
    assert not (tmp_path / "out.nc").exists()


def test_files_that_repeat_a_time_are_refused(days, tmp_path):
    (tmp_path / "copy.nc").write_bytes(days[0].read_bytes())
    for others in (days[:1], days):
        assert "cannot be joined" in invoke(
            "apply", *others, tmp_path / "copy.nc", "-o", tmp_path / "out.nc", "-f", 90, status=1
        )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_nothing(tmp_path, number):
    xperm.example_dataset().expand_dims(member=1500).to_netcdf(tmp_path / "in.nc")
    (tmp_path / "out.nc").write_text("precious")
    arguments = [
        "apply",
        "in.nc",
        "-o",
        "out.nc",
        "-f",
        "20,30,40,50,90",
        "-q",
        "gas_absorption,uncertainty",
        "--overwrite",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "xperm", *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job ignores SIGINT, and the command would inherit that from the tests.
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob(".out.nc*")):
            time.sleep(0.005)
        time.sleep(0.2)
        process.send_signal(number)
        assert process.communicate()[1] == "xperm: interrupted. No partial output was left.\n"
    assert process.returncode == 130 and (tmp_path / "out.nc").read_text() == "precious"
    assert len(list(tmp_path.iterdir())) == 2


def test_an_unreachable_scheduler(days, tmp_path):
    with socket.socket() as ours:  # bound, so no one else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = xperm_command("apply", days[0], "-o", tmp_path / "out.nc", "-f", 90, "--scheduler", address, status=1)
    assert f"Cannot reach a dask scheduler at {address}" in done.stderr and len(list(tmp_path.iterdir())) == 3
