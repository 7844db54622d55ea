"""An FMU file: what it declares, and its unpacked contents."""

import hashlib
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import fmpy

from orcloop.harness.errors import InputError


@dataclass(frozen=True)
class Variable:
    """A numeric variable of an FMU."""

    name: str
    reference: int
    causality: str
    settable: bool
    """Whether it takes a value before initialisation."""
    unit: str | None
    is_difference: bool
    """Whether 10 °C means 10 K for it."""
    description: str | None
    start: float | None
    minimum: float | None
    maximum: float | None


@dataclass(frozen=True)
class Archive:
    """An FMU file that has been read, but not loaded."""

    path: Path
    sha256: str
    description: Any
    """FMPy's ModelDescription."""
    variables: dict[str, Variable]

    def having(self, causality: str) -> dict[str, Variable]:
        """Return the variables of one causality by name."""
        return {name: v for name, v in self.variables.items() if v.causality == causality}

    def unpack(self, folder: Path) -> None:
        """Extract what running the FMU needs."""
        fmpy.extract(self.path, folder, include=lambda name: not name.startswith("sources/"))


def read_archive(path: Path) -> Archive:
    """Read an FMU's description. A file that has not changed is read once."""
    try:
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read the FMU {path}: {error.strerror}") from None
    return _read(path.absolute(), sha256)


@lru_cache(maxsize=16)
def _read(path: Path, sha256: str) -> Archive:
    try:
        description = fmpy.read_model_description(path, validate=False)
    except (zipfile.BadZipFile, KeyError):
        raise InputError(f"{path} is not an FMU: it is no zip file with a modelDescription.xml") from None
    except Exception as error:  # FMPy raises bare exceptions
        raise InputError(f"cannot read the description in {path}: {error}") from None
    if description.fmiVersion != "2.0" or description.coSimulation is None:
        raise InputError(f"{path} is not an FMI 2.0 Co-Simulation FMU")
    variables = [_variable(v) for v in description.modelVariables if v.type == "Real"]
    return Archive(path, sha256, description, {variable.name: variable for variable in variables})


def _variable(declared: Any) -> Variable:
    def attribute(name: str) -> Any:
        own = getattr(declared, name)
        return own if own is not None else getattr(declared.declaredType, name, None)

    def number(text: str | None) -> float | None:
        return None if text is None else float(text)

    return Variable(
        name=declared.name,
        reference=declared.valueReference,
        causality=declared.causality,
        settable=declared.variability != "constant" and declared.initial in ("exact", "approx"),
        unit=attribute("unit"),
        is_difference=declared.name == "superheat" or attribute("relativeQuantity") in (True, "true"),
        description=declared.description,
        start=number(declared.start),
        minimum=number(attribute("min")),
        maximum=number(attribute("max")),
    )
