"""The two ways to take a step. The time loop repeats each line here for every state `x`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    move: str
    """Gives the trial point at which the equations are evaluated."""
    result: str
    """The name under which the rate at that point is kept."""
    midway: bool = False
    """Whether the point lies in the middle of the step, and not at its end."""


@dataclass(frozen=True)
class Method:
    order: int
    shares: str
    """The parts of the step `h` that the other lines use."""
    stages: tuple[Stage, ...]
    finish: str

    @property
    def looks_midway(self) -> bool:
        return any(stage.midway for stage in self.stages)

    def growth(self, z: complex) -> complex:
        """The factor by which one step multiplies a linear mode, for z = pole × step."""
        factor = 1 + 0j
        for power in range(self.order, 0, -1):
            factor = 1 + factor * z / power
        return factor


HEUN = Method(
    order=2,
    shares="half = 0.5 * h",
    stages=(Stage("trial_{x} = {x} + h * rate_{x}", "new_rate_"),),
    finish="{x} = trial_{x} + half * (new_rate_{x} - rate_{x})",
)

RUNGE_KUTTA = Method(
    order=4,
    shares="half, sixth = 0.5 * h, h / 6.0",
    stages=(
        Stage("trial_{x} = {x} + half * rate_{x}", "second_", midway=True),
        Stage("trial_{x} = {x} + half * second_{x}", "third_", midway=True),
        Stage("trial_{x} = {x} + h * third_{x}", "fourth_"),
    ),
    finish="{x} = {x} + sixth * (rate_{x} + 2.0 * (second_{x} + third_{x}) + fourth_{x})",
)

METHODS = {"heun": HEUN, "rk4": RUNGE_KUTTA}


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ValueError(f"method must be 'heun' or 'rk4', not {name!r}.")
    return METHODS[name]
