import math
import pickle

import numpy as np
import pytest

import xperm

LIMITS = {"frequency": (0, 100), "temperature": (260, 310)}


def debye(frequency, temperature, *, static=80.0):
    return 5 + (static - 5) / (1 - 1j * frequency / (0.4 * (temperature - 250)))


def test_a_users_formula_is_a_model():
    model = xperm.Model("mine", debye, limits=LIMITS)
    assert model.coefficients == {"static": 80}
    assert xperm.permittivity(10, 275, model=model) == pytest.approx(42.5 + 37.5j)
    assert xperm.permittivity(10, 275, model=xperm.get_model(model, static=65)) == pytest.approx(35 + 30j)
    assert np.isnan(xperm.permittivity(10, 255, model=model))


@pytest.mark.parametrize(
    ("formula", "limits", "message"),
    [
        (lambda f, t: np.conj(debye(f, t)), LIMITS, "np.conj"),
        (lambda f, t: math.exp(t) + 1j, LIMITS, "np.exp"),
        (debye, {"frequency": (0, 100)}, "'temperature'"),
        (debye, LIMITS | {"temperature": (-20, 30)}, "from 0 up"),
    ],
)
def test_a_faulty_model_is_refused(formula, limits, message):
    with pytest.raises(xperm.InputError, match=message):
        xperm.Model("mine", formula, limits=limits)


def test_changed_coefficients_leave_the_registry_alone():
    changed = xperm.get_model("tkc16", a1=80)
    assert (changed.name, changed.coefficients["a1"], changed.covariance) == ("tkc16_modified", 80, None)
    assert xperm.get_model("tkc16").coefficients["a1"] == 81.10808
    with pytest.raises(TypeError, match="get_model"):
        xperm.get_model("tkc16").coefficients["a1"] = 80


def test_unknown_names_get_the_nearest():
    with pytest.raises(xperm.InputError, match="Did you mean 'rosenkranz15'"):
        xperm.permittivity(10, 280, model="rosenkrantz15")
    with pytest.raises(xperm.InputError, match="Did you mean 'tc'"):
        xperm.get_model("tkc16", t_c=130)
    with pytest.raises(xperm.InputError, match="finite"):
        xperm.get_model("tkc16", a1=np.nan)


@pytest.mark.parametrize("name", xperm.list_models())
def test_models_pickle(name):
    model = xperm.get_model(name)
    copy = pickle.loads(pickle.dumps(model))
    state = {axis: np.mean(ends) for axis, ends in model.limits.items()}
    assert copy.epsilon(35.0, state) == model.epsilon(35.0, state)
