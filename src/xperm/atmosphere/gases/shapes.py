"""The line shape that both gas models use: the Van Vleck–Weisskopf pair of resonances, with first-order mixing.

Over a common denominator, a line of strength S, centre c, width w and mixing y is (au + b)/(u² + w²(s + w²)). Here
u = f² − c² and s = 2(f² + c²) belong to the channel, and a, b and w² to the cell. Four lines share one division.
"""

from xperm.arrays import Array
from xperm.engine.jit import inline

BLOCK = 256  # cells at a time
GROUP = 4  # lines at a time
TERMS = 3 * GROUP * BLOCK  # the size of their terms


@inline
def keep_line(terms: Array, line: int, i: int, centre: float, strength: float, width: float, mixing: float) -> None:
    """Note a, b and w² of one line of a group, for the cell `i`."""
    at, square = 3 * BLOCK * line + i, width * width
    terms[at] = 2 * strength * (width + centre * mixing)
    terms[at + BLOCK] = 2 * strength * (width * (2 * centre * centre + square) - centre * mixing * square)
    terms[at + 2 * BLOCK] = square


@inline
def _fraction(terms: Array, line: int, i: int, f: float, centre: float) -> tuple[float, float]:
    at, u = 3 * BLOCK * line + i, (f - centre) * (f + centre)
    square = terms[at + 2 * BLOCK]
    return terms[at] * u + terms[at + BLOCK], u * u + square * (2 * (f * f + centre * centre) + square)


@inline
def add_lines(terms: Array, centres: Array, count: int, frequency: Array, size: int, sums: Array) -> None:
    """Add the first `count` lines of a group to `sums`, (channel, cell)."""
    for line in range(count, GROUP):
        centres[line] = 1.0
        for i in range(size):
            keep_line(terms, line, i, 1.0, 0.0, 1.0, 0.0)
    first, second, third, fourth = centres[0], centres[1], centres[2], centres[3]
    for j in range(frequency.size):
        f, total = frequency[j], sums[j]
        for i in range(size):
            (a, b), (c, d) = _fraction(terms, 0, i, f, first), _fraction(terms, 1, i, f, second)
            (e, g), (h, k) = _fraction(terms, 2, i, f, third), _fraction(terms, 3, i, f, fourth)
            total[i] += ((a * d + c * b) * (g * k) + (e * k + h * g) * (b * d)) / ((b * d) * (g * k))
