"""Run the experiments of the three papers on the exhaust-gas plants.

Run as `python -m studies.exhaust_results [loops|economic|stochastic]`. It prints the tables of
docs/exhaust-control.md and draws its figures.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import orcloop
from orcloop.harness.profiles import Array
from orcloop.harness.report.plots import time_figure
from orcloop.harness.report.stochastic import front_figure
from studies.exhaust_validation import FIGURES

CONTROLLED = ("expander_power", "evaporating_pressure", "evaporator_outlet_temperature")
# Zhang et al. (2012), section 5, in W, Pa and K.
BOUNDS = {
    "exhaust-power-steps": (2e3, 15e3, 6),
    "exhaust-pressure-steps": (20, 1e3, 0.1),
    "exhaust-temperature-steps": (1e3, 1e3, 0.5),
    "exhaust-throttle-upset": (800, 20e3, 3),
    "exhaust-gas-upset": (500, 10e3, 1),
}
SETTLED = 100  # s: a minute after the step of exhaust-stochastic-source
# The front has converged by then, and a step takes a fifteenth of the time.
FEW_GENERATIONS = {"controllers.moeda.generations": 20}


def deviation(run: pd.DataFrame, name: str) -> float:
    """Return how far a signal strays outside the span between its last two set-points.

    That is the largest error if the set-point is constant, and the overshoot if it steps.
    """
    setpoint = run[f"{name}_setpoint"]
    before = setpoint.shift().where(setpoint.diff() != 0).ffill().fillna(setpoint)
    return float(
        (run[name] - run[name].clip(np.minimum(before, setpoint), np.maximum(before, setpoint))).abs().max()
    )


def temperature_errors(controller: str, seeds: Iterable[int], overrides: Mapping[str, Any]) -> pd.DataFrame:
    """Return the error of exhaust-stochastic-source by time, in one column for each seed."""
    name, errors = CONTROLLED[2], {}
    for seed in seeds:
        run = orcloop.run("exhaust-stochastic-source", controller, overrides=overrides, seed=seed).timeseries
        errors[seed] = (run[f"{name}_setpoint"] - run[name]).set_axis(run["time"])
    return pd.DataFrame(errors)


def mean_powers(result: orcloop.Result) -> Array:
    """Return the mean expander power and net power."""
    return np.asarray(result.timeseries[["expander_power", "net_power"]].mean())


def loops() -> None:
    """The five tests of Zhang et al. (2012)."""
    for scenario, bounds in BOUNDS.items():
        results = orcloop.compare(scenario)
        print(scenario, "bounds", bounds)
        for controller, result in results.items():
            run = result.timeseries
            print(
                f"  {controller}: deviation",
                *(f"{deviation(run, name):.3g}" for name in CONTROLLED),
                "| integral error",
                *(f"{result.kpis[f'{name}_integral_error']:.3g}" for name in CONTROLLED),
                "| last error",
                *(f"{run[f'{name}_setpoint'].iloc[-1] - run[name].iloc[-1]:.1g}" for name in CONTROLLED),
                flush=True,
            )
        if scenario == "exhaust-power-steps":
            figure = _signals(results, [*CONTROLLED, "throttle", "pump_speed", "source_flow"])
            for panel in figure.axes:
                panel.set_xlim(290, 420)
            _save(figure, "power-steps")


def economic() -> None:
    """Both tests of Li et al. (2020), and what a larger alpha trades."""
    tracked = ("evaporating_pressure", "superheat", "condenser_outlet_temperature")
    for scenario in ("exhaust-economic-disturbance", "exhaust-economic-setpoints"):
        results = {"mpc": orcloop.run(scenario, "mpc")}
        for alpha in (0, 0.001, 0.003, 0.01, 0.03, 0.1):
            results[f"empc, alpha {alpha}"] = orcloop.run(
                scenario, "empc", overrides={"controllers.empc.alpha": alpha}
            )
        print(scenario, "mpc's expander and net power", mean_powers(results["mpc"]).round())
        for label, result in results.items():
            print(
                f"  {label}: gain {(mean_powers(result) - mean_powers(results['mpc'])).round()} | rms error",
                *(f"{result.kpis[f'{name}_rms_error']:.3g}" for name in tracked),
                "| time outside limits",
                {
                    k: (v, result.kpis[k.replace("time", "integral")])
                    for k, v in result.kpis.items()
                    if v and "_time_" in k and "limit" in k
                },
                flush=True,
            )
    shown = {label: results[label] for label in ("empc, alpha 0.001", "mpc", "empc, alpha 0.01")}
    noise = dict(zip(("expander_power", *tracked), (200, 1000, 0.1, 0.05), strict=True))
    for pole in (0, 0.7):
        overrides = {"noise": noise} | {f"controllers.{name}.noise_pole": pole for name in ("empc", "mpc")}
        noisy = orcloop.compare("exhaust-economic-disturbance", overrides=overrides)
        print(f"noisy sensors, noise_pole {pole}:", noisy.kpis["superheat_rms_error"].round(2).to_dict())
    _save(_signals(shown, [*tracked, "expander_power", "net_power", "sink_flow"]), "economic")


def stochastic() -> None:
    """The test of Zhang, Ren, Xiong and Lin, over 20 seeds."""
    variants: dict[str, tuple[str, dict[str, Any]]] = {
        "moeda": ("moeda", FEW_GENERATIONS),
        "moeda, tolerance 0": ("moeda", FEW_GENERATIONS | {"controllers.moeda.tolerance": 0}),
        "pi-temperature": ("pi-temperature", {}),
        "pi-feedforward": ("pi-feedforward", {}),
    }
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    over_time, density = figure.subplots(1, 2, width_ratios=(2, 1))
    for label, (controller, overrides) in variants.items():
        errors = temperature_errors(controller, range(20), overrides)
        settled = errors.loc[SETTLED:].to_numpy()
        print(f"{label}: bias {settled.mean():.3f} K, spread {settled.std():.3f} K", flush=True)
        if label == "moeda":
            few = errors[0].to_numpy()
        if "tolerance" not in label:
            over_time.fill_between(
                errors.index,
                *errors.quantile([0.1, 0.9], axis=1).to_numpy(),
                alpha=0.5,
                zorder=-len(over_time.collections),
            )
            density.hist(settled.ravel(), np.linspace(-1, 1, 61), density=True, histtype="step", label=label)
    over_time.set(xlabel="time (s)", ylabel="error (K), 10 to 90 % of seeds", ylim=(-1.5, 1.5))
    density.set(xlabel=f"error (K) from {SETTLED} s on", ylabel="density (1/K)")
    density.legend(frameon=False, fontsize=8)
    _save(figure, "stochastic")

    full = orcloop.run("exhaust-stochastic-source")
    name = CONTROLLED[2]
    gap = np.abs(full.timeseries[f"{name}_setpoint"] - full.timeseries[name] - few).max()
    entropy = np.ptp(full.info["diagnostics"]["entropy"])
    print(f"300 generations: {full.kpis['controller_time_per_step']:.3f} s a step, within {gap:.1e} K of 20")
    print(f"entropy along the last front varies by {entropy:.3g} nat")
    if front := front_figure({"moeda": full}):
        _save(front, "front")


def _signals(results: Mapping[str, orcloop.Result], names: Sequence[str]) -> Figure:
    return time_figure(results, list(names), 3)


def _save(figure: Figure, name: str) -> None:
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / f"exhaust-{name}.png", dpi=80)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["loops", "economic", "stochastic"]:
        {"loops": loops, "economic": economic, "stochastic": stochastic}[part]()
