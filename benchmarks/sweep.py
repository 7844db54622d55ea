"""A Monte Carlo study on two cores, beside the same on one."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import orcloop
from benchmarks.measure import Figure, Row, SkippedError, check, seconds, side_by_side
from benchmarks.stepping import drive, smooth_inputs

_SCENARIO = "kortrijk-noisy-source"
_CONTROLLERS = ["pi-superheat", "es-epsac-dither-04"]
_VARY = {"parameters.evaporator.area": "normal(16.18, 0.8)"}
_SEEDS = 50


def measure() -> Iterator[Row | Figure]:
    """Time the whole call, with the check of its cases and the start of its workers."""
    if not hasattr(os, "sched_getaffinity") or len(allowed := os.sched_getaffinity(0)) < 2:
        raise SkippedError("it needs two cores, and a system that can hold a process to one of them")
    tables: dict[int, Any] = {}

    def study(cores: int, seeds: int = _SEEDS, **overrides: float) -> None:
        # Workers inherit this. On one core, the caller's own work must share it with the runs.
        os.sched_setaffinity(0, sorted(allowed)[:cores])
        try:
            options: dict[str, Any] = {
                "seeds": seeds,
                "overrides": overrides,
                "jobs": cores,
                "progress": False,
            }
            table = orcloop.sweep(_SCENARIO, _CONTROLLERS, vary=_VARY, **options).table
        finally:
            os.sched_setaffinity(0, allowed)
        tables[cores] = table.drop(columns="controller_time_per_step")

    study(1, seeds=1)  # builds the plant, and identifies its model
    two, one = side_by_side(*(partial(seconds, partial(study, cores)) for cores in (2, 1)), rounds=3)
    cases = _SEEDS * len(_CONTROLLERS)
    is_same = tables[1].equals(tables[2]) and tables[1]["complete"].sum() == cases
    accuracy = check(is_same, "every case complete, and every score equal to the last digit")
    yield Row(
        f"A sweep of {cases} runs on two cores", two, "the same on one", one, accuracy, times_as_fast=1.7
    )

    yield _ceiling()

    few, many = (seconds(partial(study, 1, seeds, duration=1, warm_up=0)) for seeds in (1, 1 + 2 * _SEEDS))
    yield Figure(
        "A sweep's case of one sample, from its check to its row",
        f"{1e3 * (many - few) / (2 * cases):.0f} ms",
    )


def _ceiling() -> Figure:
    """Two cores that share a cache, or a host, do less than twice the work of one."""
    fmu, inputs = orcloop.build_fmu("Kortrijk"), smooth_inputs("Kortrijk", 20_000)

    def sample_time(processes: int) -> float:
        with ThreadPoolExecutor(processes) as pool:
            return (
                sum(time for time, _ in pool.map(drive, [fmu] * processes, [inputs] * processes)) / processes
            )

    alone, together = side_by_side(partial(sample_time, 1), partial(sample_time, 2), rounds=3)
    return Figure(
        "Two unrelated processes that step the plant", f"{2 * alone / together:.2f} times the work of one"
    )
