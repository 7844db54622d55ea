"""Experiments on the Kortrijk plant, shared by the tests and the validation page."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from orcloop import Plant
from orcloop.harness.build.builder import cached_fmu
from orcloop.harness.build.library import LIBRARY
from studies import rig
from studies.calibrate import fit_expander

# Hernandez et al. (2016), section 2.4. The paper holds the sink still; here it moves too.
PAPER_RANGES = {
    "pump_speed": (1300, 2100),
    "source_temperature": (90 + rig.KELVIN, 125 + rig.KELVIN),
    "source_flow": (0.5, 1.5),
    "sink_temperature": (10 + rig.KELVIN, 25 + rig.KELVIN),
    "sink_flow": (1.5, 4),
}
_MEASURED = ["expander_power", "fluid_flow"]


def expander_errors(points: pd.DataFrame, parameters: dict[str, float] | None = None) -> pd.DataFrame:
    """Return the relative errors of power and flow at each point."""
    return rig.run_bench(points, parameters)[_MEASURED] / points[_MEASURED] - 1


def held_out_expander_errors(points: pd.DataFrame, folds: int = 5) -> pd.DataFrame:
    """Return each point's errors under a fit that did not see it."""
    fold = np.arange(len(points)) % folds
    errors = [expander_errors(points[fold == k], fit_expander(points[fold != k])) for k in range(folds)]
    return pd.concat(errors).sort_index()


def rest(**inputs: float) -> dict[str, float]:
    """Return the outputs at rest, with the paper's sink."""
    with Plant("Kortrijk", inputs=rig.PAPER_SINK | inputs) as running:
        return running.step(6000)


def best_points() -> pd.DataFrame:
    """Return the rest points with 10 K of superheat over the range of eq. 4, and eq. 4's value.

    Power rises with pump speed until the vapour is wet, so these are the best that keep the limit.
    """
    rows = []
    for celsius in (90, 100, 110, 125):
        for flow in (0.5, 1.0, 1.5):
            source = {"source_temperature": celsius + rig.KELVIN, "source_flow": flow}
            speed = brentq(
                lambda n, s=source: rest(pump_speed=n, **s)["superheat"] - 10, 1000, 2100, xtol=0.5
            )
            equation_4 = -290.915 + 183.33 * np.log10(celsius) + 10.636 * flow + rig.KELVIN
            rows.append(
                source | rest(pump_speed=speed, **source) | {"pump_speed": speed, "equation_4": equation_4}
            )
    return pd.DataFrame(rows)


def with_cells(cells: int) -> str | Path:
    """Return the plant with another number of cells in each exchanger."""
    if cells == 20:
        return "Kortrijk"
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "Refined.mo")
        file.write_text(f"model Refined\n  extends ORC.Plants.Kortrijk(cells={cells});\nend Refined;\n")
        return cached_fmu("Refined", [LIBRARY, file])


def grid_study(cells: int) -> pd.DataFrame:
    """Return the outputs through a source step and a pump step, from rest near the superheat limit."""
    start = {"pump_speed": 1740, "source_temperature": 115 + rig.KELVIN, "source_flow": 1.5}
    steps: dict[int, dict[str, float]] = {
        20: {"source_temperature": 118 + rig.KELVIN},
        200: {"pump_speed": 1790},
    }
    with Plant(with_cells(cells), inputs=rig.PAPER_SINK | start) as plant:
        plant.step(1500)
        return pd.DataFrame([plant.step(1, steps.get(second)) for second in range(400)])
