"""From Modelica to an FMU with an empty cache, by each back end."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, check, seconds
from benchmarks.stepping import drive, require_omc, smooth_inputs


def measure() -> Iterator[Row]:
    """Yield a row for each of the two large plants. One export takes a minute, so each runs once."""
    require_omc()
    for plant in ("Kortrijk", "Geothermal"):
        with tempfile.TemporaryDirectory() as scratch:
            folders = [Path(scratch, backend) for backend in ("embedded", "openmodelica")]
            ours, theirs = (_build(plant, folder) for folder in folders)
            first, second = (
                drive(folder / f"{plant}.fmu", smooth_inputs(plant, 30))[1] for folder in folders
            )
        difference = np.abs(first - second).max()
        accuracy = check(difference < 0.1, f"the FMUs' superheat agrees within {difference:.3f} K")
        yield Row(f"{plant} from Modelica to FMU, cold", ours, "OpenModelica", theirs, accuracy, None, 0.5)


def _build(plant: str, folder: Path) -> float:
    command = [
        sys.executable,
        "-m",
        "orcloop",
        "build",
        plant,
        "--backend",
        folder.name,
        "--out",
        str(folder),
    ]
    environment = os.environ | {"ORCLOOP_CACHE": str(folder / "cache")}
    return seconds(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))
