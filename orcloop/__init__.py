"""Closed-loop control studies of organic Rankine cycle plants.

The names in `__all__` are the public interface. Everything in the subpackages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orcloop.controllers.linear_model import LinearModel
    from orcloop.harness.build.builder import build_fmu
    from orcloop.harness.build.fluids import generate_fluid
    from orcloop.harness.commands import catalogue, compare, identify, run
    from orcloop.harness.errors import InputError, RunError
    from orcloop.harness.estimate import estimate
    from orcloop.harness.export.command import export
    from orcloop.harness.fmi.plant import Plant
    from orcloop.harness.reproduce.command import reproduce
    from orcloop.harness.reproduce.reproduction import Reproduction
    from orcloop.harness.result import Comparison, Result, load_result
    from orcloop.harness.simulate import simulate
    from orcloop.harness.sweep.command import sweep
    from orcloop.harness.sweep.result import Sweep, load_sweep

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "InputError",
    "LinearModel",
    "Plant",
    "Reproduction",
    "Result",
    "RunError",
    "Sweep",
    "build_fmu",
    "catalogue",
    "compare",
    "estimate",
    "export",
    "generate_fluid",
    "identify",
    "load_result",
    "load_sweep",
    "reproduce",
    "run",
    "simulate",
    "sweep",
]

# Imported on first use: the numerical libraries take a second to load.
_HOMES = {
    "controllers.linear_model": ("LinearModel",),
    "harness.build.builder": ("build_fmu",),
    "harness.build.fluids": ("generate_fluid",),
    "harness.commands": ("catalogue", "compare", "identify", "run"),
    "harness.errors": ("InputError", "RunError"),
    "harness.estimate": ("estimate",),
    "harness.export.command": ("export",),
    "harness.fmi.plant": ("Plant",),
    "harness.result": ("Comparison", "Result", "load_result"),
    "harness.reproduce.command": ("reproduce",),
    "harness.reproduce.reproduction": ("Reproduction",),
    "harness.simulate": ("simulate",),
    "harness.sweep.command": ("sweep",),
    "harness.sweep.result": ("Sweep", "load_sweep"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module 'orcloop' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
