"""A toy material with a state variable of its own, and a toy producer, declared outside the package."""

from typing import ClassVar

import xperm
from xperm.inputs import producers
from xperm.inputs.producer import Producer
from xperm.materials import registry
from xperm.materials.material import Material, StateVariable
from xperm.materials.temperature import temperature_of
from xperm.roles import Role


def check_sugar(least, greatest):
    if greatest > 1:
        raise xperm.InputError("That much sugar looks like percent.")


SUGAR = StateVariable("sugar", "1", (Role("sugar", ("kg kg-1",), names="sugar brix"),), check=check_sugar)
SYRUP = Material("syrup", (temperature_of("syrup", coldest=100), SUGAR), default_model="toy")


def formula(frequency, temperature, sugar, *, static=80.0, drop=50.0):
    return 5 + (static - drop * sugar - 5) / (1 - 1j * frequency / (0.4 * (temperature - 250)))


class Kitchen(Producer):
    title = "Kitchen"
    marks = ({"POT_T", "SPOONS"},)
    names: ClassVar = {"temperature": "POT_T"}

    def sugar(self):
        spoons = self.scene.variable("SPOONS", SUGAR.roles[0])
        return self.derive("SPOONS/10", "1", lambda count: count / 10, spoons)


def register():
    limits = {"frequency": (1, 50), "temperature": (270, 330), "sugar": (0, 0.6)}
    registry.register(SYRUP, [xperm.Model("toy", formula, limits=limits, material=SYRUP)])
    producers.register(Kitchen)
