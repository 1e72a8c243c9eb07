"""Choose the time step."""

import math
import warnings

import numpy as np

from simcore.engine.integrate import Experiment, Pass
from simcore.engine.model import BlockError, Model
from simcore.engine.stepcheck import modes, round_down

TOLERANCE = 3e-4
"""The estimated error to aim for, as a share of each signal's range."""
FEWEST_STEPS, MOST_STEPS = 500, 200_000


def first_step(experiment: Experiment, longest: float) -> float:
    """A step up to `longest` that is stable at the start."""
    model = experiment.model
    limits = [longest, *(block.time_scale for block in model.blocks)]
    limits += [model.blocks[s.block].delay for s in model.program.loop_closers]
    limits += [float(np.median(np.diff(np.sort(j)))) for j in experiment.jumps if len(j) > FEWEST_STEPS / 2]
    dt = min(limit for limit in limits if limit > 0)
    fastest = np.abs(modes(model, experiment.point, dt)[0]).max(initial=0)
    return round_down(dt / max(1, dt * fastest))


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
