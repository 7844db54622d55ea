"""Drive a plant with the columns of a file."""

import logging
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from orcloop.harness.build.builder import resolve_plant
from orcloop.harness.errors import InputError, RunError, suggestion
from orcloop.harness.experiment import prepare
from orcloop.harness.fmi.archive import read_archive
from orcloop.harness.loop import run_loop
from orcloop.harness.output import check_file, writing
from orcloop.harness.scenario import Scenario
from orcloop.harness.tables import read_table
from orcloop.harness.validation import validate

_log = logging.getLogger("orcloop")


def simulate(
    plant: str | Path,
    *,
    stop: float,
    step: float,
    inputs: str | Path | None = None,
    hold: Collection[str] = (),
    parameters: Mapping[str, float | str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Drive a plant with the columns of a file, and return `time` and every output.

    Columns are interpolated linearly, except those named in `hold`.
    """
    profiles = {}
    if inputs is not None:
        known, columns = read_archive(resolve_plant(plant)).having("input"), read_table(Path(inputs)).names
        for name in columns:
            if name in known:
                profiles[name] = {"file": str(inputs), "interpolation": "hold" if name in hold else "linear"}
            else:
                _log.warning(
                    "The column '%s' matches no input, and is ignored. %s", name, suggestion(name, known)
                )
        if not profiles:
            raise InputError(
                f"no column of {inputs} is an input of the plant. Its inputs: {', '.join(known)}"
            )
    for name in hold:
        if name not in profiles:
            raise InputError(f"cannot hold '{name}': it is not a column that drives an input")
    table = {"plant": str(plant), "sample_time": step, "duration": stop, "inputs": profiles}
    experiment = prepare(validate(Scenario, table | {"parameters": dict(parameters or {})}, "simulate"))
    path = None if out is None else check_file(out, overwrite=overwrite)

    trace = run_loop(experiment, None, experiment.archive.path.stem if progress else None)
    frame = pd.DataFrame({name: trace.columns[name] for name in ("time", *experiment.outputs)})
    if path is not None:
        with writing(path):
            frame.to_csv(path, index=False)
    if trace.failure:
        raise RunError(trace.failure, frame)
    return frame
