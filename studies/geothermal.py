"""Run the experiments on the Geothermal plant.

Run as `python -m studies.geothermal [plant|filter|control]`. It prints the tables of docs/geothermal.md and
docs/estimation.md, and draws their figures.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import orcloop
from orcloop import Plant
from orcloop.harness.report.estimates import estimate_figure
from orcloop.harness.report.plots import time_figure
from studies.exhaust_validation import FIGURES
from studies.geothermal_tuning import cost
from studies.plant_checks import energy_imbalance

STEP, DEMAND = "geothermal-expander-step", "geothermal-heat-demand"
OUTLET = "evaporator_outlet_temperature"
WALLS = [f"wall_temperature_{place}" for place in ("inlet", "middle", "outlet")]
CONVERGED = 50  # s
SEEDS = 20

# With no uncertainty all sigma points coincide, which leaves the model alone.
_ARRAYS = ("wall.T", "source.T", "fluid.h", "fluid.alpha", "fluid.p", "fluid.p_slope")
UNCORRECTED: dict[str, Any] = {"estimator.measured": []} | {
    f"estimator.{table}": dict.fromkeys(_ARRAYS, 0) for table in ("process_noise", "start_std")
}
# A rig that has aged, while the observer and the controllers stay as they are.
WORN = {"parameters": {"evaporator.fluid.enhancement": 0.8, "expander.leakage_area": 30e-6}}
# Demand that no controller was tuned on: it falls at once to a lower flow, wanders, and returns slowly.
OTHER_DEMAND = {"inputs.source_flow": [[10, 1.5], [25, 0.7], [70, 0.7], [110, 1.1], [130, 0.5], [240, 1.4]]}
# Nothing feeds this forward.
COOLER_WATER = {
    "inputs.source_flow": 1.5,
    "inputs.source_temperature": [[10, 408.15], [40, 404.15], [80, 404.15], [110, 408.15]],
    "duration": 150,
}


def plant() -> None:
    """Print the plant at rest, and draw the evaporator's temperatures."""
    loads: dict[str, dict[str, float]] = {
        "nominal": {},
        "step": {"expander_speed": 2663},
        "37 %": {"source_flow": 0.55, "pump_speed": 387, "expander_speed": 600},
    }
    figure, rests = Figure(figsize=(9, 3.4), layout="constrained"), {}
    temperatures, coefficients = figure.subplots(1, 2)
    position = (np.arange(15) + 0.5) / 15
    with Plant("Geothermal") as running:

        def along(name: str) -> Any:
            return np.array(list(running.read(*(f"evaporator.{name % k}" for k in range(1, 16))).values()))

        for label, values in (
            ("hot water", along("secondary.T[%d]")[::-1]),
            ("wall", along("wall.T[%d]")),
            ("fluid", along("fluid.state[%d].T")),
        ):
            temperatures.plot(position, values - 273.15, ".-", label=label)
        coefficients.plot(position, along("fluid.transfer[%d].alpha") / 1e3, ".-", color="C2")
        for label, inputs in loads.items():
            rest = running.step(600, inputs)
            rests[label] = rest | {"imbalance": energy_imbalance(rest)}
    temperatures.legend(frameon=False)
    for panel, title in (
        (temperatures, "temperature (°C)"),
        (coefficients, "fluid's heat transfer (kW/(m² K))"),
    ):
        panel.set(xlabel="share of the way from the fluid's inlet", title=title)
        panel.grid(alpha=0.3)
    _save(figure, "evaporator")
    print(pd.DataFrame(rests).to_string(float_format="{:.5g}".format))


def filter_scores(result: orcloop.Result) -> dict[str, float]:
    """Return the errors and the innovations' statistics of a run, from 50 s on."""
    run = result.timeseries[result.timeseries["time"] >= CONVERGED]
    scores = {"outlet, largest": (run[f"{OUTLET}_estimate"] - run[OUTLET]).abs().max()}
    for name in (OUTLET, *WALLS, "superheat"):
        error = run[f"{name}_estimate"] - run[name]
        scores[f"{name}, RMS"] = np.sqrt((error**2).mean())
        scores[f"{name}, share in band"] = (error.abs() < 2 * run[f"{name}_estimate_std"]).mean()
    for name, values in run.filter(like="_innovation").items():
        scores[f"{name}, mean"] = values.mean()
        scores[f"{name}, mean square"] = (values**2).mean()
        scores[f"{name}, lag-1 correlation"] = values.autocorr()
    return scores


def filter_() -> None:
    """Score the filter over many seeds, and against its own model without correction."""
    results = [orcloop.run(STEP, seed=seed) for seed in range(SEEDS)]
    scores = pd.DataFrame(map(filter_scores, results))
    print(scores.agg(["mean", "min", "max"]).T.round(3).to_string())
    print("outlet, largest, by seed:", *scores["outlet, largest"].round(2), flush=True)
    _save(estimate_figure(_only(results[0], [OUTLET, *WALLS], until=200)), "expander-step")

    short = {"duration": 200}
    variants: dict[str, Mapping[str, Any]] = {
        "filter": {},
        "uncorrected": UNCORRECTED,
        "unsmoothed": {"estimator.input_smoothing": {}},
        "worn, filter": WORN,
        "worn, uncorrected": {**WORN, **UNCORRECTED},
    }
    table = {name: filter_scores(orcloop.run(STEP, overrides={**short, **x})) for name, x in variants.items()}
    print(pd.DataFrame(table).round(2).to_string())


def control() -> None:
    """Compare the controllers on the scenario, and on cases that they were not tuned for."""
    cases: dict[str, Mapping[str, Any]] = {
        "scenario": {},
        "seed 1": {"seed": 1},
        "seed 2": {"seed": 2},
        "other demand": OTHER_DEMAND,
        "worn": WORN,
        "cooler water": COOLER_WATER,
    }
    shown = ["superheat_integral_error", "evaporating_pressure_integral_error", "least_superheat", "time_wet"]
    shown += ["pump_speed_travel", "expander_speed_travel", "net_energy"]
    for case, overrides in cases.items():
        results = {"lqi": orcloop.run(DEMAND, "lqi", overrides=overrides)}
        results |= orcloop.compare(
            DEMAND, ["pi-rig", "pi-feedforward"], overrides={**overrides, "estimator": None}
        )
        table = orcloop.Comparison(results).kpis[shown].assign(cost=[cost(r.kpis) for r in results.values()])
        print(case, table.round(1).T.to_string(), "", sep="\n", flush=True)
        if case == "scenario":
            print(pd.Series(filter_scores(results["lqi"])).round(2).to_string())
            names = ["source_flow", "superheat", "evaporating_pressure", "pump_speed"]
            _save(time_figure(results, names), "heat-demand")


def _only(result: orcloop.Result, names: list[str], until: float) -> orcloop.Result:
    columns = ["time", *(column for column in result.timeseries if column.startswith(tuple(names)))]
    return orcloop.Result(result.timeseries.loc[result.timeseries["time"] <= until, columns], {}, result.info)


def _save(figure: Figure | None, name: str) -> None:
    if figure is not None:
        figure.savefig(FIGURES / f"geothermal-{name}.png", dpi=75)


if __name__ == "__main__":
    parts = {"plant": plant, "filter": filter_, "control": control}
    for part in sys.argv[1:] or parts:
        parts[part]()
