"""Refuse a time step that is too coarse, and name the block that needs a shorter one."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from simcore.blocks.base import Block
from simcore.blocks.sources import Array
from simcore.engine.integrate import Experiment, Pass
from simcore.engine.linearise import linearise
from simcore.engine.model import BlockError, Model, Values

STABLE = 1.5
"""Heun's method is unstable from 2 time constants per step, and far off just below; rk4 is little better."""
HARMLESS, HARMFUL = 1e-3, 3e-3
"""Errors within two steps, as shares of a state's range."""
HOMING = [0.02] * 95 + [0.002] * 50
"""Two steps, cut into short pieces and then shorter ones."""


def round_down(value: float) -> float:
    """The nearest 1, 2 or 5 times a power of ten that is not larger."""
    power = math.floor(math.log10(value * (1 + 1e-9)))
    return next(step for digit in (5, 2, 1) if (step := float(f"{digit}e{power}")) <= value * (1 + 1e-9))


def modes(
    model: Model, point: Mapping[str, float], dt: float
) -> tuple[NDArray[np.complex128], Array, list[str]]:
    """The poles that the time loop sees: dead times open a loop, unless they are shorter than a step."""
    linear = linearise(model, point)
    n, matrix = len(linear.states), np.where(np.isfinite(linear.matrix), linear.matrix, 0.0)
    a, short = matrix[:n, :n], n + np.flatnonzero(linear.delays < dt)
    if len(short):
        through = np.linalg.pinv(np.eye(len(short)) - matrix[np.ix_(short, short)])
        a = a + matrix[:n, short] @ through @ matrix[short, :n]
    return np.linalg.eigvals(a).astype(complex), a, linear.states


def _owner(model: Model, a: Array, states: list[str], pole: complex) -> Block:
    """The block whose state takes the largest part in a mode."""
    left, _, right = np.linalg.svd(a - pole * np.eye(len(a)))
    shares = np.abs(left[:, -1] * right[-1]) + 1e-9 * np.abs(right[-1])
    return model.blocks[model.program.states[states[int(np.argmax(shares))]][0]]


def _refusal(dt: float, block: Block, what: str, scale: float) -> ValueError:
    return ValueError(
        f"dt = {dt:g} is too coarse for {block!r}, {what}. Use dt = {round_down(scale / 2):g} or less, "
        "or leave dt out."
    )


def check_blocks(model: Model, dt: float) -> None:
    """Refuse a step that is too long for a block on its own."""
    for block in model.blocks:
        if dt > STABLE * block.time_scale:
            what = f"which has a time constant of {block.time_scale:.3g}"
            raise _refusal(dt, block, what, block.time_scale)
    for block in (model.blocks[s.block] for s in model.program.loop_closers):
        if dt > block.delay * (1 + 1e-9):
            what = f"whose dead time of {block.delay:.3g} closes a loop with no lag"
            raise _refusal(dt, block, what, block.delay)


def check_step(experiment: Experiment, dt: float, point: Mapping[str, float], time: float) -> None:
    """Refuse a step that would turn something stable at this point into something unstable."""
    model = experiment.model
    poles, a, states = modes(model, point, dt)
    limit = STABLE if time == experiment.start else 2
    steps = (experiment.end - experiment.start) / dt

    def spoilt(z: complex) -> bool:
        # A lightly damped oscillation can grow even with a short step.
        return abs(z) > limit or (z.imag != 0 and abs(experiment.method.growth(z)) > 1 + 1 / steps)

    if coarse := [pole for pole in poles.tolist() if pole.real * dt < 1e-9 and spoilt(pole * dt)]:
        pole = max(coarse, key=abs)
        what = f"which moves on a time scale of {1 / abs(pole):.3g} at t = {time:g}"
        raise _refusal(dt, _owner(model, a, states, pole), what, min(1 / abs(pole), dt))


def run_with_step(experiment: Experiment, dt: float) -> Pass:
    timeline = experiment.timeline(dt)
    check_blocks(experiment.model, dt)
    check_step(experiment, dt, experiment.point, experiment.start)
    result = experiment.run(timeline)
    # A faster loop may have taken over since the start. If it is too fast it zigzags, so look there.
    program = experiment.model.program
    good = result.points[: result.overflow[0] if result.overflow else None]
    moving = [x for s in program.marked["rate"] for x in s.targets]
    even = timeline.even[timeline.even < len(good)]
    states = good.T[[program.columns[x] for x in moving]].take(even, axis=1)
    with np.errstate(all="ignore"):
        spans = np.ptp(states, axis=1) + 1e-9
        ranges = dict(zip(moving, spans.tolist(), strict=True))
        for k in sorted({len(good) - 1, *even[_odd_steps(states / spans[:, None])].tolist()}):
            point = dict(zip(program.columns, good[k].tolist(), strict=True))
            with contextlib.suppress(BlockError):
                _check_on_the_way(experiment, dt, point, timeline.t[k], ranges)
    return result


def _odd_steps(states: Array) -> list[int]:
    """A few samples, spread over the rough parts of a run, each before a step unlike its neighbours."""
    oddness = np.abs(np.diff(states, 3)).max(axis=0, initial=0)
    rough = np.flatnonzero(oddness > 1e-3).tolist()
    if not rough:
        return []
    starts = [int(oddness.argmax()), *(rough[part * (len(rough) - 1) // 3] for part in range(4))]
    return [first + 1 + int(oddness[first : first + 4].argmax()) for first in starts]


def _check_on_the_way(experiment: Experiment, dt: float, point: Values, time: float, ranges: Values) -> None:
    def agree(one: Values, other: Values, share: float) -> bool:
        return all(abs(one[x] - other[x]) < share * span for x, span in ranges.items())

    def after(*steps: float) -> Values:
        return experiment.advance(point, [share * dt for share in steps])

    # Trying shorter steps is much quicker than linearising, but it holds the dead times' outputs still.
    harmless = agree(taken := after(1, 1), after(0.5, 0.5, 0.5, 0.5), HARMLESS)
    model = experiment.model
    if not harmless or any(model.blocks[s.block].delay < dt for s in model.delays):
        check_step(experiment, dt, point, time)
    # A tight loop is in control only in a narrow band, which long steps jump over and short ones find.
    if not harmless and not agree(taken, close := after(*HOMING), HARMFUL):
        check_step(experiment, dt, point | close, time)
