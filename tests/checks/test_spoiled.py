"""A good synthetic profile, spoiled in one way, is never silently wrong. XPERM_EXAMPLES=20000 runs this widely."""

import os

import numpy as np
import xarray as xr
from helpers import ascent, liquid_saturation, told, var, with_value
from hypothesis import given, settings
from hypothesis import strategies as st

import xperm

FILLS = [-9999, -999, -999.9, -99, -32768, 999, 9999, 99999, 32767, 1e20, 1e30, 9.969209968386869e36, np.nan]
# Slips of units. Too little liquid, or a tenth of the vapour, is a possible sky, and no check can tell.
SCALES = {
    "t": [0.01, 0.1, 1.8, 10, 100],
    "p": [1e-3, 0.01, 0.1, 10, 100, 1000],
    "alt": [1e-3, 0.01, 1 / 9.80665, 0.3048, 1 / 0.3048, 9.80665, 100, 1000],
    "q": [1e-3, 0.01, 10, 100, 1000],
    "ql": [1000, 1e6],
    "ps": [1e-3, 0.01, 0.1, 10, 100],
}
NOISE = {"t": 0.1, "p": 30, "alt": 10, "ps": 30}  # as large as a sonde's, in SI units
RESULTS = {
    "tb": (lambda perm, skipna: perm.brightness_temperature([23.8, 31.4, 90], skipna=skipna), 0.5),
    "depth": (lambda perm, skipna: perm.optical_depth(90, skipna=skipna), 0),
}


@st.composite
def profiles(draw):
    levels = draw(st.sampled_from([30, 60, 137, 1500]))
    ds = ascent(levels, draw(st.sampled_from([255.0, 280.0, 300.0])), draw(st.sampled_from([0.45, 0.9])))
    if draw(st.booleans()):
        e = ds["q"] * ds["p"] / (0.622 + 0.378 * ds["q"])
        ds["q"] = var("k", 100 * e / liquid_saturation(ds["t"]), "%", standard_name="relative_humidity")
    if draw(st.booleans()):
        ds["ql"] = var("k", 1000 * ds["ql"] * ds["p"] / (287.05 * ds["t"]), "g m-3")
    if draw(st.booleans()):
        ds["ps"] = var((), ds["p"][0], "Pa")
    return ds.isel(k=slice(None, None, draw(st.sampled_from([1, -1]))))


def in_a_sondes_units(ds):
    changes = {"t": (1, -273.15, "degC"), "p": (0.01, 0, "hPa")}
    return ds.assign({k: (a * ds[k] + b).assign_attrs(units=units) for k, (a, b, units) in changes.items() if k in ds})


def spoil(ds, draw, units):
    """A description of the fault, and the spoiled profile."""
    fault = draw(st.sampled_from(["fill", "fill", "scale", "shuffle", "double", "noise", "drop"]))
    random, count = np.random.default_rng(draw(st.integers(0, 999))), ds.sizes["k"]
    name = draw(st.sampled_from(list(ds)))
    if fault == "fill":
        where = random.choice(count, draw(st.sampled_from([1, 1, 3, count // 3, count])), replace=False)
        where = draw(st.sampled_from([where, [0], [count - 1]])) if ds[name].ndim else ()
        fill = draw(st.sampled_from(FILLS if name != "ps" else FILLS[:7]))
        return (fault, name, where, fill), with_value(units(ds), name, where, fill)
    if fault == "scale":
        factor = draw(st.sampled_from(SCALES[name]))
        return (fault, name, factor), ds.assign({name: factor * ds[name]})
    if fault == "noise" and name in NOISE:  # Among few levels it changes the layers themselves, and cannot be told.
        size = NOISE[name] * (1 if count > 1000 else 0.1)
        return (fault, name), units(ds.assign({name: ds[name] + random.normal(0, size, ds[name].shape)}))
    if fault == "drop" and name != "ql":  # A sky without liquid is a clear one.
        return (fault, name), units(ds.drop_vars(name))
    if fault == "double":
        again = np.sort(random.choice(count, draw(st.sampled_from([1, count // 2, count])), replace=False))
        both = np.r_[:count, again]
        return (fault, again), units(
            ds.isel(k=draw(st.sampled_from([both, np.sort(both), np.r_[:count, again[::-1]]])))
        )
    return ("shuffle",), units(ds.isel(k=random.permutation(count)))


@settings(max_examples=int(os.environ.get("XPERM_EXAMPLES", "300")))
@given(ds=profiles(), choices=st.data(), result=st.sampled_from(list(RESULTS)), skipna=st.booleans())
def test_a_spoiled_profile_is_right_or_nan_or_warned_of_or_refused(ds, choices, result, skipna):
    compute, kelvin = RESULTS[result]
    with told() as said:
        clean = compute(ds.perm, skipna)
    assert not said and clean.notnull().all()
    fault, spoiled = spoil(ds, choices.draw, choices.draw(st.sampled_from([xr.Dataset.copy, in_a_sondes_units])))
    try:
        with told() as said:
            values = compute(spoiled.perm, skipna)
    except xperm.XpermError:
        return
    assert said or not (abs(values - clean) > np.maximum(kelvin, 0.01 * clean)).any(), (
        fault,
        values.values,
        clean.values,
    )
