import numpy as np
import pytest
import xarray as xr
from helpers import var
from hypothesis import given, settings
from hypothesis import strategies as st

import xperm


def transmitted(eps, frequency, thickness):
    """Eq. 2, in the paper's convention."""
    n = np.sqrt(np.conj(eps))
    r, through = (1 - n) / (1 + n), np.exp(-2e9j * np.pi * frequency / 299792458 * n * thickness)
    return (1 - r**2) * through / (1 - r**2 * through**2)


@settings(max_examples=200)
@given(
    real=st.floats(1.1, 4),
    imag=st.floats(0, 1.2),
    f=st.floats(3, 37),
    thickness=st.floats(0.002, 0.3),
    miss=st.floats(-0.3, 0.3),
)
def test_round_trip(real, imag, f, thickness, miss):
    eps = complex(real, imag)
    branch = min(0.299792458 / f / thickness, 0.5)  # from one solution for n to the next
    guess = (np.sqrt(eps).real + miss * branch) ** 2
    assert xperm.invert_transmission(transmitted(eps, f, thickness), f, thickness, guess=guess) == pytest.approx(
        eps, abs=1e-8
    )


def test_water_as_in_the_papers_calibration():
    eps = 43.2 + 33j
    assert xperm.invert_transmission(transmitted(eps, 18, 0.003), 18, 0.003, guess=40) == pytest.approx(eps, abs=1e-8)


@pytest.mark.parametrize("eps", [1.5 + 1e-4j, 2.6 + 0.7j])
def test_a_thin_slab_needs_no_guess(eps):
    assert xperm.invert_transmission(transmitted(eps, 3, 0.005), 3, 0.005) == pytest.approx(eps, abs=1e-8)


def test_ambiguity_is_never_settled_silently():
    thick = transmitted(1.6 + 0.002j, 37, 0.1)
    with pytest.raises(xperm.InputError, match="ambiguous.*guess="):
        xperm.invert_transmission(thick, 37, 0.1)
    with pytest.raises(xperm.InputError, match="midway"):
        xperm.invert_transmission(thick, 37, 0.1, guess=(1.6**0.5 + 0.0405) ** 2)
    with pytest.warns(UserWarning, match="would fit too"):
        assert xperm.invert_transmission(transmitted(2.6 + 0.7j, 6, 0.02), 6, 0.02) == pytest.approx(2.6 + 0.7j)
    with pytest.raises(xperm.InputError, match="dB"):
        xperm.invert_transmission(-12.0, 6, 0.02)


def test_labelled_and_lazy():
    eps = np.array([1.5 + 0.1j, 2 + 0.4j])
    measured = xr.DataArray([*transmitted(eps, 6, 0.02), np.nan], {"sample": list("abc")}).chunk(sample=2)
    found = xperm.invert_transmission(measured, 6, var((), 2, "cm"), guess=1.8)
    assert found.chunks == measured.chunks and list(found["sample"].values) == list("abc")
    np.testing.assert_allclose(found, [*eps, np.nan], atol=1e-8)
