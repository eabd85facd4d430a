"""Record a formula as a graph of real arithmetic, by calling it with symbols in place of numbers.

Whatever a symbol cannot do (`if`, most NumPy functions, conversion to an array) raises an error, and the
caller then runs the formula on NumPy arrays instead.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Complex
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# What a node depends on, as bits.
FIXED, CHANNEL, CELL = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Node:
    """One real operation: `template` with its operands filled in is a Python expression."""

    index: int
    template: str
    operands: tuple["Real", ...]
    varies: int


Real = Node | float


class Graph:
    """Nodes in an order in which they can be evaluated. Equal nodes are made once."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[str, tuple[Real, ...]], Node] = {}

    def node(self, template: str, *operands: Real, varies: int = FIXED) -> Node:
        for operand in operands:
            varies |= _varies(operand)
        return self.nodes.setdefault((template, operands), Node(len(self.nodes), template, operands, varies))

    def symbol(self, source: str, varies: int) -> "Symbol":
        return Symbol(self, self.node(source, varies=varies))

    def add(self, a: Real, b: Real) -> Real:
        if isinstance(a, float) and isinstance(b, float):
            return a + b
        return b if a == 0 else a if b == 0 else self.node("{} + {}", a, b)

    def subtract(self, a: Real, b: Real) -> Real:
        return self.add(a, self.multiply(-1.0, b))

    def multiply(self, a: Real, b: Real) -> Real:
        if isinstance(b, float):
            a, b = b, a
        if not isinstance(a, float):
            return self.node("{} * {}", a, b)
        if isinstance(b, float):
            return a * b
        return 0.0 if a == 0 else b if a == 1 else self.node("-{}", b) if a == -1 else self.node("{} * {}", a, b)

    def reciprocal(self, a: Real) -> Real:
        return 1 / a if isinstance(a, float) else self.node("1.0 / {}", a)

    def divide(self, a: Real, b: Real) -> Real:
        """A quotient whose division happens in an outer loop, if the divisor is known there."""
        if a == 0 or _varies(a) & ~_varies(b):
            return self.multiply(a, self.reciprocal(b))
        return self.node("{} / {}", a, b)


def _varies(value: Real) -> int:
    return value.varies if isinstance(value, Node) else FIXED


class Symbol(NDArrayOperatorsMixin):
    """A real or complex value under trace. Python's operators reach it as NumPy ufuncs."""

    def __init__(self, graph: Graph, re: Real, im: Real = 0.0) -> None:
        self.graph, self.re, self.im = graph, re, im

    @property
    def real(self) -> "Symbol":
        return Symbol(self.graph, self.re)

    @property
    def imag(self) -> "Symbol":
        return Symbol(self.graph, self.im)

    def conjugate(self) -> "Symbol":
        return Symbol(self.graph, self.re, self.graph.multiply(-1.0, self.im))

    conj = conjugate

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a symbol has no value")

    __bool__ = __array__ = _refuse

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        # `x += y` arrives with out=(x,). Like a number, a symbol is never changed, only replaced.
        in_place = options.get("out", (None,))[0] is inputs[0] and len(options) == 1
        if method != "__call__" or (options and not in_place) or ufunc not in _UFUNCS:
            return NotImplemented
        return _UFUNCS[ufunc](*(lift(self.graph, each) for each in inputs))

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if kwargs or function not in _FUNCTIONS:
            return NotImplemented
        return _FUNCTIONS[function](*(lift(self.graph, each) for each in args))


def lift(graph: Graph, value: Any) -> Symbol:
    """A number as a symbol."""
    if isinstance(value, Symbol):
        return value
    if not isinstance(value, Complex):
        raise TypeError(f"cannot trace a {type(value).__name__}")
    return Symbol(graph, float(value.real), float(value.imag))


def _real(template: str) -> Callable[..., Symbol]:
    def operation(*operands: Symbol) -> Symbol:
        if any(each.im != 0 for each in operands):
            raise TypeError(f"{template} is traced for real numbers only")
        graph = operands[0].graph
        return Symbol(graph, graph.node(template, *(each.re for each in operands)))

    return operation


def _add(a: Symbol, b: Symbol) -> Symbol:
    return Symbol(a.graph, a.graph.add(a.re, b.re), a.graph.add(a.im, b.im))


def _multiply(a: Symbol, b: Symbol) -> Symbol:
    g = a.graph
    re = g.subtract(g.multiply(a.re, b.re), g.multiply(a.im, b.im))
    return Symbol(g, re, g.add(g.multiply(a.re, b.im), g.multiply(a.im, b.re)))


def _norm(z: Symbol) -> Symbol:
    return z.real * z.real + z.imag * z.imag


def _divide(a: Symbol, b: Symbol) -> Symbol:
    g = a.graph
    if b.im == 0 and (a.im == 0 or a.re == 0):
        return Symbol(g, g.divide(a.re, b.re), g.divide(a.im, b.re))
    if b.im == 0:
        return a * Symbol(g, g.reciprocal(b.re))
    inverse_norm = Symbol(g, g.reciprocal(_norm(b).re))
    return a * (b.conjugate() * inverse_norm) if a.im != 0 else a * inverse_norm * b.conjugate()


def _power(base: Symbol, exponent: Symbol) -> Symbol:
    n = exponent.re
    if not isinstance(n, float) or exponent.im != 0:
        return _real("power({}, {})")(base, exponent)
    if n == 0.5:
        return _sqrt(base)
    if not n.is_integer():
        return _real("exp({})")(exponent * _log(base))
    if n <= 0:
        return 1 / base**-n if n else lift(base.graph, 1)
    half = base ** (n // 2)
    return half * half * base if n % 2 else half * half


def _log(z: Symbol) -> Symbol:
    if z.im == 0:
        return _real("log({})")(z)
    return 0.5 * _log(_norm(z)) + 1j * _real("arctan2({}, {})")(z.imag, z.real)


def _absolute(z: Symbol) -> Symbol:
    return _real("abs({})")(z) if z.im == 0 else _sqrt(_norm(z))


def _sqrt(z: Symbol) -> Symbol:
    if z.im == 0:
        return _real("math.sqrt({})")(z)
    larger = _sqrt(0.5 * (abs(z) + abs(z.real)))
    smaller = 0.5 * z.imag / larger
    return _where(z.real >= 0, larger + 1j * smaller, abs(smaller) + 1j * np.copysign(larger, z.imag))


def _where(condition: Symbol, a: Symbol, b: Symbol) -> Symbol:
    select = _real("{1} if {0} else {2}")
    imag = 0 if a.im == 0 and b.im == 0 else select(condition, a.imag, b.imag)
    return select(condition, a.real, b.real) + 1j * imag


_UFUNCS: dict[Any, Callable[..., Symbol]] = {
    np.add: _add,
    np.subtract: lambda a, b: a + -b,
    np.negative: lambda a: -1 * a,
    np.positive: lambda a: a,
    np.multiply: _multiply,
    np.true_divide: _divide,
    np.power: _power,
    np.square: lambda a: a * a,
    np.sqrt: _sqrt,
    np.exp: _real("exp({})"),
    np.log: _log,
    np.log10: lambda a: _log(a) / math.log(10),
    np.absolute: _absolute,
    np.conjugate: Symbol.conjugate,
    np.copysign: _real("math.copysign({}, {})"),
    np.less: _real("1.0 if {} < {} else 0.0"),
    np.less_equal: _real("1.0 if {} <= {} else 0.0"),
    np.greater: lambda a, b: b < a,
    np.greater_equal: lambda a, b: b <= a,
    np.minimum: lambda a, b: _where(a < b, a, b) + _real("{} * 0.0")(a),  # The last term keeps a NaN in a.
    np.maximum: lambda a, b: -np.minimum(-a, -b),
}
_FUNCTIONS: dict[Any, Callable[..., Symbol]] = {
    np.where: _where,
    np.real: lambda z: z.real,
    np.imag: lambda z: z.imag,
}
