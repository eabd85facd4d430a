"""ECHAM and EMAC. EMAC names each field after its time step, and adds a suffix to a mean."""

from typing import ClassVar

from xperm.inputs.producer import Producer


def _with_means(name: str) -> str:
    return f"{name} {name}_ave {name}_cav"


class Echam(Producer):
    title = "ECHAM"
    marks = ({"hyam", "aps"}, {"tm1"}, {"tm1_ave"}, {"tm1_cav"})
    names: ClassVar = {
        "temperature": f"{_with_means('tm1')} st",
        "liquid": f"{_with_means('xlm1')} xl",
        "humidity": _with_means("qm1"),
        "surface_pressure": _with_means("aps"),
    }
    is_model = True
