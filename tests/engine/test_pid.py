"""The PID block, against closed forms."""

import numpy as np
import pytest
from pytest import approx

import simcore as sc


def alone(duration, inputs, **settings):
    """The controller with no plant, so that the test decides the error."""
    pid = sc.PID("u", measure="y", setpoint="r", **settings)
    return sc.Diagram(pid).simulate(duration, {"y": 0, "r": 0} | inputs)


def test_pi_is_a_jump_and_a_ramp():
    run = alone(10, {"r": sc.steps({2: 3})}, kc=2, ti=4, bias=10)
    assert run["u"] == approx(np.where(run.t < 2, 10, 16 + 1.5 * (run.t - 2)))
    assert run["u.integral"] == approx(1.5 * np.maximum(0, run.t - 2))


def test_integral_only():
    run = alone(10, {"r": 3}, kc=0, ki=0.5)
    assert run["u"] == approx(1.5 * run.t)


@pytest.mark.parametrize("series", [False, True])
def test_a_setpoint_step_gives_no_derivative_kick(series):
    run = alone(5, {"r": sc.steps({1: 1}, before=0), "y": 0}, kc=2, td=3, series=series)
    assert run["u"] == approx(2.0 * (run.t >= 1))


def test_the_derivative_is_filtered_and_starts_at_rest():
    run = alone(5, {"y": sc.steps({1: 8}, before=7), "r": 7}, kc=2, td=3, filter_ratio=5)
    assert run["u"] == approx(np.where(run.t < 1, 0, -2 - 10 * np.exp(-(run.t - 1) / 0.6)), abs=0.01)


@pytest.mark.parametrize(
    ("series", "form"),
    [
        (False, lambda s: 2 * (1 + 1 / (5 * s) + 3 * s / (0.3 * s + 1))),
        (True, lambda s: 2 * (1 + 1 / (5 * s)) * (3 * s + 1) / (0.3 * s + 1)),
    ],
)
def test_the_parallel_and_series_forms(series, form):
    pid = sc.Diagram(sc.PID("u", measure="y", setpoint=0, kc=2, ti=5, td=3, series=series))
    w = np.geomspace(0.01, 100, 9)
    assert sc.frequency_response(pid, "y", "u", w) == approx(-form(1j * w))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("tt", "excess"), [(None, 6), (1, 1.5), (8, 12)])
def test_at_a_limit_the_wanted_output_settles(sign, tt, excess):
    # The integral rests where (kc / ti) e = (wanted − limit) / tt.
    run = alone(300, {"r": 3 * sign}, kc=2 * sign, ti=4, limits=(0, 10), tt=tt)
    assert run["u"].max() == 10
    assert run.at("u.wanted") == approx(10 + excess)


def test_a_negative_gain_does_not_wind_up():
    loop = sc.Diagram(
        sc.PID("u", measure="y", setpoint="r", kc=-1, ti=5, limits=(0, 10)), sc.Lag("y", "u", gain=-1, tau=5)
    )
    run = loop.simulate(600, {"r": sc.steps({0: -50, 500: -4})})
    assert run.at("u", 499) == 10
    assert run.at("u", 500) == approx(4, abs=1e-3)
    assert run.at("y") == approx(-4, abs=1e-3)


def test_a_p_controller_remembers_nothing_of_its_limit():
    run = alone(1001, {"r": sc.steps({0: 100, 1000: 1})}, kc=2, bias=3, limits=(0, 10))
    assert (run.at("u", 999), run.at("u", 1000)) == (10, 5)
    assert "u.integral" not in run


def test_a_limit_that_the_controller_does_not_track_winds_it_up():
    def release(**tracking):
        pi = sc.PID("u", measure=0, setpoint="r", kc=1, ti=1, **tracking)
        run = sc.Diagram(pi, sc.Limit("valve", "u", 0, 1)).simulate(50, {"r": sc.steps({0: 1, 20: -1})})
        return run.when(run["valve"] < 1)

    assert release() == approx(38, abs=0.11)
    assert release(track="valve") == 20


def test_tracking_through_a_selector_is_no_algebraic_loop():
    diagram = sc.Diagram(
        sc.PID("TC", measure=1, setpoint=3, kc=2, ti=4, track="u", tt=1), sc.Min("u", "TC", 5)
    )
    assert diagram.simulate(50).at("TC") == approx(6)


@pytest.mark.parametrize("settings", [{}, {"td": 0.5}, {"series": True}, {"auto": "auto"}, {"track": None}])
def test_the_default_tracking_time_is_the_integral_time(settings):
    def loop(tt):
        tuning = {"kc": 2, "ti": 4, "bias": 1, "limits": (0, 6), "track": "valve", "tt": tt} | settings
        pid = sc.PID("u", measure="y", setpoint="r", **tuning)
        return sc.Diagram(pid, sc.Min("valve", "u", 5), sc.Lag("y", "valve", tau=3, delay=1))

    inputs = {"r": sc.steps({0: 9, 20: 3}), "auto": sc.steps({25: 0, 30: 1}, before=1)}
    default, given = (
        loop(tt).simulate(60, {n: inputs[n] for n in loop(tt).inputs}, 0.02) for tt in (None, 4)
    )
    assert default["u.integral"] == approx(given["u.integral"], abs=1e-10)
    at_valve, at_y = (sc.margins(loop(tt), cut, about=given) for tt, cut in ((None, "valve"), (4, "y")))
    assert (at_valve.gm, at_valve.ms) == approx((at_y.gm, at_y.ms))


def test_limits_may_be_signals():
    run = alone(10, {"r": 100, "top": lambda t: t}, kc=1, ti=1, limits=(None, "top"))
    assert run["u"] == approx(run.t, abs=1e-6)


def test_manual_holds_the_output_and_automatic_goes_on_from_it():
    inputs = {"r": sc.steps({0: 1, 50: 3}), "auto": sc.steps({4: 0, 1000: 1}, before=1)}
    run = alone(1010, inputs, kc=2, ti=4, auto="auto")
    expected = np.interp(run.t, [0, 4, 1000, 1010], [2, 4, 4, 19])
    assert run["u"] == approx(expected)


def test_the_operator_moves_the_output_within_its_limits():
    inputs = {"r": 1, "hand": sc.steps({2: 150, 4: 30}, before=20), "auto": sc.steps({6: 1})}
    run = alone(10, inputs, kc=2, ti=4, limits=(0, 100), auto="auto", manual="hand")
    assert [run.at("u", t) for t in (0, 3, 5, 6, 10)] == approx([20, 100, 30, 30, 32])


def test_freeze_stops_the_integral():
    run = alone(10, {"r": 1, "stop": sc.steps({2: 1, 7: 0})}, kc=1, ti=1, freeze="stop")
    assert run["u.integral"] == approx(np.interp(run.t, [0, 2, 7, 10], [0, 2, 2, 5]))


def test_before_the_start_the_output_is_the_bias_whatever_the_error():
    loop = sc.Diagram(
        sc.PID("u", measure="y", setpoint=99, kc=1, ti=5, bias=20), sc.Lag("y", "u", gain=2, tau=5, delay=3)
    )
    run = loop.simulate(10)
    assert run["y"][run.t <= 3] == approx(40, rel=1e-12)
    assert run["u"][0] == 79
