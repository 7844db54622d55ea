"""The plants' FMUs against the same Modelica, exported by OpenModelica with CVODE."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import orcloop
from benchmarks.measure import InaccurateError, Row, side_by_side
from benchmarks.stepping import Inputs, Run, drive, hard_inputs, require_omc, smooth_inputs, variant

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


class _Accurate(NamedTuple):
    tolerance: float
    error: float
    time: float


def measure() -> Iterator[Row]:
    """Yield a row for each plant, under smooth and under hard inputs."""
    require_omc()
    for plant, ranges in _RANGES.items():
        yield _row(plant, "smooth", smooth_inputs(plant, _DURATION))
        yield _row(plant, "hard", hard_inputs(ranges, _DURATION))


def _row(plant: str, kind: str, inputs: Inputs) -> Row:
    fmu = orcloop.build_fmu(plant)
    _, tight = drive(fmu, inputs, _TIGHT)

    def loosest(side: str, tolerances: Sequence[float], run: Callable[[float], Run]) -> _Accurate:
        for tolerance in tolerances:
            time, superheat = run(tolerance)
            error = float(np.abs(superheat - tight).max())
            outcome = "fails" if np.isnan(error) else f"{error:.3f} K off, {time * 1e3:.3g} ms a sample"
            print(f"  {plant}, {kind}, {side} at {tolerance:.0e}: {outcome}", file=sys.stderr)
            if error < _ACCURACY:
                return _Accurate(tolerance, error, time)
        raise InaccurateError(f"{plant}, {kind} inputs, {side} at {tolerance:.0e}: {outcome}")

    def run_peer(tolerance: float) -> Run:
        # CVODE's tolerance is fixed when the FMU is exported.
        experiment = f"annotation(experiment(Tolerance={tolerance}));"
        return drive(variant(plant, "", experiment, "openmodelica"), inputs)

    ours = loosest("orcloop", _OUR_TOLERANCES, lambda tolerance: drive(fmu, inputs, tolerance))
    peer = loosest("OpenModelica", _PEER_TOLERANCES, run_peer)  # takes up to minutes, so it runs once
    (time,) = side_by_side(lambda: drive(fmu, inputs, ours.tolerance)[0], rounds=3)
    accuracy = (
        f"superheat within {ours.error:.3f} K at a tolerance of {ours.tolerance:.0e}; "
        f"the peer's within {peer.error:.3f} K at {peer.tolerance:.0e}"
    )
    return Row(f"{plant}, {kind} inputs, a sample", time, "OpenModelica", peer.time, accuracy, 15)
