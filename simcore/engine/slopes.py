"""Numbers that carry their derivatives along, so that the blocks' equations differentiate themselves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simcore.blocks.sources import Array


def value_of(number: Any) -> Any:
    return number.value if isinstance(number, Sloped) else number


class Sloped:
    __slots__ = ("slope", "value")

    def __init__(self, value: float, slope: Array) -> None:
        self.value, self.slope = value, slope

    def __add__(self, other: Any) -> "Sloped":
        if isinstance(other, Sloped):
            return Sloped(self.value + other.value, self.slope + other.slope)
        return Sloped(self.value + other, self.slope)

    def __mul__(self, factor: float) -> "Sloped":
        return Sloped(self.value * factor, self.slope * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "Sloped":
        if isinstance(other, Sloped):
            return Sloped(self.value - other.value, self.slope - other.slope)
        return Sloped(self.value - other, self.slope)

    def __rsub__(self, other: float) -> "Sloped":
        return Sloped(other - self.value, -self.slope)

    def __truediv__(self, divisor: float) -> "Sloped":
        return Sloped(self.value / divisor, self.slope / divisor)

    # A signal within round-off of its limit counts as free.
    def __lt__(self, other: Any) -> bool:
        return bool(self.value < value_of(other) - 1e-11 * (1 + abs(self.value)))

    def __gt__(self, other: Any) -> bool:
        return bool(self.value > value_of(other) + 1e-11 * (1 + abs(self.value)))


def sloped_function(function: Callable[..., Any], jacobian: Array | None) -> Callable[..., list[Any]]:
    """`function` for Sloped numbers; without its `jacobian`, by differences."""

    def wrapped(*numbers: Any) -> list[Any]:
        arguments = [value_of(number) for number in numbers]
        result = _call(function, arguments)
        varying = [i for i, number in enumerate(numbers) if isinstance(number, Sloped)]
        if not varying:
            return result
        if jacobian is None:
            slopes = np.array([_derivative(function, arguments, i, result) for i in varying]).T
        else:
            slopes = jacobian[:, varying]
        return list(map(Sloped, result, slopes @ [numbers[i].slope for i in varying]))

    return wrapped


def _call(function: Callable[..., Any], arguments: list[float]) -> list[float]:
    results: list[float] = np.array(function(*arguments), dtype=float).ravel().tolist()
    return results


def _derivative(
    function: Callable[..., Any], arguments: list[float], i: int, result: list[float]
) -> list[float]:
    step = 1e-6 * max(abs(arguments[i]), 1e-3)
    sides = []
    for change in (step, -step):
        try:
            moved = _call(function, [*arguments[:i], arguments[i] + change, *arguments[i + 1 :]])
            sides.append([(new - old) / change for new, old in zip(moved, result, strict=True)])
        except (ArithmeticError, TypeError, ValueError):  # the edge of the function's domain
            sides.append([math.nan] * len(result))
    return list(map(_one_slope, *sides))


def _one_slope(up: float, down: float) -> float:
    """Where the two sides disagree there is a jump or a corner, and the gentler one is the slope."""
    if not (math.isfinite(up) and math.isfinite(down)):
        return next(filter(math.isfinite, (up, down)), 0.0)
    return (up + down) / 2 if abs(up - down) <= 0.1 * abs(up + down) else min(down, up, key=abs)
