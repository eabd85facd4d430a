"""The temperature, as a variable of the state of most materials."""

import functools
from dataclasses import replace

from xperm.constants import MELTING
from xperm.materials.material import StateVariable
from xperm.moist_air import check_kelvin
from xperm.roles import TEMPERATURE, Role

_MELTING_ALLOWANCE = 0.5  # K. Snow models write temperatures this far above melting.


def temperature_of(matter: str, coldest: float, role: Role = TEMPERATURE) -> StateVariable:
    """The temperature of `matter`, in K. A value below `coldest` is taken for Celsius, and refused."""
    attrs = {"long_name": "temperature", "units_metadata": "temperature: on_scale"}
    return StateVariable("temperature", "K", (role,), attrs, check=functools.partial(_check, matter, coldest))


def frozen_temperature_of(matter: str, role: Role = TEMPERATURE) -> StateVariable:
    """The temperature of something that melts at 0 °C."""
    return replace(temperature_of(matter, 1.0, role), ceiling=MELTING, allowance=_MELTING_ALLOWANCE)


def _check(matter: str, coldest: float, least: float, greatest: float) -> None:
    check_kelvin(least, matter, coldest)
