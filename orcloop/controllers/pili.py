"""The controllers of the geothermal rig of Pili et al.: its own PI loops, and the LQI that it aims at."""

from collections.abc import Iterable, Sequence

import casadi as ca
import numpy as np
from pydantic import Field, PositiveFloat

from orcloop.controllers.design import Actuator, Design, Strategy
from orcloop.controllers.law import LawBuilder
from orcloop.controllers.lqi import lqi_gain, sampled
from orcloop.controllers.pi import PiTuning, pi_move
from orcloop.controllers.state_model import Array, StateModel

_GEOTHERMAL_SCALES = {
    "superheat": 1.0,
    "evaporating_pressure": 30500.0,
    "pump_speed": 26.7,
    "expander_speed": 20.7,
}


class Loop(PiTuning):
    """A PI loop. The rig's have no feedforward."""

    feedforward: float = 0.0
    """The actuator's move per change of the source flow."""


class PiRig(Strategy):
    """Single PI loops: the pump holds the superheat, and the expander the evaporating pressure."""

    superheat: Loop = Loop(gain=-12.3, integral_time=2.85)
    pressure: Loop = Loop(gain=-4.42e-4, integral_time=0.5)
    condenser: Loop | None = None
    """If given, the cooling-water valve holds the condensing pressure."""

    def write(self, law: LawBuilder, design: Design) -> None:
        """Write the loops of the paper's section 2."""
        for name, loop, moved, held in (
            ("superheat", self.superheat, "pump_speed", "superheat"),
            ("pressure", self.pressure, "expander_speed", "evaporating_pressure"),
            ("condenser", self.condenser, "sink_valve", "condensing_pressure"),
        ):
            if loop is None:
                continue
            actuator = Actuator.of(law, design, moved)
            move = pi_move(law, name, loop, law.signal(f"{held}_setpoint") - law.signal(held))
            if loop.feedforward:
                move += law.parameter(f"{name}.feedforward", loop.feedforward) * _change(law, ["source_flow"])
            law.command(moved, actuator.limited(actuator.last + move))


class Lqi(Strategy):
    """Linear quadratic integral control on the estimator's state, with pump and expander together."""

    actuators: tuple[str, ...] = Field(default=("pump_speed", "expander_speed"), min_length=1)
    controlled: tuple[str, ...] = Field(default=("superheat", "evaporating_pressure"), min_length=1)
    disturbances: tuple[str, ...] = ("source_flow",)
    """Measured inputs of the estimator's model, whose changes are fed forward."""
    scales: dict[str, PositiveFloat] = Field(default_factory=dict)
    """For each actuator and controlled signal, a departure that costs as much as any of the others."""
    integral_time: PositiveFloat = 9.04
    """An error that has lasted this long costs as much again through its integral."""
    at: dict[str, float] = Field(default_factory=dict)
    """Inputs of the model at which it is linearised, where they differ from its start values."""

    def write(self, law: LawBuilder, design: Design) -> None:
        """Write the law in velocity form: the actuators are the integrators, so nothing winds up.

        The state is the estimator's, but the errors are measured, so an error of the model leaves no offset.
        """
        model = design.observer
        if model is None:
            raise ValueError("it feeds back an estimated state, so the scenario needs an [estimator] table")
        gain = ca.DM(self.gain(model, design.sample_time))
        states = _change(law, [f"{name}_estimate" for name in model.states.names])
        errors = [law.signal(name) - law.signal(f"{name}_setpoint") for name in self.controlled]
        moves = -gain @ ca.vertcat(states, *errors, _change(law, self.disturbances))
        for k, name in enumerate(self.actuators):
            actuator = Actuator.of(law, design, name)
            law.command(name, actuator.limited(actuator.last + moves[k]))

    def gain(self, model: StateModel, sample_time: float) -> Array:
        """Return K of Δu = -K [Δx, e, Δd], in the model's units."""
        if len(self.controlled) != len(self.actuators):
            raise ValueError("it needs as many actuators as controlled signals")
        given = _rows([*self.actuators, *self.disturbances], model.inputs.names, "input")
        held = _rows(self.controlled, model.outputs, "output")
        point = model.inputs.start.copy()
        point[_rows(self.at, model.inputs.names, "input")] = list(self.at.values())
        for name, value, low, high in zip(
            model.inputs.names, point, model.inputs.minimum, model.inputs.maximum, strict=True
        ):
            if not low <= value <= high:
                raise ValueError(f"at.{name} is {value:g}, outside the model's range of {low:g} to {high:g}")
        # In units of the scales every weight is 1, and the Riccati equation is well conditioned.
        x, (u, y) = model.states.nominal, self._scales()
        w = np.r_[u, np.ones(len(self.disturbances))]
        A, B, C, D = model.linearise(model.rest(point), point)
        A, B = sampled(A * x / x[:, None], B[:, given] * w / x[:, None], sample_time)
        C, D = C[held] * x / y[:, None], D[held][:, given] * w / y[:, None]
        scaled = lqi_gain(A, B, C, D, u.size, sample_time / self.integral_time)
        return np.asarray(u[:, None] * scaled / np.r_[x, y, w[u.size :]])

    def _scales(self) -> tuple[Array, Array]:
        names, scales = (*self.actuators, *self.controlled), _GEOTHERMAL_SCALES | self.scales
        for name in self.scales:
            if name not in names:
                raise ValueError(f"scales.{name} is for none of its signals: {', '.join(names)}")
        for name in names:
            if name not in scales:
                raise ValueError(f"it needs scales.{name}")
        u, y = (np.array([scales[name] for name in group]) for group in (self.actuators, self.controlled))
        return u, y


def _change(law: LawBuilder, names: Sequence[str]) -> ca.SX:
    values = ca.vertcat(ca.SX(0, 1), *map(law.signal, names))
    return values - law.previous(values) if names else values


def _rows(names: Iterable[str], known: Sequence[str], kind: str) -> list[int]:
    for name in names:
        if name not in known:
            raise ValueError(f"the estimator's model has no {kind} named '{name}', only {', '.join(known)}")
    return [known.index(name) for name in names]
