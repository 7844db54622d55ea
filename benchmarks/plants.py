"""The plants' FMUs against the same Modelica, exported by OpenModelica with CVODE."""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

import orcloop
from benchmarks.measure import InaccurateError, Row, side_by_side
from benchmarks.stepping import Array, Inputs, drive, hard_inputs, require_omc, smooth_inputs, variant

_DURATION = 200  # s
_ACCURACY = 0.1  # K of superheat
_TIGHT = 1e-8
# Each side takes the first that is accurate enough. Ours starts at its default; the peer may be looser.
_OUR_TOLERANCES = (1e-4, 1e-5, 1e-6)
_PEER_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
# Those of the plants' random-step tests.
_RANGES = {
    "Kortrijk": {
        "pump_speed": (1300, 2100),
        "source_temperature": (363.15, 398.15),
        "source_flow": (0.5, 1.5),
        "sink_temperature": (283.15, 298.15),
        "sink_flow": (1.5, 4),
    },
    "Geothermal": {
        "pump_speed": (200, 1100),
        "expander_speed": (800, 3500),
        "source_temperature": (363, 413),
        "source_flow": (0.3, 2),
        "sink_temperature": (280, 298),
        "sink_valve": (0.3, 1.0),
    },
}


def measure() -> Iterator[Row]:
    """Yield a row for each plant, under smooth and under hard inputs."""
    require_omc()
    for plant, ranges in _RANGES.items():
        yield _row(plant, "smooth", smooth_inputs(plant, _DURATION))
        yield _row(plant, "hard", hard_inputs(ranges, _DURATION))


def _row(plant: str, kind: str, inputs: Inputs) -> Row:
    fmu = orcloop.build_fmu(plant)

    def exported(tolerance: float) -> Path:
        # CVODE's tolerance is fixed when the FMU is exported.
        return variant(plant, "", f"annotation(experiment(Tolerance={tolerance}));", "openmodelica")

    _, tight = drive(fmu, inputs, _TIGHT)
    ours, our_error = _loosest(_OUR_TOLERANCES, lambda tolerance: drive(fmu, inputs, tolerance)[1], tight)
    theirs, their_error = _loosest(_PEER_TOLERANCES, lambda t: drive(exported(t), inputs)[1], tight)
    our_time, their_time = side_by_side(
        lambda: drive(fmu, inputs, ours)[0], lambda: drive(exported(theirs), inputs)[0], rounds=3
    )
    accuracy = f"superheat within {our_error:.3f} K at {ours:.0e}; peer {their_error:.3f} K at {theirs:.0e}"
    return Row(f"{plant}, {kind} inputs, a sample", our_time, "OpenModelica", their_time, accuracy, 15)


def _loosest(tolerances: Sequence[float], run: Callable[[float], Array], tight: Array) -> tuple[float, float]:
    for tolerance in tolerances:
        error = float(np.abs(run(tolerance) - tight).max())
        print(f"  at a tolerance of {tolerance:.0e}, superheat is {error:.3f} K off", file=sys.stderr)
        if error < _ACCURACY:
            return tolerance, error
    raise InaccurateError(f"superheat is {error:.2f} K off a tight run at a tolerance of {tolerance:.0e}")
