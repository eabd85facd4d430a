"""The snow models COSIPY and Crocus. Both write the bulk density."""

from typing import ClassVar

from xperm.inputs.producer import Producer


class Cosipy(Producer):
    title = "COSIPY"
    matter = "snow"
    marks = ({"LAYER_RHO"}, {"LAYER_T"})
    names: ClassVar = {"snow_density": "LAYER_RHO", "snow_liquid": "LAYER_LWC", "temperature": "LAYER_T"}
    mislabels: ClassVar = {"LAYER_LWC": ("kg m-2", "m3 m-3")}
    unused = ("humidity", "pressure", "height")  # These are of the air above.


class Crocus(Producer):
    title = "Crocus"
    matter = "snow"
    marks = ({"RSN_VEG"}, {"SNOWRO"})
    names: ClassVar = {"snow_density": "RSN_VEG SNOWRO", "snow_liquid": "SNOWLIQ", "temperature": "SNOWTEMP"}
    mislabels: ClassVar = {"RSN_VEG": ("kg m-2", "kg m-3"), "SNOWRO": ("kg m-2", "kg m-3")}
