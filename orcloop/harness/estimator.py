"""A running estimator, in the loop or over a log."""

import math
from collections.abc import Collection, Mapping
from time import perf_counter

import numpy as np

from orcloop.controllers.law import LawController
from orcloop.harness.errors import RunError
from orcloop.harness.estimator_setup import Estimation
from orcloop.harness.profiles import Array


class Estimator:
    """Steps the filter once a sample, and keeps what it reports."""

    def __init__(self, estimation: Estimation, samples: int) -> None:
        self.seconds = 0.0
        self._estimation, self._filter = estimation, LawController(estimation.compiled_law)
        self._log = np.empty((samples, len(estimation.columns)))
        self._rows = 0
        self._before: Mapping[str, float] | None = None

    def step(
        self, time: float, signals: Mapping[str, float], actuators: Collection[str] = ()
    ) -> Mapping[str, float]:
        """Return the estimates of every output and state.

        The filter needs the inputs of the sample that has just ended. Those of `actuators` still hold
        now, since the controller has yet to act. The others are as they were read one sample ago.
        """
        started, estimation = perf_counter(), self._estimation
        before, self._before = self._before or signals, dict(signals)
        given = {name: signals[name] for name in estimation.measured}
        for name in estimation.model.inputs.names:
            given[name] = (signals if name in actuators else before)[name]
        estimates = self._filter.step(time, given)
        if not math.isfinite(sum(x for name, x in estimates.items() if not name.endswith("_innovation"))):
            raise RunError(
                f"the estimator diverged at {time:g} s. Its model may need a smaller "
                "estimator.integration_step, or the signals are far from what the model can explain."
            )
        self._log[self._rows] = [estimates[name] for name in estimation.columns]
        self._rows += 1
        self.seconds += perf_counter() - started
        return estimates

    def columns(self) -> dict[str, Array]:
        """Return the outputs' estimates and the innovations of all steps so far."""
        return dict(zip(self._estimation.columns, self._log[: self._rows].T, strict=True))
