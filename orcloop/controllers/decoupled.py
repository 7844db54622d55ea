"""Single loops behind a static decoupler: the LADRC of Zhang et al. (2012), and PI control as its rival."""

from abc import abstractmethod
from typing import Annotated, Self

import casadi as ca
import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from orcloop.controllers.design import Actuator, Design, Strategy
from orcloop.controllers.ladrc import input_gain, ladrc, trajectory
from orcloop.controllers.lag_model import LagModel
from orcloop.controllers.law import LawBuilder
from orcloop.controllers.pi import PiTuning, pi_move


class _Decoupled(Strategy):
    """Every setting is a list with one entry for each loop."""

    controlled: tuple[str, ...] = Field(
        default=("expander_power", "evaporating_pressure", "evaporator_outlet_temperature"), min_length=1
    )
    actuators: tuple[str, ...] = ("throttle", "pump_speed", "source_flow")
    reference_bandwidths: tuple[PositiveFloat, ...] = (0.652, 0.183, 0.136)
    """In rad/s. A set-point passes through lags of this bandwidth to become the desired trajectory."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, values in self:
            if len(values) != len(self.controlled):
                raise ValueError(
                    f"{name} needs {len(self.controlled)} entries, one for each loop, not {len(values)}"
                )
        if len({*self.controlled, *self.actuators}) < 2 * len(self.controlled):
            raise ValueError("a signal is named twice in controlled and actuators")
        return self

    def write(self, law: LawBuilder, design: Design) -> None:
        data = design.excite(self.actuators, self.controlled)
        swings = [data[name] - data[name].mean() for name in self.actuators]
        model = LagModel.fit(swings, [data[name] for name in self.controlled], design.sample_time)
        actuators = [Actuator.of(law, design, name) for name in self.actuators]
        # Each loop's input counts in the unit of its output: it is the change that it will cause at rest.
        last = ca.vertcat(*(actuator.last for actuator in actuators))
        applied = ca.DM(model.steady_gain) @ (last - law.state(last))
        moves = [self.move(law, model, k, applied[k]) for k in range(len(actuators))]
        wanted = last + ca.DM(model.decoupler()) @ ca.vertcat(*moves)
        for k, actuator in enumerate(actuators):
            law.command(actuator.name, actuator.limited(wanted[k]))

    def desired(self, law: LawBuilder, loop: int, lags: int) -> list[ca.SX]:
        name = self.controlled[loop]
        bandwidth = law.parameter(f"{name}.reference_bandwidth", self.reference_bandwidths[loop])
        return trajectory(law, law.signal(f"{name}_setpoint"), law.signal(name), bandwidth, lags)

    @abstractmethod
    def move(self, law: LawBuilder, model: LagModel, loop: int, applied: ca.SX) -> ca.SX: ...


class Ladrc(_Decoupled):
    """Linear active disturbance rejection control of several loops, behind a static decoupler."""

    orders: tuple[Annotated[int, Field(ge=1, le=8)], ...] = (1, 2, 2)
    bandwidths: tuple[PositiveFloat, ...] = (2.5, 0.63, 0.232)
    observer_bandwidths: tuple[PositiveFloat, ...] = (10, 2.52, 0.928)
    b0_factors: tuple[PositiveFloat, ...] = (2.45, 12.9, 6.31)
    """b0 over the value from identification."""

    def move(self, law: LawBuilder, model: LagModel, loop: int, applied: ca.SX) -> ca.SX:
        """Write steps 4 to 6 of section 4.3."""
        name, order = self.controlled[loop], self.orders[loop]
        times = np.arange(law.sample_time, 10 * model.times[-1], law.sample_time)
        b0 = input_gain(times, model.decoupled_step(loop, times), order)
        wanted = ladrc(
            law,
            law.signal(name),
            applied,
            self.desired(law, loop, order + 1),
            law.parameter(f"{name}.b0_factor", self.b0_factors[loop]) * b0,
            law.parameter(f"{name}.bandwidth", self.bandwidths[loop]),
            law.parameter(f"{name}.observer_bandwidth", self.observer_bandwidths[loop]),
        )
        return wanted - applied


class PiDecoupled(_Decoupled):
    """PI control of several loops, behind the same static decoupler as ladrc."""

    reference_bandwidths: tuple[PositiveFloat, ...] = (0.814, 0.185, 0.084)
    gains: tuple[NonNegativeFloat, ...] = (1.85, 4.39, 2.95)
    """Without unit, since every decoupled loop has a steady gain of 1."""
    integral_times: tuple[PositiveFloat, ...] = (0.581, 8.6, 5.56)

    def move(self, law: LawBuilder, model: LagModel, loop: int, applied: ca.SX) -> ca.SX:
        """Write one PI controller."""
        name = self.controlled[loop]
        tuning = PiTuning(gain=self.gains[loop], integral_time=self.integral_times[loop])
        return pi_move(law, name, tuning, self.desired(law, loop, 2)[0] - law.signal(name))
