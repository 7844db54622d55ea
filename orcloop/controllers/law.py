"""A controller as one pure step, (time, state, signals, parameters) -> (state, commands)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np


@dataclass(frozen=True)
class Law:
    """A control law in CasADi functions, which Python runs and which can be emitted as C."""

    signals: tuple[str, ...]
    commands: tuple[str, ...]
    parameters: dict[str, float]
    start: ca.Function
    """(time, signals, parameters) -> the state in which the first step causes no bump."""
    step: ca.Function
    diagnostics: dict[str, slice] = field(default_factory=dict)
    """Parts of the state that are there to be looked at."""


class LawBuilder:
    """Collects the symbols and equations of a law, so that its parts can be written separately."""

    def __init__(self, sample_time: float) -> None:
        self.sample_time = sample_time
        self.time = ca.SX.sym("time")
        self._signals: dict[str, ca.SX] = {}
        self._parameters: dict[str, tuple[ca.SX, float]] = {}
        self._states: list[ca.SX] = []
        self._starts: list[ca.SX] = []
        self._updates: dict[int, ca.SX] = {}
        self._commands: dict[str, ca.SX] = {}
        self._diagnostics: dict[str, slice] = {}

    def signal(self, name: str) -> ca.SX:
        """Return a measurement, a set-point or an input as last applied."""
        return self._signals.setdefault(name, ca.SX.sym(name))

    def parameter(self, name: str, value: float) -> ca.SX:
        """Return a tuning value that can change without designing the law again."""
        return self._parameters.setdefault(name, (ca.SX.sym(name), value))[0]

    def state(self, start: ca.SX | float) -> ca.SX:
        """Return a new state. Its start may use signals, parameters and earlier states."""
        self._starts.append(ca.densify(ca.SX(start)))
        self._states.append(ca.SX.sym("state", self._starts[-1].numel()))
        return self._states[-1]

    def update(self, state: ca.SX, value: ca.SX) -> None:
        """Give a state its value for the next step. Without an update it keeps its start."""
        self._updates[id(state)] = value

    def previous(self, value: ca.SX) -> ca.SX:
        """Return a value as it was one step ago; at the first step, the value itself."""
        state = self.state(value)
        self.update(state, value)
        return state

    def command(self, name: str, value: ca.SX) -> None:
        """Return a value to the loop: an input of the plant, or a `<name>_setpoint` to log."""
        self._commands[name] = value

    def diagnostic(self, name: str, values: ca.SX) -> None:
        """Keep a vector of this step for the report."""
        first = sum(state.numel() for state in self._states)
        self._diagnostics[name] = slice(first, first + values.numel())
        self.update(self.state(ca.SX.zeros(values.numel())), values)

    def finish(self) -> Law:
        """Return the law."""
        signals = _stack(list(self._signals.values()))
        parameters = _stack([symbol for symbol, _ in self._parameters.values()])
        states = _stack(self._states)
        updated = _stack([self._updates.get(id(state), state) for state in self._states])
        start = states
        if self._states:
            start = ca.substitute_inplace(
                states.nonzeros(), _stack(self._starts).nonzeros(), [states], False
            )[1][0]
        return Law(
            signals=tuple(self._signals),
            commands=tuple(self._commands),
            parameters={name: value for name, (_, value) in self._parameters.items()},
            start=ca.Function("start", [self.time, signals, parameters], [start]),
            step=ca.Function(
                "step",
                [self.time, states, signals, parameters],
                [updated, _stack(list(self._commands.values()))],
            ),
            diagnostics=self._diagnostics,
        )


class LawController:
    """Runs a law behind the `step` method that the loop expects of any controller."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self._time, self._signals = np.zeros(1), np.zeros(len(law.signals))
        self._state, self._next_state = np.zeros((2, law.step.numel_in(1)))
        self._parameters = np.array(list(law.parameters.values()), dtype=float)
        self._commands = np.zeros(len(law.commands))
        self._started = False
        # Evaluating into fixed buffers is ten times as fast as an ordinary call.
        self._buffer, self._evaluate = law.step.buffer()
        for k, array in enumerate((self._time, self._state, self._signals, self._parameters)):
            self._buffer.set_arg(k, array.data)
        for k, array in enumerate((self._next_state, self._commands)):
            self._buffer.set_res(k, array.data)

    def step(self, time: float, signals: Mapping[str, float]) -> Mapping[str, float]:
        """Return the commands for one sample."""
        self._time[0] = time
        self._signals[:] = [signals[name] for name in self.law.signals]
        if not self._started:
            self._state[:] = self.law.start(time, self._signals, self._parameters).nonzeros()
            self._started = True
        self._evaluate()
        if self._buffer.ret():
            raise ArithmeticError("its optimisation failed")
        self._state[:] = self._next_state
        return dict(zip(self.law.commands, self._commands.tolist(), strict=True))

    def diagnostics(self) -> dict[str, list[float]]:
        """Return the law's diagnostics of the last step."""
        return {name: self._state[part].tolist() for name, part in self.law.diagnostics.items()}


def clamp(value: ca.SX, low: ca.SX | float, high: ca.SX | float) -> ca.SX:
    """Return a value limited to a range."""
    return ca.fmin(ca.fmax(value, low), high)


def _stack(items: Sequence[ca.SX]) -> ca.SX:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *items))
