import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xperm

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
G = 9.80665


def shared(name):
    """A file that is kept beside the repository, such as "data/e3sm.nc"."""
    path = SHARED / name
    if not path.exists():
        if os.environ.get("CI") == "true" and SHARED.exists():
            pytest.fail(f"../shared exists but lacks {name}")
        pytest.skip(f"needs ../shared/{name}")
    return path


def require_programs(*names):
    if not all(map(shutil.which, names)):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {' and '.join(names)}")


def data(name, **options):
    return xr.load_dataset(shared(f"data/{name}"), **options)


def reference(name, **options):
    return pd.read_csv(shared(f"reference/{name}"), comment="#", **options)


def var(dims, values, units, **attrs):
    return xr.DataArray(np.asarray(values, float), dims=dims, attrs={"units": units, **attrs})


def tkc_alpha(frequency, kelvin):
    """Turner et al. (2016), eqs. 1 and 4 to 10, written out apart from xperm, and clipped to -40 and 50 °C."""
    t, omega = np.clip(np.asarray(kelvin, float) - 273.15, -40, 50), 2e9 * np.pi * frequency
    eps = 87.9144 - 0.404399 * t + 9.58726e-4 * t**2 - 1.32802e-6 * t**3
    for a, b, c, d in (
        (81.10808, 4.433736e-3, 1.301700e-13, 662.7126),
        (2.025164, 1.072976e-2, 1.011945e-14, 608.9168),
    ):
        x = omega * c * np.exp(d / (t + 134.2433))
        eps = eps + a * np.exp(-b * t) * 1j * x / (1 - 1j * x)
    return 3 * omega / (1000 * 299792458) * ((eps - 1) / (eps + 2)).imag


def cloudy_grid(seed=0):
    """Synthetic profiles on pressure levels, (time, level, x), with every role that a column can use."""
    random, shape, dims = np.random.default_rng(seed), (3, 7, 4), ("time", "level", "x")
    level = np.array([1000.0, 925, 850, 700, 500, 400, 250])
    return xr.Dataset(
        {
            "t": var(dims, 290 * (level[:, None] / 1000) ** 0.19 + random.normal(0, 2, shape), "K"),
            "clwc": var(dims, 3e-4 * random.random(shape) * (random.random(shape) < 0.5), "kg kg-1"),
            "q": var(dims, 6e-3 * (level[:, None] / 1000) ** 3 * random.uniform(0.5, 1, shape), "kg kg-1"),
            "sp": var(("time", "x"), random.uniform(88000, 103000, (3, 4)), "Pa"),
        },
        {"level": var("level", level, "hPa"), "time": pd.date_range("2020-01-01", periods=3, freq="h"), "x": range(4)},
    )


def xperm_command(*arguments, status=0, **options):
    """Run the command line in a process of its own."""
    done = subprocess.run(
        [sys.executable, "-m", "xperm", *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def invoke(*arguments, status=0):
    """Run the command line in this process, and return what it printed."""
    from typer.testing import CliRunner

    from xperm.cli import app

    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr if status else result.stdout


def cf_findings(path):
    """The IOOS checker's errors and its warnings."""
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as dataset:
        ((results, crashes),) = suite.run_all(dataset, ["cf:1.11"], skip_checks=[]).values()
    assert not crashes
    failed = [each for each in results if each.value[0] < each.value[1]]
    return [m for each in failed if each.weight == 3 for m in each.msgs], {e.name for e in failed if e.weight < 3}


def die_once(block, marker):
    """Kill the worker that first gets a middle chunk. It is here so that workers can import it."""
    time.sleep(0.05)
    if block["x"].size and block["x"][0] == 2:
        # Two workers can be here at once. Only one can create the marker, so the other lives to finish the work.
        with contextlib.suppress(FileExistsError), open(marker, "x"):
            os.kill(os.getpid(), signal.SIGKILL)
    return block


def ice_saturation(kelvin):
    """Murphy and Koop (2005), eq. 7, in Pa."""
    return np.exp(9.550426 - 5723.265 / kelvin + 3.53068 * np.log(kelvin) - 0.00728332 * kelvin)


def liquid_saturation(kelvin):
    """Murphy and Koop (2005), eq. 10, in Pa."""
    log = np.log(kelvin)
    turn = np.tanh(0.0415 * (kelvin - 218.8)) * (53.878 - 1331.22 / kelvin - 9.44523 * log + 0.014025 * kelvin)
    return np.exp(54.842763 - 6763.22 / kelvin - 4.210 * log + 0.000367 * kelvin + turn)


def ascent(levels=60, ground=288.0, humid=0.7, cloud=2e-4):
    """A synthetic column in hydrostatic balance, from 100 m to 24 km, with a cloud from 1 to 2.5 km."""
    z = 100 + 23900 * np.linspace(0, 1, levels) ** 1.7
    kelvin = np.maximum(ground - 0.0065 * z, 214.0)
    e = np.where(z < 11000, humid, 0.03) * liquid_saturation(kelvin)
    p = 1e5 * np.exp(-(z - 100) / 7500)
    for _ in range(4):
        virtual = kelvin / (1 - 0.378 * e / p)
        p = 1.0013e5 * np.exp(-np.r_[0, np.cumsum(2 * G * np.diff(z) / (287.05 * (virtual[1:] + virtual[:-1])))])
    return xr.Dataset(
        {
            "t": var("k", kelvin, "K"),
            "p": var("k", p, "Pa"),
            "alt": var("k", z, "m"),
            "q": var("k", 0.622 * e / (p - 0.378 * e), "kg kg-1"),
            "ql": var("k", cloud * np.clip(1 - ((z - 1750) / 750) ** 2, 0, None), "kg kg-1"),
        }
    )


def side_by_side(column, count):
    """Copies of a column along `x`."""
    return column.expand_dims(x=count).assign_coords(k=("k", range(column.sizes["k"]), {"axis": "Z"})).copy(deep=True)


def tb(data, frequency=(23.8, 31.4), **options):
    """The brightness temperatures of a dataset, or of a view of one."""
    return getattr(data, "perm", data).brightness_temperature(list(frequency), **options)


def with_value(ds, name, index, value):
    """A copy in which one variable has another value somewhere."""
    ds = ds.copy(deep=True)
    ds[name][index] = value
    return ds


@contextlib.contextmanager
def told():
    """The messages of xperm's warnings, once the block has ended."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xperm.XpermWarning)
        yield messages
    messages += [str(each.message) for each in caught if each.category is xperm.XpermWarning]


def warns(pattern):
    return pytest.warns(xperm.XpermWarning, match=pattern)


strict = pytest.mark.filterwarnings("error::xperm.XpermWarning")  # A warning that the test does not expect fails it.


def weather(times=4, members=0):
    """Synthetic fields with ERA5's names, on (time, level, latitude, longitude), and perhaps `number` before those."""
    sizes = ({"number": members} if members else {}) | {"time": times, "level": 6, "latitude": 2, "longitude": 3}
    random, level = np.random.default_rng(0), np.array([1000.0, 850, 700, 500, 300, 100])
    share, shape = level[:, None, None] / 1000, tuple(sizes.values())
    ground = [dim for dim in sizes if dim != "level"]
    coords = {
        "time": pd.date_range("2020-01-01", periods=times, freq="6h"),
        "level": var("level", level, "hPa"),
        "latitude": var("latitude", range(2), "degrees_north"),
        "longitude": var("longitude", range(3), "degrees_east"),
    }
    fields = {
        "t": var(tuple(sizes), np.maximum(290 * share**0.19, 215) + random.normal(0, 1, shape), "K"),
        "q": var(tuple(sizes), 6e-3 * share**3.5 * random.uniform(0.5, 1, shape), "kg kg-1"),
        "clwc": var(tuple(sizes), 2e-4 * random.uniform(0.2, 1, shape) * (share > 0.6), "kg kg-1"),
        "sp": var(ground, random.uniform(90000, 100000, [sizes[dim] for dim in ground]), "Pa"),
    }
    return xr.Dataset(fields, coords | ({"number": range(members)} if members else {}))


def saved(folder, *datasets):
    """The paths of NetCDF files that hold the datasets."""
    paths = [folder / f"part_{k}.nc" for k in range(len(datasets))]
    for path, ds in zip(paths, datasets, strict=True):
        ds.to_netcdf(path)
    return paths
