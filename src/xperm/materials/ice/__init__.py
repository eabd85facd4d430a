"""Pure ice."""

from xperm.materials.material import Material
from xperm.materials.temperature import frozen_temperature_of

ICE = Material("ice", state=(frozen_temperature_of("ice"),), default_model="matzler06", papers=("matzler", "hufford"))
