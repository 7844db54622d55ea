"""Turn what a user names as a controller into an object that steps."""

import hashlib
import importlib.util
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from orcloop.controllers.design import Design, Strategy
from orcloop.controllers.law import LawController
from orcloop.controllers.linear_model import LinearModel
from orcloop.controllers.shipped import STRATEGIES
from orcloop.harness.cache import digest
from orcloop.harness.compiled_routines import best_routines
from orcloop.harness.errors import InputError, suggestion
from orcloop.harness.experiment import Experiment
from orcloop.harness.fmu_controller import FmuController, FmuSettings
from orcloop.harness.identify import identified_model, read_model, training_data
from orcloop.harness.loop import Controller, describe
from orcloop.harness.profiles import Array
from orcloop.harness.scenario import Scenario
from orcloop.harness.scenario_file import merged
from orcloop.harness.validation import validate

Choice = str | Path | Controller | type[Controller]


@dataclass(frozen=True)
class Setup:
    """A controller that is ready to run, and what it takes to make it again."""

    name: str
    controller: Controller
    settings: dict[str, Any]
    strategy: Strategy | None = None
    """What a shipped controller was designed from."""
    file: dict[str, str] | None = None
    """The name and SHA-256 of a user's file, as it was loaded."""


def set_up(choice: Choice, experiment: Experiment) -> Setup:
    """Design or load a controller: a scenario's entry, a shipped name, file.py:Class, an FMU or an object."""
    scenario = experiment.scenario
    name, kind, settings = _look_up(choice, scenario)
    if not isinstance(choice, str | Path):
        return Setup(name, _instantiate(choice, settings), {"type": name, **settings})
    if _is_fmu(kind):
        return _load_fmu(name, settings, Path(kind).absolute(), experiment)
    if ".py:" in kind:
        loaded, file = _load_class(kind)
        return Setup(name, _instantiate(loaded, settings), {"type": kind, **settings}, file=file)
    if kind not in STRATEGIES:
        hint = "Write a class in a file as file.py:ClassName." if ".py" in kind else ""
        known = {*STRATEGIES, *scenario.controllers} - {kind}
        raise InputError(f"there is no controller named '{kind}'. {hint or suggestion(kind, known)}")
    return _design(name, kind, settings, experiment)


def restarted(setup: Setup) -> Setup:
    """Return a shipped controller in its first state, without designing it again."""
    assert isinstance(setup.controller, LawController)
    return replace(setup, controller=LawController(setup.controller.law))


def name_of(choice: Choice, scenario: Scenario) -> str:
    """Return the name that a controller has in results."""
    return _look_up(choice, scenario)[0]


def is_shipped(choice: Choice, scenario: Scenario) -> bool:
    """Return whether a controller is a shipped one, or an entry that varies one."""
    return _look_up(choice, scenario)[1] in STRATEGIES


def entries_of(choice: Choice, scenario: Scenario) -> list[str]:
    """Return the names under [controllers] from which a controller takes its settings."""
    if not isinstance(choice, str | Path | type):
        return []
    names = [name_of(choice, scenario)]
    while (kind := scenario.controllers.get(names[-1], {}).get("type")) in list(scenario.controllers):
        if kind in names:
            break
        names.append(str(kind))
    return names


def files_of(choice: Choice, scenario: Scenario) -> list[Path]:
    """Return the files that `set_up` reads for a controller: its class, its FMU or its model."""
    _, kind, settings = _look_up(choice, scenario)
    if kind in STRATEGIES:
        return [Path(settings["model"])] if isinstance(settings.get("model"), str) else []
    if _is_fmu(kind):
        return [Path(kind)]
    return [Path(kind.rpartition(":")[0])] if ".py:" in kind else []


def _look_up(choice: Choice, scenario: Scenario) -> tuple[str, str, dict[str, Any]]:
    """Return a controller's name, type and settings. A class or an object has no type to load."""
    if not isinstance(choice, str | Path):
        name = (choice if isinstance(choice, type) else type(choice)).__name__
        return name, "", _entry(scenario, name)[1] if isinstance(choice, type) else {}
    choice = str(choice)
    if _is_fmu(choice) and choice not in scenario.controllers:
        path = Path(choice).absolute()
        name, settings = _entry_of_fmu(scenario, path)
        return name, str(path), settings
    name = choice.rpartition(":")[2] if ".py:" in choice else choice
    kind, settings = _entry(scenario, name)
    return name, str(Path(choice).absolute()) if ".py:" in choice else kind, settings


def check_entries(scenario: Scenario) -> None:
    """Check the settings of every shipped controller, so that a slip in one that is not run shows too."""
    for name in scenario.controllers:
        kind, settings = _entry(scenario, name)
        if kind in STRATEGIES:
            _strategy(name, kind, settings)
        elif _is_fmu(kind):
            validate(FmuSettings, settings, f"controllers.{name}")
        elif nearest := get_close_matches(kind, STRATEGIES, n=1, cutoff=0.8):
            raise InputError(
                f"controllers.{name} is no shipped controller. Did you mean '{nearest[0]}'? "
                f'For a variant of it, add type = "{nearest[0]}".'
            )


def _entry(scenario: Scenario, name: str, seen: tuple[str, ...] = ()) -> tuple[str, dict[str, Any]]:
    """Return an entry's type and settings. Its type may be another entry, which it then varies."""
    settings = dict(scenario.controllers.get(name, {}))
    kind = str(settings.pop("type", name))
    if kind == name or kind not in scenario.controllers:
        return kind, settings
    if kind in seen:
        raise InputError(f"controllers.{name}: the types refer to each other in a circle")
    kind, inherited = _entry(scenario, kind, (*seen, name))
    return kind, merged(inherited, settings)


def _is_fmu(kind: str) -> bool:
    return kind.lower().endswith(".fmu")


def _entry_of_fmu(scenario: Scenario, path: Path) -> tuple[str, dict[str, Any]]:
    """Return the name and settings of the first entry of this type, or else of one named after the file."""
    for name in scenario.controllers:
        kind, settings = _entry(scenario, name)
        if _is_fmu(kind) and Path(kind).resolve() == path.resolve():
            return name, settings
    kind, settings = _entry(scenario, path.stem)
    if kind in STRATEGIES or kind != path.stem:  # that name is another controller's
        return f"{path.stem}-fmu", {}
    return kind, settings


def _load_fmu(name: str, settings: dict[str, Any], path: Path, experiment: Experiment) -> Setup:
    checked = validate(FmuSettings, settings, f"controllers.{name}")
    try:
        controller = FmuController(path, checked, experiment)
    except InputError as error:
        raise InputError(f"controllers.{name}: {error}") from None
    file = {"name": path.name, "sha256": controller.sha256}
    return Setup(name, controller, {"type": str(path), **settings}, file=file)


def _strategy(name: str, kind: str, settings: dict[str, Any]) -> Strategy:
    if isinstance(settings.get("model"), str):
        settings = settings | {"model": read_model(Path(settings["model"]))}
    # A table that changes one value of a part keeps that part's other defaults.
    defaults = STRATEGIES[kind]().model_dump()
    return validate(STRATEGIES[kind], merged(defaults, settings), f"controllers.{name}")


def _design(name: str, kind: str, settings: dict[str, Any], experiment: Experiment) -> Setup:
    scenario, strategy = experiment.scenario, _strategy(name, kind, settings)

    def identify(inputs: Sequence[str], outputs: Sequence[str]) -> LinearModel:
        experiment.check_identification()
        return identified_model(experiment, inputs, outputs)

    def excite(inputs: Sequence[str], outputs: Sequence[str]) -> dict[str, Array]:
        experiment.check_identification()
        return training_data(experiment, inputs, outputs)

    estimation = experiment.estimation
    observer = estimation.model if estimation else None
    try:
        law = strategy.law(
            Design(scenario.sample_time, experiment.bounds, identify, excite, observer, best_routines())
        )
    except ValueError as error:
        raise InputError(f"{name} does not fit this scenario: {error}") from None
    given = {*experiment.sensors, *(f"{signal}_setpoint" for signal in scenario.setpoints)}
    given.update(estimation.law.commands if estimation else ())
    for signal in law.signals:
        if signal not in given:
            raise InputError(f"{name} needs the signal '{signal}', {_why_missing(signal, experiment)}")
    for command in law.commands:
        if command not in experiment.inputs and not command.endswith(("_setpoint", "_estimate")):
            raise InputError(f"{name} moves '{command}', which is not an input of the plant")
    recorded = {"type": kind, **strategy.model_dump(mode="json", exclude_none=True)}
    return Setup(name, LawController(law), recorded, strategy)


def _why_missing(signal: str, experiment: Experiment) -> str:
    if signal.endswith("_setpoint"):
        return f"so the scenario needs setpoints.{signal.removesuffix('_setpoint')}"
    if signal.endswith(("_estimate", "_estimate_std")):
        if experiment.estimation is None:
            return "so the scenario needs an [estimator] table"
        return f"which the estimator does not give. {suggestion(signal, experiment.estimation.columns)}"
    known = experiment.inputs | experiment.outputs
    if signal in known:
        return "which is not among the scenario's sensors"
    return f"which the plant does not have. {suggestion(signal, known)}"


def _load_class(reference: str) -> tuple[type, dict[str, str]]:
    file, _, name = reference.rpartition(":")
    path = Path(file).absolute()
    spec = importlib.util.spec_from_file_location(f"orcloop_user_{digest([str(path)])[:12]}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"there is no controller file {file}")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules that lie beside it
    try:
        # From the source every time: a cached .pyc misses an edit within the same second.
        source = path.read_bytes()
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load {file}: {error if isinstance(error, SyntaxError) else describe(error)}"
        ) from error
    classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
    if name not in classes:
        raise InputError(f"{file} has no class named '{name}'. {suggestion(name, classes)}")
    return classes[name], {"name": path.name, "sha256": hashlib.sha256(source).hexdigest()}


def _instantiate(choice: Any, settings: dict[str, Any]) -> Controller:
    name = getattr(choice, "__name__", type(choice).__name__)
    if not callable(getattr(choice, "step", None)):
        raise InputError(f"{name} is not a controller: it has no method step(time, signals)")
    try:
        controller: Controller = choice(**settings) if isinstance(choice, type) else choice
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot create {name}: {describe(error)}") from error
    return controller
