"""A Monte Carlo study on two cores, beside the same on one."""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import orcloop
from benchmarks.measure import Figure, Row, SkippedError, check, seconds, side_by_side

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

    few, many = (seconds(partial(study, 1, seeds, duration=1, warm_up=0)) for seeds in (1, 1 + 2 * _SEEDS))
    yield Figure(
        "A sweep's case of one sample, from its check to its row",
        f"{1e3 * (many - few) / (2 * cases):.0f} ms",
    )
