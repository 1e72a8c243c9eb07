"""Turn the blocks' equations into one list of statements, in an order in which they can be computed.

A program depends on the wiring alone, not on the numbers, so it is made once and used again
while a slider moves. Variables get names of the form `v12`: no user's text becomes code.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter
from types import CodeType

from simcore.blocks.base import Block

BUILT_IN = {"min", "max", "clip", "where", "delayed", "number", "numbers"}
SYMBOL = re.compile(r"\b(?:(rate|rest|reset|tick)\.)?([A-Za-z_]\w*)")

Wiring = tuple[tuple[tuple[str, ...], tuple[tuple[str, str | None], ...]], ...]
"""For each block: its equations, and for each symbol the signal's name, or None for a constant."""


@dataclass(frozen=True)
class Statement:
    block: int
    kind: str
    """'rate', 'rest', 'reset', 'tick', 'delay', or '' for a plain equation."""
    symbol: str
    targets: tuple[str, ...]
    reads: tuple[str, ...]
    expression: str
    unpacks: bool = False

    def source(self, prefix: str = "") -> str:
        left = ", ".join(prefix + target for target in self.targets) + "," * self.unpacks
        return f"{left} = {self.expression}"

    @cached_property
    def code(self) -> CodeType:
        return compile(self.expression, "<equation>", "eval")


@dataclass(eq=False)
class Program:
    variables: dict[str, str] = field(default_factory=dict)
    """The variable of each signal."""
    inputs: list[str] = field(default_factory=list)
    constants: dict[str, tuple[int, str]] = field(default_factory=dict)
    """The block and symbol behind each constant."""
    states: dict[str, tuple[int, str]] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)
    """Plain equations and delays, each after those it reads."""
    marked: dict[str, list[Statement]] = field(default_factory=lambda: defaultdict(list))
    """All statements, by kind."""
    loop_closers: list[Statement] = field(default_factory=list)
    """Delays that are all that keeps a loop from being algebraic."""

    @cached_property
    def columns(self) -> dict[str, int]:
        """Where a pass records each variable: the signals, then the other states and dead times' outputs."""
        late = [s.targets[0] for s in self.marked["delay"]]
        return {v: i for i, v in enumerate(dict.fromkeys([*self.variables.values(), *self.states, *late]))}


def wiring_of(blocks: Sequence[Block]) -> Wiring:
    return tuple(
        (tuple(b.equations), tuple([(k, v if isinstance(v, str) else None) for k, v in b.symbols.items()]))
        for b in blocks
    )


@lru_cache(maxsize=128)
def make_program(wiring: Wiring) -> Program:
    program = Program()
    for index, (equations, symbols) in enumerate(wiring):
        for equation in equations:
            statement = _translate(equation, index, dict(symbols), program)
            program.marked[statement.kind].append(statement)
    marked = program.marked
    computed = {target for s in marked[""] + marked["delay"] for target in s.targets}
    program.states = {
        target: (s.block, f"{s.symbol}[{i}]")
        for s in marked["rest"]
        for i, target in enumerate(s.targets)
        if target not in computed
    }
    program.inputs = [
        n for n, v in program.variables.items() if v not in computed and v not in program.states
    ]

    def break_loop(loop: list[Statement]) -> Statement:
        if delays := [s for s in loop if s.kind == "delay"]:
            program.loop_closers.append(delays[0])
            return delays[0]
        names = {variable: name for name, variable in program.variables.items() if "." not in name}
        path = [names[target] for s in loop for target in s.targets if target in names]
        raise ValueError(
            f"Algebraic loop: {' → '.join(path + path[:1])}. Each of these signals needs the one before it "
            "at the same instant. Put a Lag in the loop, as every real sensor and valve has one."
        )

    program.statements = in_order(marked[""] + marked["delay"], break_loop)
    return program


def _translate(equation: str, block: int, symbols: dict[str, str | None], program: Program) -> Statement:
    def variable(symbol: str) -> str:
        if (signal := symbols.get(symbol)) is not None:
            return program.variables.setdefault(signal, f"v{len(program.variables)}")
        if symbol in symbols:
            program.constants[f"{symbol}_{block}"] = block, symbol
        return f"{symbol}_{block}"

    left, right = equation.split(" = ", 1)
    targets = SYMBOL.findall(left)
    reads = [variable(symbol) for _, symbol in SYMBOL.findall(right) if symbol not in BUILT_IN]
    statement = Statement(
        block=block,
        kind=targets[0][0],
        symbol=targets[0][1],
        targets=tuple(variable(symbol) for _, symbol in targets),
        reads=tuple(reads),
        expression=SYMBOL.sub(lambda m: m[2] if m[2] in BUILT_IN else variable(m[2]), right),
        unpacks="," in left,
    )
    return replace(statement, kind="delay", expression=reads[0]) if "delayed(" in right else statement


def in_order(
    statements: Iterable[Statement], break_loop: Callable[[list[Statement]], Statement]
) -> list[Statement]:
    """Sort the statements. For each loop, `break_loop` picks one that need not wait for what it reads."""
    statements = list(statements)
    maker = {target: i for i, s in enumerate(statements) for target in s.targets}
    needs = {i: [maker[read] for read in s.reads if read in maker] for i, s in enumerate(statements)}
    while True:
        try:
            return [statements[i] for i in TopologicalSorter(needs).static_order()]
        except CycleError as error:
            needs[statements.index(break_loop([statements[i] for i in error.args[1][:-1]]))] = []
