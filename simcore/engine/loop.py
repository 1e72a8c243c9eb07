"""The time loop, with a diagram's equations and a method's stages written into it."""

import re
import traceback
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from simcore.engine.methods import Method
from simcore.engine.model import FOR_FLOATS, Values
from simcore.engine.program import Program, Statement
from simcore.engine.streamline import busiest_first, renamed, streamline, without_divisions

# Each {line} stands for one line per state, equation or dead time. At a jump the time line
# has two points with h = 0 between them, so a jump needs no treatment of its own here.
LOOP = """
def loop(constants, states, histories, columns, record, table, offsets):
    {unpack}
    for k, (offset, h, {columns}) in enumerate(zip(offsets, *columns)):
        {step}
        {ticks}
        {equations}
        {resets}
        record(table, offset, {recorded})
    return {states}
"""

FOR_ARRAYS: Values = {
    "min": np.minimum,
    "max": np.maximum,
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "where": np.where,
    "number": lambda result: result[0] if isinstance(result, list | tuple) or np.ndim(result) > 1 else result,
    "numbers": lambda result: result,
}


def loop_source(program: Program, method: Method, recorded: Sequence[str], arrays: bool) -> str:
    marked = program.marked
    moving = [x for s in marked["rate"] for x in s.targets]
    rates = [f"rate_{x}" for x in moving]
    kept = ", ".join(recorded)
    # All samples are taken before any output changes, so the blocks' order does not matter.
    ticks = [f"if due_{s.block}: {_line(s, 'next_')}" for s in marked["tick"]]
    ticks += [f"if due_{s.block}: {x} = next_{x}" for s in marked["tick"] for x in s.targets]
    resets = [_line(s) for s in marked["reset"]]
    parts = {
        "unpack": [
            f"[{', '.join(program.constants)}] = constants",
            f"[{', '.join(program.states)}] = states",
            f"[{', '.join(f'past_{s.block}' for s in marked['delay'])}] = histories",
            *(f"{rate} = 0.0" for rate in rates),
        ],
        "step": _step(program, method, moving, ticks, arrays),
        "ticks": ticks,
        "equations": streamline(_equations(program, "rate_"), [*rates, *resets, kept], arrays),
        "resets": resets,
    }
    columns = [program.variables[name] for name in program.inputs]
    columns += [f"final_{u}" for u in columns if method.looks_midway]
    columns += [f"{what}_{s.block}" for s in marked["delay"] for what in ("index", "share")]
    columns += [f"due_{s.block}" for s in marked["tick"]]
    source = re.sub(r"(?m)^( +)\{(\w+)\}$", lambda m: "\n".join(m[1] + line for line in parts[m[2]]), LOOP)
    return source.format(columns=", ".join(columns), recorded=kept, states=f"[{', '.join(program.states)}]")


def _line(statement: Statement, prefix: str = "") -> str:
    return f"{statement.source(prefix)}  # block {statement.block}"


def _equations(program: Program, rate_prefix: str) -> list[str]:
    """The lines that compute every signal and every rate from the states."""
    lines = []
    for s in program.statements:
        if s.kind != "delay":
            lines.append(_line(s))
            continue
        past, i, share = f"past_{s.block}", f"index_{s.block}", f"share_{s.block}"
        if s not in program.loop_closers:
            lines.append(f"{past}[k] = {s.expression}")
        lines += [f"older = {past}[{i}]", f"{s.targets[0]} = older + {share} * ({past}[{i} + 1] - older)"]
    lines += [f"past_{s.block}[k] = {s.expression}" for s in program.loop_closers]
    return lines + [_line(s, rate_prefix) for s in program.marked["rate"]]


def _step(program: Program, method: Method, moving: list[str], later: list[str], arrays: bool) -> list[str]:
    """The lines that take the states from one point of the time line to the next."""
    trial = {x: f"trial_{x}" for x in moving}
    lines = [method.shares]
    for stage in method.stages:
        if method.looks_midway and not stage.midway:
            lines += [f"{u} = final_{u}" for u in map(program.variables.get, program.inputs)]
        lines += [stage.move.format(x=x) for x in moving]
        equations = [renamed(line, trial) for line in _equations(program, stage.result)]
        if stage is method.stages[-1]:
            lines += streamline(equations + [method.finish.format(x=x) for x in moving], later, arrays)
        else:
            lines += streamline(equations, [stage.result + x for x in moving], arrays)
    return lines


@lru_cache(maxsize=128)
def compile_loop(
    program: Program, method: Method, recorded: tuple[str, ...], arrays: bool
) -> tuple[Callable[..., Any], str]:
    source = loop_source(program, method, recorded, arrays)
    source = busiest_first(without_divisions(source, program.constants))
    namespace = dict(FOR_ARRAYS if arrays else FOR_FLOATS)
    exec(compile(source, "<time loop>", "exec"), namespace)
    return namespace["loop"], source


def locate_failure(error: Exception, source: str) -> tuple[int, int]:
    """The block and the point of the time line at which the loop raised `error`."""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_filename == "<time loop>":
            if block := re.search(r"# block (\d+)$", source.splitlines()[line - 1]):
                return int(block[1]), frame.f_locals["k"]
            break
    raise error
