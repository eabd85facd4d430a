"""Whatever a synthetic dataset's variables are called, the result is right, or warned of, or refused with advice."""

import ast
import re
import shlex

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, side_by_side, told
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import xperm

GOOD = side_by_side(ascent(levels=24).drop_vars("alt"), 2)
GOOD["ps"] = "x", [100500.0, 100900.0], {"units": "Pa"}
GOOD["qr"] = GOOD["ql"].copy(data=GOOD["ql"].roll(k=-2).values)
GOOD["qs"] = GOOD["ql"].copy(data=GOOD["ql"].roll(k=7).values)
GOOD["qi"] = GOOD["ql"].copy(data=0.5 * GOOD["ql"].roll(k=9).values)
# For each variable: other names, and descriptions. Some are plain, some are vague, and some are in other languages.
WORDINGS = {
    "t": ("T_mid airTemperature TT temp_mean", "Temperature|absolute temperature on model levels|Lufttemperatur"),
    "q": ("SH qv_mean specHum HU", "specific humidity|mass fraction of water vapour|humidité spécifique"),
    "p": ("p_lay airPressure PX", "pressure|Pressure at layer centres|air pressure (total)|Luftdruck"),
    "ps": ("p_srf SfcPres ground", "surface pressure|Pressure @ Ground or water surface|pressure|Bodendruck"),
    "ql": ("qlc cloudLiquidWater LWMR", "cloud water|mass fraction of cloud droplets|liquid water|eau nuageuse"),
    "qr": ("qlr rain_water RR", "rain water mixing ratio|precipitating liquid water|Regenwasser"),
    "qs": ("qsn SNOW_MMR", "snow|precipitating ice|mass fraction of snow in air|neige"),
    "qi": ("qic cloud_ice XI", "cloud ice|non-precipitating ice|Wolkeneis"),
}
DECOYS = {
    "t": ["potential temperature tendency", "updraft temperature", "wet bulb temperature", "soil temperature"],
    "q": ["saturation specific humidity", "ozone mixing ratio", "standard deviation of specific humidity"],
    "ql": ["cloud water in updrafts", "cloud droplet number", "total condensate", "cloud water increment"],
    "ps": ["sea level pressure", "cloud top pressure", "tropopause pressure"],
}
CALLS = {
    "path": lambda view: view.liquid_water_path(),
    "sky": lambda view: view.brightness_temperature([23.8, 54.0, 90.0], particles="default"),
    "echo": lambda view: view.reflectivity(35),
}
EXPECTED = {}


def expected(call):
    if call not in EXPECTED:
        with told() as said:
            EXPECTED[call] = CALLS[call](GOOD.perm)
        assert not said
    return EXPECTED[call]


@st.composite
def reworded(draw):
    variables = {}
    for number, (name, (names, texts)) in enumerate(WORDINGS.items()):
        new, attrs = draw(st.sampled_from([name, name, *names.split(), f"var{number}"])), dict(GOOD[name].attrs)
        if text := draw(st.sampled_from(["", *texts.split("|")])):
            attrs[draw(st.sampled_from(["long_name", "description"]))] = text
        values = GOOD[name].drop_attrs(deep=False)
        if name in ("ql", "qr", "qs", "qi") and draw(st.integers(0, 3)) == 0:
            words = draw(st.sampled_from([("stratiform", "convective"), ("", "convective"), ("resolved", "zweite")]))
            for suffix, share, word in zip(("", "_b"), (0.6, 0.4), words, strict=True):
                variables[new + suffix] = (share * values).assign_attrs(attrs, long_name=f"{word} {text}".strip())
        else:
            variables[new] = values.assign_attrs(attrs)
        for decoy in draw(st.lists(st.sampled_from(DECOYS[name]), max_size=1)) if name in DECOYS else ():
            variables[f"extra{number}"] = (1.04 * values).assign_attrs(GOOD[name].attrs, long_name=decoy)
    return xr.Dataset(dict(draw(st.permutations(list(variables.items())))))


@settings(max_examples=300, phases=[Phase.generate])  # To shrink so large an example takes minutes.
@given(reworded(), st.sampled_from(list(CALLS)))
def test_the_result_is_unchanged_or_warned_of_or_refused(ds, call):
    with told() as said:
        try:
            result = CALLS[call](ds.perm)
        except xperm.InputError:
            return
    if not said:
        np.testing.assert_allclose(result, expected(call), rtol=1e-9, err_msg=repr(ds.perm.describe()))


UNITS = {
    "t": [("K", 1, 0), ("degC", 1, -273.15)],
    "q": [("kg/kg", 1, 0), ("g/kg", 1e3, 0)],
    "p": [("Pa", 1, 0), ("hPa", 0.01, 0), ("kPa", 1e-3, 0)],
    "ps": [("Pa", 1, 0), ("hPa", 0.01, 0)],
    "ql": [("kg/kg", 1, 0), ("g/kg", 1e3, 0)],
}


@st.composite
def spoiled(draw):
    """The variables in other units, some of which are then lost or garbled, and perhaps one without its name."""
    ds = GOOD[list(UNITS)].copy()
    nameless = draw(st.sampled_from([None, "t", "p"]))
    for name, options in UNITS.items():
        units, scale, offset = draw(st.sampled_from(options))
        stated = units if name == nameless else draw(st.sampled_from([units, None, "", "unknown"]))
        ds[name] = ds[name] * scale + offset
        ds[name].attrs = {} if stated is None else {"units": stated}
    return ds.rename({nameless: "var 1"} if nameless else {})


def pasted(message):
    """The role that a message sets, which must be the same in Python and on the command line."""
    role, text = re.search(r"ds\.perm\((\w+)=('[^']*')\)", message).groups()
    assert shlex.split(re.search(r"--map ('[^']*'|\S+\b)", message)[1]) == [f"{role}={ast.literal_eval(text)}"]
    return {role: ast.literal_eval(text)}


@settings(max_examples=100)
@given(spoiled(), st.booleans())
def test_pasting_the_advice_of_each_refusal_gives_the_right_value(ds, is_lazy):
    view, right = (ds.chunk(x=1) if is_lazy else ds).perm, GOOD[list(UNITS)].perm.brightness_temperature([23.8, 90])
    for _ in range(len(UNITS) + 1):
        with told() as said:
            try:
                result = view.brightness_temperature([23.8, 90]).compute()
                break
            except xperm.InputError as error:
                view = view(**pasted(str(error)))
    else:
        pytest.fail("The advice does not lead to a result.")
    assert not said
    np.testing.assert_allclose(result, right, rtol=1e-9)
