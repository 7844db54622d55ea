"""The state estimator of Pili et al., section 4, as one pure step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from orcloop.controllers.law import Law
from orcloop.controllers.state_model import StateModel, array_name
from orcloop.controllers.unscented import Unscented


@dataclass(frozen=True)
class Ukf:
    """An unscented Kalman filter on a model. A state goes by its own name or by its array's."""

    measurement_noise: Mapping[str, float]
    """The outputs that are measured, each with its standard deviation."""
    input_smoothing: Mapping[str, float]
    """Time constants of low-pass filters on inputs, whose noise the model would take for real changes."""
    process_noise: Mapping[str, float]
    """The standard deviation by which a state wanders from the model in one second."""
    start_std: Mapping[str, float]
    start_offset: Mapping[str, float]
    settling_time: float
    """How long the model runs on the first inputs to give the first estimate."""
    integration_step: float
    unscented: Unscented

    def law(self, model: StateModel, sample_time: float) -> Law:
        """Return the filter as a law.

        Its signals are the model's inputs as they were over the sample that has just ended, then the
        measurements at its end. An input that is not a number keeps its last value; such a measurement is
        skipped. Its commands are each output's and state's `_estimate` and `_estimate_std`, and each
        measurement's `_innovation`. The noises and the start are parameters.
        """
        size, states, measured = len(model.states.names), model.states, list(self.measurement_noise)
        values = self.parameters(model)
        time, parameters = ca.MX.sym("time"), ca.MX.sym("parameters", len(values))
        signals = ca.MX.sym("signals", len(model.inputs.names) + len(measured))
        given, measurements = signals[: len(model.inputs.names), 0], signals[len(model.inputs.names) :, 0]
        symbols = dict(zip(values, ca.vertsplit(parameters), strict=True))

        def by_state(table: str) -> ca.MX:
            keys = [(f"{table}.{name}", f"{table}.{array_name(name)}") for name in states.names]
            return ca.vertcat(*(symbols.get(own, symbols.get(array, ca.MX(0))) for own, array in keys))

        def known_inputs(last: ca.MX) -> ca.MX:
            return model.inputs.clamp(ca.if_else(ca.fabs(given) < ca.inf, given, last))

        sample, routines = model.transition(sample_time, self.integration_step), self.unscented.routines
        settling = replace(sample, count=sample.count * round(self.settling_time / sample_time))
        transition, observe, settle = routines.over_columns(
            [(sample, 2 * size + 1), (model.observe_within_ranges(), 2 * size + 1), (settling, 1)]
        )
        inputs = known_inputs(ca.MX(model.inputs.start))
        state = settle(states.start, inputs)
        start = _pack(0, inputs, state + by_state("start_offset"), ca.diag(by_state("start_std") ** 2))

        memory = ca.MX.sym("memory", start.numel())
        started, last, state, flat = ca.vertsplit(
            memory, np.cumsum([0, 1, inputs.numel(), size, size**2]).tolist()
        )
        lags = [self.input_smoothing.get(name, 0) for name in model.inputs.names]
        kept = ca.DM([math.exp(-sample_time / lag) if lag else 0 for lag in lags])
        inputs, covariance = kept * last + (1 - kept) * known_inputs(last), ca.reshape(flat, size, size)
        noise = ca.diag(sample_time * by_state("process_noise") ** 2)
        predicted = self.unscented.predict(transition, state, covariance, inputs, noise)
        # No time has passed before the first sample.
        state, covariance = (
            ca.if_else(started, *pair) for pair in zip(predicted, (state, covariance), strict=True)
        )
        readings = {
            model.outputs.index(name): (measurements[k], symbols[f"measurement_noise.{name}"] ** 2)
            for k, name in enumerate(measured)
        }
        now = self.unscented.correct(observe, state, covariance, inputs, readings)
        state = states.clamp(now.state)

        # A state that is also an output is reported once.
        rows = [k for k, name in enumerate(states.names) if name not in model.outputs]
        names = [*model.outputs, *(states.names[k] for k in rows)]
        variances = ca.vertcat(now.output_variances, ca.fmax(ca.diag(now.covariance), 0)[rows, 0])
        results = ca.vertcat(now.outputs, state[rows, 0], ca.sqrt(variances), now.innovations)
        return Law(
            signals=(*model.inputs.names, *measured),
            commands=(
                *(f"{name}_{kind}" for kind in ("estimate", "estimate_std") for name in names),
                *(f"{name}_innovation" for name in measured),
            ),
            parameters=values,
            start=ca.Function("start", [time, signals, parameters], [start]),
            step=ca.Function(
                "step",
                [time, memory, signals, parameters],
                [_pack(1, inputs, state, now.covariance), ca.densify(results)],
            ),
            c_files=routines.c_files,
        )

    def parameters(self, model: StateModel) -> dict[str, float]:
        """Return the values that can change without writing the law again."""
        values = {f"measurement_noise.{name}": value for name, value in self.measurement_noise.items()}
        for table in ("process_noise", "start_std", "start_offset"):
            arrays = dict.fromkeys(map(array_name, model.states.names), 0.0)
            values |= {
                f"{table}.{name}": value for name, value in (arrays | dict(getattr(self, table))).items()
            }
        return values


def _pack(started: int, inputs: ca.MX, state: ca.MX, covariance: ca.MX) -> ca.MX:
    return ca.densify(ca.vertcat(started, inputs, state, ca.vec(covariance)))
