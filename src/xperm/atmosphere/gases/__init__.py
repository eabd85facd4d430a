"""Absorption by oxygen, water vapour and nitrogen: line by line, or from a table of the lines."""

from xperm.atmosphere.gases.lines import Gas
from xperm.atmosphere.gases.tabulated import FastGas

LINES = {
    gas.name: gas
    for gas in (
        Gas(
            "r17", "Rosenkranz (2017), Line-by-line microwave radiative transfer (non-scattering), doi:10.21982/M81013"
        ),
        Gas("itu676", "Recommendation ITU-R P.676-13 (2022), annex 1"),
    )
}
GASES = LINES | {f"{name}_fast": FastGas(f"{name}_fast", gas.references) for name, gas in LINES.items()}
