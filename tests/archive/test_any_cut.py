"""However a synthetic dataset is cut into files, `xperm apply` gives what the whole gives in memory."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from gribs import messages
from helpers import invoke, told, weather
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

WHOLE = weather(members=2)
UNITS = {"t": ("degC", 1, -273.15), "q": ("g kg-1", 1e3, 0), "clwc": ("mg/kg", 1e6, 0), "sp": ("hPa", 0.01, 0)}
EPOCHS = ["hours since 1900-01-01", "days since 1850-01-01", "seconds since 2020-01-01 03:00"]


def groups(draw, items):
    numbers = draw(st.lists(st.integers(0, 2), min_size=len(items), max_size=len(items)))
    return [[each for each, k in zip(items, numbers, strict=True) if k == number] for number in set(numbers)]


def restyled(draw, part):
    part = part.copy(deep=True)
    for name in part:
        if draw(st.booleans()):
            units, scale, offset = UNITS[name]
            part[name] = (part[name] * scale + offset).assign_attrs(units=units)
        if draw(st.booleans()):
            low, span = float(part[name].min()), float(np.ptp(part[name].values))
            part[name].encoding = {"dtype": "i2", "scale_factor": span / 64000, "add_offset": low + span / 2}
            part[name].encoding["_FillValue"] = -32767
    part["time"].encoding = {"units": draw(st.sampled_from(EPOCHS)), "dtype": "f8"}
    part = part.isel({dim: slice(None, None, draw(st.sampled_from([1, -1]))) for dim in part.dims})
    part = part.squeeze([dim for dim in ("time", "number") if part.sizes[dim] == 1 and draw(st.booleans())])
    return part.transpose(*draw(st.permutations(list(part.dims))))


@st.composite
def archives(draw):
    formats = draw(st.sampled_from([["nc"], ["nc", "zarr"], ["grib"]]))
    parts = [
        WHOLE[names].isel(time=times, number=members)
        for names in groups(draw, list(WHOLE))
        for members in groups(draw, [0, 1])
        for times in groups(draw, [0, 1, 2, 3])
    ]
    files = [(each if "grib" in formats else restyled(draw, each), draw(st.sampled_from(formats))) for each in parts]
    return draw(st.permutations(files))


def write(folder, files):
    for k, (part, ending) in enumerate(files):
        path = Path(folder, f"in_{k:03}.{ending}")
        if ending == "grib":
            path.write_bytes(b"".join(messages(part)))
        else:
            part.to_zarr(path, zarr_format=2) if ending == "zarr" else part.to_netcdf(path)


ARGUMENTS = ("-f", "23.8,90", "-q", "brightness_temperature")


@settings(max_examples=30, phases=[Phase.generate])
@given(archives())
def test_the_files_give_what_the_whole_gives(files):
    with tempfile.TemporaryDirectory() as folder, told():
        write(folder, files)
        invoke("apply", f"{folder}/in_*", "-o", f"{folder}/out.nc", *ARGUMENTS)
        found, expected = xr.load_dataarray(f"{folder}/out.nc"), WHOLE.perm.brightness_temperature([23.8, 90])
    found = found.drop_vars("time").rename(valid_time="time") if "valid_time" in found.dims else found
    np.testing.assert_allclose(found.sortby(list(expected.dims)).transpose(*expected.dims), expected, atol=0.02)


@settings(max_examples=15, phases=[Phase.generate])
@given(archives().filter(lambda files: len(files[0][0]) < len(WHOLE) and files[0][0]["time"].size < 4))
def test_a_missing_file_is_refused(files):
    with tempfile.TemporaryDirectory() as folder, told():
        write(folder, files[1:])
        assert (
            "grids along" in (said := invoke("apply", f"{folder}/in_*", "-o", f"{folder}/out.nc", *ARGUMENTS, status=1))
            or "different times" in said
        )
