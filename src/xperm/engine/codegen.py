"""Write a traced formula as the source of a Numba kernel.

Each operation goes in the outermost loop that can hold it. What depends on the state alone is computed
once per cell, for a block that stays in the cache; the loop over channels then reads it back. Both inner
loops are straight real arithmetic, which the compiler vectorises. The source holds only numbers and the
templates of `trace`, never a user's text.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from xperm.engine.trace import CELL, CHANNEL, FIXED, Graph, Node, Real, lift

BLOCK = 256

_TEMPLATE = """\
import math

from xperm.engine.vectormath import arctan2, exp, log, power, scratch


def fill(frequency, coefficients, {states}, out, offset):
    kept = scratch({scratch})
    {fixed}
    for start in range(0, state0.size, {block}):
        size = min({block}, state0.size - start)
        {blocks}
        for i in range(size):
            {cell}
        for j in range(out.shape[0]):
            {channel}
            row = out[j, {width} * (offset + start) :]
            for i in range(size):
                {both}
"""


class Kernel(NamedTuple):
    """Source, and roughly how many additions its two inner loops are worth."""

    source: str
    per_cell: int
    per_value: int

    def cost(self, channels: int) -> float:
        """For each value."""
        return self.per_value + self.per_cell / channels


def write_kernel(
    function: Callable[[Any, Sequence[Any], Sequence[Any]], Any],
    *,
    states: int,
    coefficients: int,
    paired: bool,
    is_complex: bool,
) -> Kernel:
    """The source of `fill`, which writes `function(frequency, states, coefficients)` to `out[:, offset:]`.

    `out` has a row for each frequency; if `paired`, each cell has its own frequency and there is one row.
    Complex values are written as pairs of floats. A NaN in any state gives NaN.
    """
    graph = Graph()
    state = [graph.symbol(f"block{k}[i]", CELL) for k in range(states)]
    frequency = graph.symbol("paired[i]", CELL) if paired else graph.symbol("frequency[j]", CHANNEL)
    numbers = [graph.symbol(f"coefficients[{k}]", FIXED) for k in range(coefficients)]
    value = lift(graph, function(frequency, state, numbers))
    zero_or_nan = graph.node("{} * 0.0", lift(graph, sum(state)).re)
    parts = (value.re, value.im) if is_complex else (value.re,)
    outputs = [graph.node("{} + {}", part, zero_or_nan, varies=CELL | CHANNEL) for part in parts]

    loops: dict[int, list[Node]] = {varies: [] for varies in (FIXED, CHANNEL, CELL, CELL | CHANNEL)}
    for node in _needed(graph, outputs):
        loops[node.varies].append(node)
    read_inside = {operand for node in loops[CELL | CHANNEL] for operand in node.operands}
    slots = {node: k * BLOCK for k, node in enumerate(each for each in loops[CELL] if each in read_inside)}

    def lines(varies: int) -> list[str]:
        return [f"{_name(node)} = {node.template.format(*map(_name, node.operands))}" for node in loops[varies]]

    blocks = [f"block{k} = state{k}[start:]" for k in range(states)] + paired * ["paired = frequency[start:]"]
    stores = [f"kept[{slot} + i] = {_name(node)}" for node, slot in slots.items()]
    loads = [f"{_name(node)} = kept[{slot} + i]" for node, slot in slots.items()]
    writes = [f"row[{len(outputs)} * i + {k}] = {_name(node)}" for k, node in enumerate(outputs)]
    source = _TEMPLATE.format(
        states=", ".join(f"state{k}" for k in range(states)),
        scratch=BLOCK * len(slots),
        block=BLOCK,
        width=len(outputs),
        fixed=_indented(lines(FIXED), 1),
        blocks=_indented(blocks, 2),
        cell=_indented(lines(CELL) + stores, 3),
        channel=_indented(lines(CHANNEL), 3),
        both=_indented(loads + lines(CELL | CHANNEL) + writes, 4),
    )
    return Kernel(source, *(sum(map(_cost, loops[varies])) for varies in (CELL, CELL | CHANNEL)))


def _cost(node: Node) -> int:
    if node.template.startswith(("exp", "log", "power", "arctan2")):
        return 30
    return 6 if "/" in node.template or "sqrt" in node.template else 1


def _needed(graph: Graph, outputs: list[Node]) -> list[Node]:
    """The nodes that the outputs depend on, in order."""
    needed: set[Real] = set(outputs)
    for node in reversed(graph.nodes.values()):
        if node in needed:
            needed.update(node.operands)
    return [node for node in graph.nodes.values() if node in needed]


def _name(value: Real) -> str:
    if isinstance(value, Node):
        return f"v{value.index}"
    return (
        f"({value!r})" if math.isfinite(value) else f"({value!r})".replace("inf", "math.inf").replace("nan", "math.nan")
    )


def _indented(lines: list[str], depth: int) -> str:
    return ("\n" + "    " * depth).join(lines)
