"""How time and memory grow with the number of cells, and with the duration."""

import tracemalloc
from collections.abc import Iterator

import numpy as np

import orcloop
from benchmarks.measure import Figure, Row, check, seconds, side_by_side
from benchmarks.stepping import drive, smooth_inputs, variant

_HOUR = 3600


def measure() -> Iterator[Row | Figure]:
    """Yield the time for ten times the cells, then the time and memory for ten times the duration."""
    yield _cells()
    yield from _duration()


def _cells() -> Row:
    inputs = smooth_inputs("Kortrijk", 600)
    fmus = variant("Kortrijk", "(cells=200)"), orcloop.build_fmu("Kortrijk")
    error = max(np.abs(drive(fmu, inputs)[1] - drive(fmu, inputs, 1e-7)[1]).max() for fmu in fmus)
    accuracy = check(error < 0.1, f"superheat of each within {error:.3f} K of its tight run")
    many, few = side_by_side(lambda: drive(fmus[0], inputs)[0], lambda: drive(fmus[1], inputs)[0], rounds=3)
    return Row("Kortrijk with 200 cells, smooth inputs, a sample", many, "20 cells", few, accuracy, None, 15)


def _duration() -> Iterator[Row | Figure]:
    def run(hours: int) -> orcloop.Result:
        # A source that never settles, so that each hour is as much work as the first.
        source = {"value": "110 degC", "sines": [{"amplitude": 5, "period": 600}]}
        overrides = {"duration": hours * _HOUR, "warm_up": 0, "inputs.source_temperature": source}
        return orcloop.run("kortrijk-heat-ramp", "es-epsac", overrides=overrides)

    def memory(hours: int) -> tuple[int, int]:
        tracemalloc.start()
        try:
            return run(hours).timeseries.size * 8, tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    first, whole = run(1).timeseries, run(10).timeseries
    accuracy = check(first.equals(whole[: len(first)]), "the first hour is equal")
    long, short = side_by_side(lambda: seconds(lambda: run(10)), lambda: seconds(lambda: run(1)), rounds=3)
    yield Row("Ten hours under `es-epsac`", long, "one hour", short, accuracy, None, 11)

    # From two lengths at which the run, not the loading of the FMU, sets the peak.
    logged, peak = np.subtract(memory(100), memory(10)) / 1e6
    yield Figure(
        "Peak memory from 10 to 100 hours", f"{peak:.0f} MB more, of which {logged:.0f} MB are the columns"
    )
