"""The commands on scenarios, as Python calls."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from orcloop._display import Listing
from orcloop.controllers.linear_model import LinearModel
from orcloop.controllers.shipped import STRATEGIES
from orcloop.harness.build.library import BENCHES, PLANTS
from orcloop.harness.controller_setup import Choice, Setup, check_entries, set_up
from orcloop.harness.errors import InputError, RunError
from orcloop.harness.experiment import Experiment, prepare
from orcloop.harness.identify import DEFAULT_INPUTS, identified_model, validation_data, write_model
from orcloop.harness.interrupts import watching
from orcloop.harness.loop import run_loop
from orcloop.harness.output import check_folder, claim_folder, writing
from orcloop.harness.result import Comparison, Result, make_result, save_or_rescue
from orcloop.harness.scenario_file import SHIPPED, read_scenario


def catalogue() -> dict[str, dict[str, str]]:
    """Return the shipped plants, scenarios and controllers, each with a line about it."""
    return Listing(
        plants=PLANTS | BENCHES,
        scenarios={name: read_scenario(name).description for name in SHIPPED},
        controllers={name: (kind.__doc__ or "").splitlines()[0] for name, kind in STRATEGIES.items()},
    )


def run(
    scenario: str | Path,
    controller: Choice | None = None,
    *,
    fmu: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Run one controller on a scenario, and save the result if `out` is given.

    `controller` is a name, "file.py:ClassName", an FMU, or a class or object with a `step` method.
    Without it the scenario's own runs. `overrides` maps the scenario's dotted keys to values. A run
    that fails raises RunError, whose `result` holds the rows so far.

    >>> run("kortrijk-heat-ramp", "pi-superheat", overrides={"setpoints.superheat": 12}).kpis
    """
    experiment = load_experiment(scenario, fmu, overrides, seed)
    given = experiment.scenario
    setup = set_up(controller or given.controller or next(iter(given.controllers), "open-loop"), experiment)
    if out is not None:
        check_folder(out, overwrite=overwrite)
    result = execute(experiment, setup, progress=progress)
    if out is not None:
        save_or_rescue(result, out, overwrite=overwrite)
    if result.failure:
        raise RunError(result.failure, result)
    return result


def compare(
    scenario: str | Path,
    controllers: Sequence[Choice] | None = None,
    *,
    fmu: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """Run several controllers on the same scenario and noise; without `controllers`, the scenario's own.

    One that fails does not stop the others. RunError is raised at the end, with the whole
    comparison as its `result`.
    """
    experiment = load_experiment(scenario, fmu, overrides, seed)
    given = experiment.scenario
    choices = controllers or given.compare or list(given.controllers) or given.controller
    if not choices:
        raise InputError("the scenario names no controllers; choose some with --controller")
    setups: dict[str, Setup] = {}
    for choice in [choices] if isinstance(choices, str | Path) else choices:
        setup = set_up(choice, experiment)
        name = next(
            n for k in itertools.count(1) if (n := setup.name + (f"-{k}" if k > 1 else "")) not in setups
        )
        setups[name] = replace(setup, name=name)
    if out is not None:
        check_folder(out, overwrite=overwrite)

    results: dict[str, Result] = {}
    failures: list[str] = []
    try:
        for name, setup in setups.items():
            result = results[name] = execute(experiment, setup, progress=progress)
            if result.failure:
                failures.append(f"{name}: {result.failure}")
            if result.info["interrupted"]:
                break
    except (InputError, KeyboardInterrupt) as error:
        if not results:
            raise
        failures.append(f"{name}: {error if isinstance(error, InputError) else 'interrupted'}")
    if left := [name for name in setups if name not in results]:
        failures.append(f"not run: {', '.join(left)}")
    comparison = Comparison(results)
    if out is not None:
        save_or_rescue(comparison, out, overwrite=overwrite)
    if failures:
        raise RunError("\n".join(failures), comparison)
    return comparison


def identify(
    scenario: str | Path,
    *,
    fmu: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> LinearModel:
    """Fit a model to the scenario's multisine experiment; with `out`, save model.json and a report."""
    experiment = load_experiment(scenario, fmu, overrides, None)
    experiment.check_identification()
    study = experiment.scenario.identification
    inputs = list(study.amplitudes or DEFAULT_INPUTS)
    if out is not None:
        check_folder(out, overwrite=overwrite)
    model = identified_model(experiment, inputs, study.outputs)
    if out is not None:
        from orcloop.harness.report.page import write_model_report

        data = validation_data(experiment, inputs, study.outputs)
        path = claim_folder(out, overwrite=overwrite)
        with writing(path):
            write_model(model, path / "model.json")
            write_model_report(experiment, model, data, path / "report.html")
    return model


def load_experiment(
    scenario: str | Path, fmu: str | Path | None, overrides: Mapping[str, Any] | None, seed: int | None
) -> Experiment:
    """Read a scenario with the caller's changes, and resolve it against its plant."""
    changes = dict(overrides or {})
    if fmu is not None:
        changes["plant"] = str(fmu)
    if seed is not None:
        changes["seed"] = seed
    read = read_scenario(scenario, changes)
    check_entries(read)
    return prepare(read)


def execute(experiment: Experiment, setup: Setup, *, progress: bool = False) -> Result:
    """Run a controller that is set up, and score it."""
    trace = run_loop(experiment, setup.controller, setup.name if progress else None)
    with watching(raises=False):  # scoring is brief, and the rows are not safe until it is done
        return make_result(experiment, setup.name, setup.settings, trace, setup.file)
