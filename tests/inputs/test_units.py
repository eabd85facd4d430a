import pytest

from xperm.inputs.units import conversion
from xperm.roles import MASS_RATIO, VOLUME_RATIO


@pytest.mark.parametrize(
    ("stated", "wanted", "scale", "offset"),
    [
        ("degrees_Celsius", "K", 1, 273.15),
        ("℃", "K", 1, 273.15),
        ("degF", "K", 5 / 9, 255.3722222),
        ("mbar", "Pa", 100, 0),
        ("hpa", "Pa", 100, 0),
        ("g/m^3", "kg m-3", 1e-3, 0),
        ("g / m^2", "kg m-2", 1e-3, 0),
        ("kg m⁻³", "kg m-3", 1, 0),
        ("kg m^-3", "kg m-3", 1, 0),
        ("KG/M3", "kg m-3", 1, 0),
        ("g cm-3", "kg m-3", 1000, 0),
        ("kg/(m2 *s)", "kg m-2 s-1", 1, 0),
        ("unitless fraction", "1", 1, 0),
        ("g.kg-1", MASS_RATIO, 1e-3, 0),
        ("1e-3", MASS_RATIO, 1e-3, 0),
        ("mg/kg", MASS_RATIO, 1e-6, 0),
        ("cm3/m3", VOLUME_RATIO, 1e-6, 0),
        ("percent", VOLUME_RATIO, 0.01, 0),
        ("m AGL", "m", 1, 0),
        ("mm", "m", 1e-3, 0),
        ("µm", "m", 1e-6, 0),
        ("s-1", "GHz", 1e-9, 0),
        ("degrees (-90 - 180)", "degree", 1, 0),
    ],
)
def test_spellings(stated, wanted, scale, offset):
    assert conversion(stated, (wanted,)) == (wanted, pytest.approx(scale), pytest.approx(offset))


@pytest.mark.parametrize(
    ("stated", "wanted"),
    [
        ("", "K"),
        ("", MASS_RATIO),
        (None, "K"),
        ("unknown", MASS_RATIO),
        ("m3 m-3", MASS_RATIO),
        ("mol mol-1", MASS_RATIO),
        ("kg/kg", VOLUME_RATIO),
        ("degrees", MASS_RATIO),
        ("m3 kg-1", "kg m-3"),
        ("s", "GHz"),
        ("1", "degree"),
        ("kg m-2", "kg m-3"),
    ],
)
def test_what_does_not_fit(stated, wanted):
    assert conversion(stated, (wanted,)) is None
