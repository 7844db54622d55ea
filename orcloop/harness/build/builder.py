"""Build FMUs by name, through the cache."""

import logging
import shutil
from importlib.metadata import version
from pathlib import Path

import fmpy

from orcloop.harness.build.library import LIBRARY, full_name, modelica_files
from orcloop.harness.cache import cached, digest
from orcloop.harness.errors import InputError, suggestion

BACKENDS = ("auto", "embedded")

_log = logging.getLogger("orcloop")


def build_fmu(model: str, *, backend: str = "embedded", out: str | Path | None = None) -> Path:
    """Build a Modelica model as an FMU, unless the cache has it, and return the FMU's path.

    `model` is a shipped plant, such as "Kortrijk", or a library model's full name. With `out`, the
    FMU is copied into that folder.
    """
    if backend not in BACKENDS:
        raise InputError(f"there is no back end named '{backend}'. {suggestion(backend, BACKENDS)}")
    fmu = cached_fmu(full_name(model), [LIBRARY])
    if out is None:
        return fmu
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
        return Path(shutil.copyfile(fmu, Path(out, fmu.name)))
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from None


def cached_fmu(name: str, sources: list[Path]) -> Path:
    """Return the embedded back end's FMU of a model, from Modelica files and package folders."""
    back_end = [
        file for file in sorted(Path(__file__).parent.rglob("*")) if file.suffix in (".py", ".c", ".h", ".j2")
    ]
    key = digest(
        [name, fmpy.platform, version("rumoca"), version("casadi"), *back_end, *modelica_files(sources)]
    )

    def make(fmu: Path) -> None:
        from orcloop.harness.build import embedded  # slow to import, and not needed for a cached FMU

        _log.info("Building %s", name)
        embedded.build(name, sources, fmu)

    return cached(key, f"{name.rpartition('.')[2]}.fmu", make)


def resolve_plant(plant: str | Path) -> Path:
    """Return the FMU that a name or a path stands for, building it if need be."""
    if isinstance(plant, Path) or plant.lower().endswith(".fmu"):
        return Path(plant)
    return build_fmu(plant)
