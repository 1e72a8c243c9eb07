"""The fourth-order method, and what both methods owe to the way their loops are written."""

import math

import numpy as np
import pytest
from pytest import approx

import simcore as sc

LAG = sc.Diagram(sc.Lag("y", "u", tau=2))
SPRING = sc.Diagram(sc.Process(lambda x, v: (v, -x), states={"x": 1, "v": 0}))


def lag_after_sine(t):
    return (np.sin(t) - 2 * np.cos(t) + 2 * np.exp(-t / 2)) / 5


@pytest.mark.parametrize(("method", "order"), [("heun", 2), ("rk4", 4)])
def test_halving_the_step_shows_the_order_with_a_moving_input(method, order):
    def error(dt):
        run = LAG.simulate(10, {"u": math.sin}, dt, method=method)
        return np.abs(run["y"] - lag_after_sine(run.t)).max()

    assert math.log2(error(0.2) / error(0.1)) == approx(order, abs=0.15)


@pytest.mark.parametrize("pulse", [sc.steps({1.3: 50, 1.32: 0}), lambda t: 50.0 * (1.3 <= t < 1.32)])
def test_rk4_misses_no_pulse_and_makes_no_ramp_of_it(pulse):
    run = LAG.simulate(5, {"u": pulse}, 0.5, method="rk4")
    exact = np.where(run.t > 1.32, 50 * -math.expm1(-0.01) * np.exp(-(run.t - 1.32) / 2), 0)
    assert run["y"] == approx(exact, abs=2e-5)


def test_rk4_on_the_barn_is_as_accurate_as_heun_with_a_quarter_of_the_step():
    barn, weather = sc.cases.barn(), {"outdoor": sc.cases.cow_barn.WEATHER}
    tight = barn.simulate(76_000, weather, 2.5)

    def error(stride, method):
        run = barn.simulate(76_000, weather, 2.5 * stride, method=method)
        signals = ("T", "co2", "fan", "heater")
        return max(np.abs(run[name] - tight[name][::stride]).max() / tight.swing(name) for name in signals)

    assert error(40, "rk4") < error(10, "heun") < 1e-3


def test_rk4_takes_samples_and_goes_to_manual_as_heun_does():
    loop = sc.Diagram(
        sc.Sampled(lambda held, y: y, states={"held": 0}, inputs=["y"], period=0.7),
        sc.PID("u", measure="held", setpoint=1, kc=1, ti=2, auto="auto"),
        LAG,
    )
    inputs = {"auto": sc.steps({2.2: 0, 5.1: 1}, before=1)}
    run, tight = loop.simulate(10, inputs, 0.25, method="rk4"), loop.simulate(10, inputs, 0.001)
    for signal in ("held", "u", "y"):
        assert run[signal] == approx(tight[signal][::250], abs=1e-5)


def test_a_run_goes_on_with_the_method_it_had():
    whole, half = (SPRING.simulate(time, dt=0.5, method="rk4") for time in (20, 10))
    assert SPRING.simulate(10, after=half).at("x") == approx(whole.at("x"), abs=1e-12)
    assert SPRING.simulate(10, after=half, method="heun").at("x") != approx(whole.at("x"), abs=0.01)


def test_rk4_finds_its_own_step():
    run = LAG.simulate(10, {"u": math.sin}, method="rk4")
    assert run["y"] == approx(lag_after_sine(run.t), abs=1e-8)


@pytest.mark.parametrize("runs", [3, 50])
def test_a_batch_with_rk4_equals_its_single_runs(runs):
    def build(tau):
        return sc.Diagram(sc.Sum("both", "u", "load"), sc.Lag("y", "both", tau=tau))

    def inputs(tau):
        return {"u": lambda t: math.sin(tau * t), "load": sc.steps({1.1: tau})}

    taus = np.linspace(1, 3, runs)
    batch = sc.sweep(build, {"tau": taus}, 5, inputs, 0.5, method="rk4")
    for tau, row in zip(taus, batch["y"], strict=True):
        assert row == approx(build(tau).simulate(5, inputs(tau), 0.5, method="rk4")["y"], abs=1e-12)


def test_each_method_is_refused_only_where_it_would_grow_an_oscillation():
    with pytest.raises(ValueError, match="too coarse for Process"):
        SPRING.simulate(200, dt=0.5)
    assert np.abs(SPRING.simulate(200, dt=0.5, method="rk4")["x"]).max() <= 1
    with pytest.raises(ValueError, match="too coarse for Process"):
        SPRING.simulate(200, dt=3, method="rk4")


def test_rk4_is_refused_for_a_dead_time_by_name():
    with pytest.raises(ValueError, match=r"Lag 'y' has a dead time.*method='heun'"):
        sc.Diagram(sc.Lag("y", 1, tau=2, delay=1)).simulate(10, method="rk4")


@pytest.mark.parametrize("method", ["RK45", "", 4, ["rk4"]])
def test_an_unknown_method_is_refused(method):
    with pytest.raises(ValueError, match="method must be 'heun' or 'rk4'"):
        SPRING.simulate(10, method=method)
    with pytest.raises(ValueError, match="method must be 'heun' or 'rk4'"):
        sc.sweep(lambda a: SPRING, {"a": [1]}, 10, method=method)


@pytest.mark.parametrize("method", ["heun", "rk4"])
def test_a_failure_at_a_trial_point_names_its_block(method):
    tank = sc.Process(lambda level: -1 - math.sqrt(level), states={"level": 1})
    with pytest.raises(ValueError, match=r"Process 'level' failed at t = 0\.7"):
        sc.Diagram(tank).simulate(5, dt=0.1, method=method)


@pytest.mark.parametrize("method", ["heun", "rk4"])
def test_a_diagram_with_hundreds_of_variables(method):
    taus = np.linspace(1, 3, 300)
    wide = sc.Diagram(sc.Lag(f"y{i}", "u", gain=i, tau=tau) for i, tau in enumerate(taus))
    run = wide.simulate(2, {"u": sc.steps({0: 1})}, 0.01, method=method)
    assert [run.at(f"y{i}") for i in range(300)] == approx(np.arange(300) * -np.expm1(-2 / taus), rel=1e-4)
