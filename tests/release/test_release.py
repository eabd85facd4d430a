"""A program written against a release keeps working. Each folder here records one, and is never written again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import release_record as today
import xarray as xr

import xperm
from xperm import instruments
from xperm.atmosphere import bands, surface

POSITIONAL = "POSITIONAL_OR_KEYWORD"
# These come from differences of nearly equal numbers, which magnify the last digit.
TOLERANCES = {"temperature_derivative": 1e-9, "uncertainty": 1e-8, "retrieve_lwp": 1e-7, "xperm.fit": 1e-8}
TOLERANCES |= {"xperm.retrieve": 1e-7, "xperm.retrieve with a background": 1e-7, "train_regression": 1e-9}
TOLERANCES["fast gases"] = 1e-6  # They are now summed in single precision, and the release had double.
TOLERANCES["snow_extinction"] = 1e-7  # For small grains, the release had an approximation in place of Mie's series.


def released(what):
    return [
        pytest.param(name, entry, id=f"{path.parent.name}-{name}")
        for path in sorted(Path(__file__).parent.glob(f"*/{what}.json"))
        for name, entry in json.loads(path.read_text(encoding="utf-8")).items()
    ]


@pytest.mark.parametrize(("name", "old"), released("signatures"))
def test_signatures_only_grow(name, old):
    new = today.signatures()[name]
    positional = [each[0] for each in old if each[1] == POSITIONAL]
    assert [each[0] for each in new if each[1] == POSITIONAL] == positional
    now = {key: (kind, default) for key, kind, default in new}
    for key, kind, default in old:
        now_kind, now_default = now.pop(key)
        assert now_kind == kind and default in (None, now_default), key
    assert all(default is not None or kind == "VAR_KEYWORD" for kind, default in now.values())


@pytest.mark.parametrize(("name", "old"), released("commands"))
def test_commands_keep_their_flags(name, old):
    for flag, facts in today.commands()[name].items():
        before = old.get(flag, facts | {"required": False})
        assert facts | {"required": facts["required"] or before["required"]} == before, flag
    assert old.keys() <= today.commands()[name].keys()


@pytest.mark.parametrize(("name", "old"), released("models"))
def test_models_keep_their_limits_and_coefficients(name, old):
    assert json.loads(json.dumps(today.models()[name])) == old


@pytest.mark.parametrize(("name", "old"), released("values"))
def test_results_keep_their_values(name, old, monkeypatch):
    if name in ("atms from space", "amsu-a from space"):  # Their passbands have gained nodes, and nothing else differs.
        three = bands._nodes
        monkeypatch.setattr(bands, "_nodes", lambda middle, width, is_coarse: three(middle, width, True))
    if name.endswith("from space"):  # The sea was a mirror.
        monkeypatch.setattr(surface.Reflection, "omega", lambda self, transmittance: 0.0)
    # Two figures of the instruments have been corrected, and nothing else about them differs.
    monkeypatch.setitem(instruments._ORBITS, "atms", 824e3)
    gmi = instruments._channels()["gmi"]
    monkeypatch.setitem(instruments._channels(), "gmi", gmi[:-2] + [[*row[:3], "2000", *row[4:]] for row in gmi[-2:]])
    new = today.recorded(today.CALLS[name]())
    for key, before in old.items():
        assert (new[key]["labels"], new[key]["dtype"]) == (before["labels"], before["dtype"])
        values = (np.array(each["values"], float) for each in (new[key], before))
        np.testing.assert_allclose(*values, rtol=TOLERANCES.get(name, 1e-12), atol=1e-8 * (key == "residual"))


def test_errors_keep_their_bases():
    assert issubclass(xperm.XpermError, ValueError)
    assert all(issubclass(each, xperm.XpermError) for each in (xperm.InputError, xperm.RangeError, xperm.TableError))


def test_the_attributes_of_a_model():
    model = xperm.get_model("tkc16")
    assert (model.name, model.material, model.base) == ("tkc16", "water", "tkc16") and type(model.material) is str
    assert model.validated == {"frequency": (0.5, 500), "temperature": (241.15, 323.15)}
    assert model.formula(31.4, 280.0, **model.coefficients) == xperm.permittivity(31.4, 280.0)
    assert model.uncertain == tuple(model.coefficients) and model.covariance.shape == (9, 9)
    assert "Turner" in model.references and "Table 1" in model.covariance_source and "relaxations" in model.description
    narrower = model.with_covariance(("a1",), [[0.01]], "mine")
    assert (narrower.uncertain, narrower.covariance_source, narrower.covariance.tolist()) == (("a1",), "mine", [[0.01]])


def test_the_attributes_of_a_table():
    table = xperm.open_table("tkc16", method="linear")
    assert isinstance(table, xperm.Model) and isinstance(table.dataset, xr.Dataset)
    assert (table.name, table.material, table.method, table.channels_only) == ("tkc16_table", "water", "linear", False)
    assert xperm.Table(table.dataset).limits == table.limits


def test_the_attributes_of_a_fit():
    from xperm.estimation.fit import Fit  # where the manual of 11d8993 has it

    fit, names = xperm.fit(today.measurements(), free=["a1", "c1"]), ["a1", "c1"]
    assert isinstance(fit, Fit) and fit.model.name == "ellison07_double_fit"
    for series in (fit.coefficients, fit.prior, fit.prior_sigma, fit.sigma, fit.dfs):
        assert isinstance(series, pd.Series) and list(series.index) == names
    for frame in (fit.covariance, fit.averaging_kernel):
        assert isinstance(frame, pd.DataFrame) and list(frame.index) == list(frame.columns) == names
    assert (fit.converged, fit.observations) == (True, 24) and fit.iterations > 0 and fit.chi_squared > 0


def test_the_attributes_of_a_description():
    description = today.air().perm.describe()
    assert description.roles["temperature"] == ("temperature", "K", "standard_name air_temperature")
    assert description.problems == {} and description.vertical.startswith("layers in pressure along level")
