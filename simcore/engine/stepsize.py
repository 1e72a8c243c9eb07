"""Choose the time step, or check the one that was given."""

import contextlib
import math
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from simcore.blocks.base import Block
from simcore.blocks.sources import Array
from simcore.engine.integrate import Experiment, Pass
from simcore.engine.linearise import linearise
from simcore.engine.model import BlockError, Model

TOLERANCE = 3e-4
"""The estimated error to aim for, as a share of each signal's range."""
FEWEST_STEPS, MOST_STEPS = 500, 200_000
STABLE = 1.5
"""Heun's method is unstable from 2 time constants per step, and far off just below; rk4 is little better."""


def round_down(value: float) -> float:
    """The nearest 1, 2 or 5 times a power of ten that is not larger."""
    power = math.floor(math.log10(value * (1 + 1e-9)))
    return next(step for digit in (5, 2, 1) if (step := float(f"{digit}e{power}")) <= value * (1 + 1e-9))


def _modes(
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


def first_step(experiment: Experiment, longest: float) -> float:
    """A step up to `longest` that is stable at the start."""
    model = experiment.model
    limits = [longest, *(block.time_scale for block in model.blocks)]
    limits += [model.blocks[s.block].delay for s in model.program.loop_closers]
    limits += [float(np.median(np.diff(np.sort(j)))) for j in experiment.jumps if len(j) > FEWEST_STEPS / 2]
    dt = min(limit for limit in limits if limit > 0)
    fastest = np.abs(_modes(model, experiment.point, dt)[0]).max(initial=0)
    return round_down(dt / max(1, dt * fastest))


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
    check_blocks(model, dt)
    poles, a, states = _modes(model, point, dt)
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
    check_step(experiment, dt, experiment.point, experiment.start)
    result = experiment.run(timeline)
    # A faster loop may have taken over since the start. If it is too fast it zigzags, so look there.
    good = result.table[: result.overflow[0] if result.overflow else None]
    variables = list(experiment.model.program.variables.values())
    moving = [x for s in experiment.model.program.marked["rate"] for x in s.targets]
    even = timeline.even[timeline.even < len(good)]
    states = good.T[[i for i, variable in enumerate(variables) if variable in moving]].take(even, axis=1)
    with np.errstate(all="ignore"):
        roughness = np.abs(np.diff(states, 4)) / (np.ptp(states, axis=1, keepdims=True) + 1e-9)
        roughness = roughness.max(axis=0, initial=0)
    rough = np.flatnonzero(roughness > 1e-3)
    spots = {len(good) - 1, *even[rough[:: len(rough) // 3 + 1] + 2]}
    for k in sorted(spots):
        signals = dict(zip(variables, good[k].tolist(), strict=True))
        with contextlib.suppress(BlockError), np.errstate(all="ignore"):
            check_step(experiment, dt, experiment.point | signals, timeline.t[k])
    # A fast override may be in control only at the predictor's point, which no sample shows.
    for first in np.flatnonzero(roughness > 1)[:1]:
        for k in even[first : first + 4]:
            point = experiment.point | dict(zip(variables, good[k].tolist(), strict=True))
            with contextlib.suppress(BlockError), np.errstate(all="ignore"):
                rates = linearise(experiment.model, point).values
                ahead = {x: point[x] + dt * rates[f"rate_{x}"] for x in moving}
                check_step(experiment, dt, point | ahead, timeline.t[k])
    return result


def run_to_tolerance(experiment: Experiment) -> Pass:
    """Run with ever smaller steps until two runs agree."""
    duration = experiment.end - experiment.start
    dt = first_step(experiment, duration / FEWEST_STEPS)
    smallest = min(duration / MOST_STEPS, dt / 2)
    coarse, ratio = None, 1
    while True:
        last = dt / 2 < smallest * (1 - 1e-9)
        try:
            fine = experiment.run(experiment.timeline(dt))
        except BlockError:  # a step that is too long can overshoot out of a function's domain
            if last or duration / dt > 30 * FEWEST_STEPS:
                raise
            coarse, dt = None, max(dt / 5, smallest)
            continue
        error = _disagreement(experiment.model, coarse, fine, ratio) / (ratio**2 - 1) if coarse else math.inf
        if error <= TOLERANCE or last:
            break
        needed = math.sqrt(error / TOLERANCE) if coarse else 2
        ratios = [r for r in (2, 4, 5, 10) if dt / r >= smallest * (1 - 1e-9)]
        ratio = next((r for r in ratios if r >= needed), ratios[-1])
        coarse, dt = fine, float(f"{dt / ratio:.12g}")
    if 0.01 < error < math.inf and not fine.overflow:
        warnings.warn(
            f"The result still depends on the time step at dt = {dt:g}: the diagram chatters or is chaotic. "
            "Trust its overall look only, and give dt to choose the step yourself.",
            RuntimeWarning,
            stacklevel=4,
        )
    return fine


def _disagreement(model: Model, coarse: Pass, fine: Pass, ratio: int) -> float:
    """The largest difference between two passes, as a share of the signal's range."""
    shown = [i for i, name in enumerate(model.program.variables) if "." not in name]
    a = coarse.table[coarse.timeline.even[:-1]][:, shown]
    b = fine.table[fine.timeline.even[:-1:ratio]][: len(a), shown]
    # Once both have left all reason behind, digits no longer matter.
    wild = ~((np.abs(a) < 1e15).all(axis=1) | (np.abs(b) < 1e15).all(axis=1))
    if wild.any():
        a, b = a[: max(int(np.argmax(wild)), 3)], b[: max(int(np.argmax(wild)), 3)]
    with np.errstate(all="ignore"):
        gap = np.abs(a - b)
        # A switch that comes one step sooner is not an error of full size.
        gap = np.minimum(gap[1:], gap[:-1]).max(axis=0)
        round_off = 1e-8 * np.abs(b).max() + 1e-300
        return float(np.nan_to_num((gap / (np.ptp(b, axis=0) + round_off)).max(), nan=1e6, posinf=1e6))
