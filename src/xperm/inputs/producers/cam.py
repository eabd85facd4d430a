"""CAM and E3SM: hybrid levels whose coordinate `lev` says hPa but is not the pressure."""

from typing import ClassVar

from xperm.errors import InputError
from xperm.inputs.fields import Field
from xperm.inputs.pressure import in_pascals
from xperm.inputs.producer import Producer
from xperm.inputs.units import conversion
from xperm.roles import AIR_ROLES, COEFFICIENT


class Cam(Producer):
    title = "CAM"
    marks = ({"CLDLIQ"}, {"hyam", "hybm", "PS"})
    names: ClassVar = {
        "temperature": "T",
        "liquid": "CLDLIQ",
        "humidity": "Q",
        "surface_pressure": "PS",
        "rain": "RAINQM QRAIN",
        "falling_snow": "SNOWQM QSNOW",
        "wind": "U10",
    }
    kinds: ClassVar = {"Q": "specific"}
    is_model = True
    vertical = "lev"

    def pressure(self) -> Field | None:
        return self._hybrid("hyam", "hybm")

    def pressure_edges(self) -> Field | None:
        return None if "pressure" in self.scene.roles else self._hybrid("hyai", "hybi")

    def _hybrid(self, a: str, b: str) -> Field | None:
        # A file that was interpolated to pressure levels may still carry the coefficients.
        level_dims = self.ds.variables["hyam"].dims if self.has("hyam") else ("lev",)
        if not self.has(a, b) or not self.scene.field_dims.issuperset(level_dims):
            return None
        surface = self.scene.find("surface_pressure")
        if surface is None and self.has("PS"):  # The user has switched off the ground, but the levels still need it.
            surface = self.scene.variable("PS", "surface_pressure")
        if surface is None:
            raise InputError(
                "CAM's hybrid levels need the surface pressure PS, which the dataset lacks. "
                "Open the file that has it as well, or give it with ds.perm(surface_pressure=...)."
            )
        first = self.scene.inventory.entries[a]
        if conversion(first.units, ("Pa",)) or not (self.has("P0") or self.has("CLDLIQ")):  # as in other models
            terms = in_pascals(self.scene, first), self.scene.variable(b, COEFFICIENT, units="1")
            return self.derive(f"{a} + {b}·{surface.source}", "Pa", lambda ps, a, b: ps * b + a, surface, *terms)
        # Recent versions leave P0 out of the file; it is always 100000 Pa.
        p0 = (
            self.scene.variable("P0", "pressure") if self.has("P0") else self.scene.argument(1e5, AIR_ROLES["pressure"])
        )
        shares = (self.scene.variable(name, COEFFICIENT, units="1") for name in (a, b))
        source = f"{a}·{'P0' if self.has('P0') else '100000'} + {b}·{surface.source}"
        return self.derive(source, "Pa", lambda ps, p0, a, b: ps * b + p0 * a, surface, p0, *shares)
