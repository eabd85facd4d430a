from unittest import mock

import dask
import pytest
from hypothesis import HealthCheck, settings

from xperm.inputs.producers import PRODUCERS
from xperm.materials.material import MATERIALS
from xperm.materials.registry import REGISTRY

settings.register_profile(
    "xperm", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("xperm")


@pytest.fixture
def no_compute():
    """Any dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        yield


@pytest.fixture
def own_registries():
    """Whatever the test registers is forgotten after it."""
    producers = list(PRODUCERS)
    with mock.patch.dict(MATERIALS), mock.patch.dict(REGISTRY):
        yield
    PRODUCERS[:] = producers
