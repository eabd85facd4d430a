"""The temperature, as a variable of the state of most materials."""

import functools
import math
from dataclasses import replace

from xperm.constants import MELTING
from xperm.errors import UnitMistake
from xperm.materials.material import StateVariable
from xperm.roles import LIKE_CELSIUS, TEMPERATURE, Possible, Role

_MELTING_ALLOWANCE = 0.5  # K. Snow models write temperatures this far above melting.


def temperature_of(matter: str, coldest: float, role: Role = TEMPERATURE) -> StateVariable:
    """The temperature of `matter`, in K. A value below `coldest` is taken for Celsius, and refused."""
    attrs = {"long_name": "temperature", "units_metadata": "temperature: on_scale"}
    # Snow models pad their layers with zeros, which the snow's own checks deal with.
    role = replace(role, possible={"K": Possible(coldest if coldest > 1 else 0, math.inf, LIKE_CELSIUS)})
    return StateVariable("temperature", "K", (role,), attrs, check=functools.partial(_check, matter, coldest))


def frozen_temperature_of(matter: str, role: Role = TEMPERATURE, coldest: float = 1.0) -> StateVariable:
    """The temperature of something that melts at 0 °C."""
    return replace(temperature_of(matter, coldest, role), ceiling=MELTING, allowance=_MELTING_ALLOWANCE)


def _check(matter: str, coldest: float, least: float, greatest: float) -> None:
    if least < coldest:
        raise UnitMistake(f"A temperature of {least:g} K is too cold for {matter}: {LIKE_CELSIUS}.")
