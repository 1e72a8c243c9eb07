"""The PID controller."""

from simcore.blocks.base import Block, Signal


class PID(Block):
    """A PID controller with limits, tracking anti-windup and a manual mode.

    With error = setpoint − measure::

        wanted    = bias + kc (error − td d(measure)/dt) + integral
        output    = wanted, held within the limits
        integral' = (kc / ti) error + (track − wanted) / tt

    The signals `name.wanted` and `name.integral` can be plotted and wired like any other.

    Parameters
    ----------
    name : the signal that the controller makes.
    measure, setpoint : signals or numbers.
    kc : gain. It has the sign of the plant's gain: negative if opening the valve lowers the measurement.
    ti : integral time. None leaves the integral out.
    td : derivative time. It acts on the measurement, through a lag of `td / filter_ratio`.
    bias : the output before t = 0.
    limits : (low, high) for the output; each is a number, a signal or None.
    track : the signal that the integral follows; by default the controller's own limited output.
    tt : tracking time; by default `ti`.
    ki : integral gain, in place of `ti`. With `kc=0` it gives an integral-only controller.
    series : use the series form, kc (1 + 1/(ti s)) (1 + td s) / (1 + td s / filter_ratio).
    auto : a signal; the controller is in manual while it is 0 and in automatic while it is 1.
        Going back to automatic is bumpless.
    manual : the output while in manual; by default the last output is held.
    freeze : a signal; the integral stands still while it is 1.

    Examples
    --------
    >>> PID("valve", measure="level", setpoint=50, kc=-2, ti=8, limits=(0, 100))
    PID 'valve'
    """

    def __init__(
        self,
        name: str,
        *,
        measure: Signal,
        setpoint: Signal,
        kc: float,
        ti: float | None = None,
        td: float = 0,
        bias: float = 0,
        limits: tuple[Signal | None, Signal | None] | None = None,
        track: Signal | None = None,
        tt: float | None = None,
        ki: float | None = None,
        series: bool = False,
        filter_ratio: float = 10,
        auto: Signal | None = None,
        manual: Signal | None = None,
        freeze: Signal | None = None,
    ) -> None:
        super().__init__(name)
        self._makes("output", name)
        self._shows("wanted")
        self.measure = self._reads("measure", measure)
        self.setpoint = self._reads("setpoint", setpoint)
        self.kc = self._number("kc", kc)
        self.ti = None if ti is None else self._positive("ti", ti)
        self.td = self._positive("td", td, or_zero=True)
        self.bias = self._number("bias", bias)
        if limits is not None and (not hasattr(limits, "__len__") or len(limits) != 2):
            raise self._error(f"limits must be a pair such as (0, 100), not {limits!r}.")
        self.limits = None if limits is None else self._limits(*limits)
        self.track = None if track is None else self._reads("track", track)
        self.tt = self.ti if tt is None else self._positive("tt", tt)
        if ki is not None and ti is not None:
            raise self._error("give ti or ki, not both.")
        self.ki = self._number("ki", self.kc / self.ti if self.ti else ki or 0)
        self.series, self.filter_ratio = series, self._positive("filter_ratio", filter_ratio)
        self.auto = None if auto is None else self._reads("auto", auto)
        if manual is not None and auto is None:
            raise self._error("manual= needs auto=, the signal that says when the controller is in manual.")
        self.manual = None if manual is None else self._reads("manual", manual)
        self.freeze = None if freeze is None else self._reads("freeze", freeze)

        integrates = ti is not None or ki is not None
        self.equations += self._proportional_and_derivative()
        self.equations += self._output(integrates)
        if integrates:
            self.equations += self._integral(usual_tracking=ti is not None and tt is None)

    def _proportional_and_derivative(self) -> list[str]:
        if not self.td:
            return ["error = setpoint - measure", "action = kc * error"]
        self.time_scale = self._number("tf", self.td / self.filter_ratio)
        lag = ["slope = (measure - filtered) / tf", "rate.filtered = slope", "rest.filtered = measure"]
        if self.series:
            return [*lag, "error = setpoint - measure - (td - tf) * slope", "action = kc * error"]
        return [*lag, "error = setpoint - measure", "action = kc * (error - td * slope)"]

    def _output(self, integrates: bool) -> list[str]:
        limited = "clip({}, low, high)" if self.limits else "{}"
        lines = ["output = " + limited.format("wanted"), "rest.output = " + limited.format("wanted")]
        if not integrates and self.auto is None:
            return [*lines, "wanted = bias + action", "rest.wanted = bias"]
        self._shows("integral")
        lines += ["rest.integral = 0.0"]
        if self.auto is None:
            return [*lines, "wanted = bias + action + integral", "rest.wanted = bias"]
        if self.manual is None:
            lines += ["rest.manual = bias", "reset.manual = output"]
        return [
            *lines,
            "automatic = auto > 0.5",
            "computed = bias + action + integral",
            "wanted = where(automatic, computed, manual)",
            "rest.wanted = where(automatic, bias, manual)",
            # In manual the integral takes up the difference, so that the return is bumpless.
            "matching = output - bias - action",
            "reset.integral = where(automatic, integral, matching)",
        ]

    def _integral(self, usual_tracking: bool) -> list[str]:
        lines, rate = [], "ki * error"
        if self.limits or self.track is not None:
            if self.tt is None:
                if self.kc * self.ki <= 0:
                    raise self._error("an integral-only controller with limits or tracking needs tt.")
                self.tt = self.kc / self.ki
            self.time_scale = min(self.time_scale, self._number("tt", self.tt))
            lines += [f"tracked = {'output' if self.track is None else 'track'}"]
            rate = "ki * error + (tracked - wanted) / tt"
            if usual_tracking and not self.td:
                # With tt = ti the error cancels, and the integral is a lag of what it tracks.
                rate = "(tracked - bias - integral) / tt"
        if self.auto is not None:
            rate = f"automatic * ({rate})"
        if self.freeze is not None:
            rate = f"(freeze < 0.5) * ({rate})"
        return [*lines, f"rate.integral = {rate}"]
