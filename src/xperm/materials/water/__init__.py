"""Pure liquid water."""

from xperm.materials.material import Material
from xperm.materials.temperature import temperature_of

WATER = Material(
    "water",
    state=(temperature_of("water", coldest=100.0),),
    default_model="tkc16",
    papers=("turner", "rosenkranz", "ellison", "liebe", "stogryn", "meissner", "malyshenko"),
    forms_droplets=True,
)
