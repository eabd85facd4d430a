"""ARPEGE and its single column, MUSC. Its names for whole species hold only their stratiform parts."""

from xperm.inputs.finder import Finder
from xperm.inputs.producer import Producer

_SPECIES = {"ql": "cloud liquid", "qi": "cloud ice", "qr": "rain", "qsn": "snow"}  # A "c" marks the convective part.


class Arpege(Producer):
    title = "ARPEGE"
    marks = ({"qsn", "qsnc"}, {"ql", "qlc", "qr", "qrc"})
    is_model = True

    def __init__(self, scene: Finder) -> None:
        super().__init__(scene)
        for name, species in _SPECIES.items():
            if self.has(name, f"{name}c"):
                parts = {name: f"stratiform {species} mass", f"{name}c": f"convective {species} mass"}
                self.glossary = {**self.glossary, **parts}
