"""ecRad's input: temperature and pressure on half levels only."""

from dataclasses import replace
from typing import ClassVar

from xperm.checks.findings import Finding
from xperm.inputs.fields import Field
from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer
from xperm.inputs.regrid import between
from xperm.roles import AIR_ROLES


class EcRad(Producer):
    title = "ecRad"
    marks = ({"temperature_hl"},)
    names: ClassVar = {"liquid": "q_liquid", "pressure_edges": "pressure_hl"}
    vertical = "level"

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        self.claims = ("temperature_hl",) if "half_level" in self.ds.variables["temperature_hl"].dims else ()

    def liquid(self) -> Field | None:
        return self._hydrometeor("liquid", 0)

    def cloud_ice(self) -> Field | None:
        return self._hydrometeor("cloud_ice", 1)

    def _hydrometeor(self, role: str, place: int) -> Field | None:
        """`q_hydrometeor` holds every kind of cloud and precipitation along a dimension, in the order of the run."""
        if not self.has("q_hydrometeor"):
            return None
        every = self.ds["q_hydrometeor"]
        kinds = [dim for dim in every.dims if dim != "level" and dim not in self.ds.variables["temperature_hl"].dims]
        if place and not any(every.sizes[dim] > place for dim in kinds):
            return None
        one = every.isel({dim: slice(place, place + 1) for dim in kinds}).sum(kinds, skipna=False, keep_attrs=False)
        one = one.assign_attrs({key: every.attrs[key] for key in ("units", "cell_methods") if key in every.attrs})
        one.attrs["long_name"] = f"cloud {role.removeprefix('cloud_')} mass"
        message = (
            f"The {('first', 'second')[place]} type in 'q_hydrometeor' is taken as the {role}, as is ecRad's default. "
            + ("Any later ones are left out." if place else "The rest are not liquid.")
        )
        field = self.scene.reader.field(one, AIR_ROLES[role], self.reason)
        return self.scene.reader.noting(
            replace(field, uses=("q_hydrometeor",)), Finding("note", "q_hydrometeor", message)
        )

    def temperature(self) -> Field | None:
        if not self.claims:
            return None
        mean = between(self.scene, self.scene.variable("temperature_hl", "temperature"), "half_level", "level")
        return replace(mean, source="mean of temperature_hl", reason=self.reason, origin=None)
