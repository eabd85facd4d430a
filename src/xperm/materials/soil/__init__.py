"""Soil that is not frozen."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xperm.arrays import Chunk, Range, span
from xperm.constants import MELTING
from xperm.errors import InputError, UnitMistake
from xperm.materials.material import Material, State, StateVariable
from xperm.materials.temperature import temperature_of
from xperm.roles import MASS_RATIO, TEMPERATURE, VOLUME_RATIO, Possible, Role

_LIKE_PERCENT = "it looks like percent. If so, set its units to '%', or divide plain numbers by 100"
_NOISE = 0.01  # by which packed or rounded shares may miss their ends
_SHARE = Possible(-_NOISE, 1 + _NOISE, "a share cannot be negative", _LIKE_PERCENT)
_SOIL_TEMPERATURE = replace(TEMPERATURE, names="temp temperature", vague="temp temperature", matter="soil")
_MOISTURE = Role(
    "soil_moisture",
    (VOLUME_RATIO,),
    "soil moisture",
    names="moisture",
    possible={VOLUME_RATIO: _SHARE},
    headings="(soil ?|volumetric ?)?moisture",
    vague_headings="m ?v|vwc|sm",
    matter="soil",
    keeps_single=True,
)
_DENSITY = Role(
    "soil_density",
    ("kg m-3",),
    "density",
    names="bulk_density",
    possible={"kg m-3": Possible(10, 3000, "it looks like g cm-3")},
    headings="soil ?(bulk ?)?density",
    matter="soil",
    keeps_single=True,
)


def _check_share(name: str, least: float, greatest: float) -> None:
    if greatest > 1 + _NOISE:
        raise UnitMistake(f"A {name} of {greatest:g} is above 1: {_LIKE_PERCENT}.")


def _check_density(least: float, greatest: float) -> None:
    if least < 10:
        raise UnitMistake(f"A soil density of {least:g} kg m-3 looks like g cm-3. Plain numbers must be in kg m-3.")


def _texture(name: str, optional: bool) -> StateVariable:
    role = Role(
        name,
        (MASS_RATIO,),
        name,
        possible={MASS_RATIO: _SHARE},
        headings=f"{name}( ?(fraction|content))?",
        matter="soil",
        keeps_single=True,
    )
    check = functools.partial(_check_share, f"{name} fraction")
    return StateVariable(name, "1", (role,), {"long_name": f"mass fraction of {name}"}, optional, check=check)


def _state(chunk: Chunk) -> State:
    state = {name: chunk[name] for name in SOIL.variables if name in chunk}
    moisture = state["soil_moisture"]
    state["soil_moisture"] = np.where((moisture < 0) & (moisture >= -_NOISE), 0, moisture)
    if "sand" in state and (most := span(state["sand"] + state["clay"])[1]) > 1 + _NOISE:
        for name in ("sand", "clay"):
            _check_share(f"{name} fraction", *span(state[name]))
        raise InputError(f"Sand and clay add up to {most:g}, more than the whole soil. Each is a share from 0 to 1.")
    return state


def _a_usual_soil(limits: Mapping[str, Range]) -> dict[str, float | Range]:
    """Six axes are too many for a table, and Dobson's loss has no smooth start in dry soil."""
    usual = {
        "temperature": MELTING + 20,
        "sand": 0.3,
        "soil_density": 1300.0,
        "soil_moisture": (0.01, 0.6),
        "clay": (0, 0.7),
    }
    return usual if "sand" in limits else {}  # type: ignore[return-value]


SOIL = Material(
    "soil",
    state=(
        replace(temperature_of("soil", 100.0, _SOIL_TEMPERATURE), optional=True, floor=MELTING),
        StateVariable(
            "soil_moisture",
            "1",
            (_MOISTURE,),
            {"long_name": "volume of water per volume of soil"},
            check=functools.partial(_check_share, "soil moisture"),
        ),
        _texture("clay", optional=False),
        _texture("sand", optional=True),
        StateVariable(
            "soil_density", "kg m-3", (_DENSITY,), {"long_name": "dry bulk density"}, True, check=_check_density
        ),
    ),
    default_model="mironov09",
    papers=("mironov", "dobson"),
    convert=_state,
    table_axes=_a_usual_soil,
    table_tolerance=5e-3,  # The formulas have kinks that lie across the axes.
)
