"""Scores of a run, from the true signals. docs/results.md defines each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orcloop.harness.experiment import Experiment
from orcloop.harness.loop import Trace
from orcloop.harness.profiles import Array


@dataclass(frozen=True)
class Kpi:
    """A score in the FMU's units."""

    value: float
    unit: str | None


def score(experiment: Experiment, trace: Trace) -> dict[str, Kpi]:
    """Return every score that the plant's signals allow."""
    signals, step = trace.columns, experiment.scenario.sample_time
    rows = signals["time"].size
    if not rows:
        return {}
    kpis: dict[str, Kpi] = {}

    def integral(values: Array) -> float:
        return float(step * (values.sum() - (values[0] + values[-1]) / 2))

    def time_when(condition: NDArray[np.bool_]) -> Kpi:
        return Kpi(integral(condition.astype(float)), "s")

    def unit(name: str, suffix: str = "") -> str | None:
        base = experiment.archive.variables[name].unit
        return base and base + suffix

    if "net_power" in signals:
        kpis["net_energy"] = Kpi(integral(signals["net_power"]), "J")
        if "heat_input" in signals and (heat := integral(signals["heat_input"])) > 0:
            kpis["cycle_efficiency"] = Kpi(kpis["net_energy"].value / heat, "1")

    if "superheat" in signals:
        kpis["least_superheat"] = Kpi(float(signals["superheat"].min()), "K")
    for name in experiment.scenario.limits:
        bounds = experiment.bounds[name]
        if name not in experiment.outputs:
            continue
        for side, limit, sign in (("under", bounds.minimum, -1), ("over", bounds.maximum, 1)):
            if np.isfinite(limit):
                excess = np.maximum(sign * (signals[name] - limit), 0)
                kpis[f"{name}_time_{side}_limit"] = time_when(excess > 0)
                kpis[f"{name}_integral_{side}_limit"] = Kpi(integral(excess), unit(name, ".s"))
    if "expander_inlet_quality" in signals:
        kpis["time_wet"] = time_when(signals["expander_inlet_quality"] < 1)
    elif "superheat" in signals:
        kpis["time_wet"] = time_when(signals["superheat"] <= 0)

    for name in [*experiment.outputs, *experiment.inputs]:
        error = signals.get(f"{name}_setpoint", np.nan) - signals[name]
        if (known := ~np.isnan(error)).any():
            kpis[f"{name}_rms_error"] = Kpi(float(np.sqrt(np.mean(error[known] ** 2))), unit(name))
            kpis[f"{name}_largest_error"] = Kpi(float(np.abs(error[known]).max()), unit(name))
            kpis[f"{name}_integral_error"] = Kpi(
                integral(np.where(known, np.abs(error), 0)), unit(name, ".s")
            )

    if (estimation := experiment.estimation) and trace.estimator_seconds is not None:
        for name in estimation.model.outputs:
            if name in signals:
                error = signals[f"{name}_estimate"] - signals[name]
                kpis[f"{name}_estimate_rms_error"] = Kpi(float(np.sqrt(np.mean(error**2))), unit(name))
        for name in estimation.measured:
            innovations = signals[f"{name}_innovation"]
            kpis[f"{name}_innovation_rms"] = Kpi(float(np.sqrt(np.mean(innovations**2))), "1")
        kpis["estimator_time_per_step"] = Kpi(trace.estimator_seconds / rows, "s")

    for name in trace.actuators:
        kpis[f"{name}_travel"] = Kpi(
            float(np.abs(np.diff(signals[name], prepend=experiment.first_inputs[name])).sum()), unit(name)
        )
        kpis[f"{name}_clipped"] = Kpi(trace.clipped[name], "1")
    kpis["controller_time_per_step"] = Kpi(trace.controller_seconds / rows, "s")
    return kpis
