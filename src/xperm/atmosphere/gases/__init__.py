"""Absorption by oxygen, water vapour, nitrogen and ozone: line by line, or from a table of the lines."""

from xperm.atmosphere.gases.lines import Gas
from xperm.atmosphere.gases.tabulated import FastGas

LINES = {
    gas.name: gas
    for gas in (
        Gas(
            "r17", "Rosenkranz (2017), Line-by-line microwave radiative transfer (non-scattering), doi:10.21982/M81013"
        ),
        Gas(
            "r24",
            "Rosenkranz (2024), Line-by-line microwave radiative transfer (non-scattering), version 2024/07/03, "
            "doi:10.21982/M81013",
        ),
        Gas("itu676", "Recommendation ITU-R P.676-13 (2022), annex 1"),
    )
}
GASES = LINES | {f"{name}_fast": FastGas(f"{name}_fast", gas.references) for name, gas in LINES.items()}
