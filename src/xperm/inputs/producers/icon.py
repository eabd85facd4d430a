"""ICON: heights of the interfaces. Its coordinate `height` is a level index."""

from typing import ClassVar

from xperm.inputs.producer import Producer


class Icon(Producer):
    title = "ICON"
    marks = ({"z_ifc"}, {"z_mc"}, {"temp", "pres", "qc"})
    names: ClassVar = {
        "humidity": "qv",
        "height": "z_mc",
        "height_edges": "z_ifc",
        "surface_pressure": "pres_sfc",
        "skin_temperature": "t_g",
    }
    is_model = True
    kinds: ClassVar = {"qv": "specific"}
