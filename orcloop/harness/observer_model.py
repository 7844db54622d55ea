"""Read a Modelica model as the state-space model that an estimator works on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import casadi as ca
import numpy as np

from orcloop.controllers.state_model import StateModel, Vector
from orcloop.harness.build.causalise import ExplicitModel, causalise, inline_calls
from orcloop.harness.build.flat import Variable, column
from orcloop.harness.build.library import modelica_files
from orcloop.harness.build.own_models import locate_model
from orcloop.harness.build.rumoca_reader import read_model
from orcloop.harness.cache import digest
from orcloop.harness.errors import InputError
from orcloop.harness.fmi.archive import Variable as Declared


@dataclass(frozen=True)
class Observer:
    """A translated Modelica model, whose parameters are still open."""

    explicit: ExplicitModel

    def having(self, kind: str) -> dict[str, Variable]:
        """Return the states, inputs, parameters or outputs by name."""
        return {
            v.name: v
            for v in self.explicit.flat.variables
            if v.role == kind or (kind == "output" and v.is_output)
        }

    def declared(self, kind: str) -> dict[str, Declared]:
        """Return the same with their units and ranges, in the form in which an FMU declares them."""
        return {
            name: Declared(
                name, 0, kind, True, v.unit, name == "superheat", v.description, None, v.minimum, v.maximum
            )
            for name, v in self.having(kind).items()
        }

    def state_model(self, parameters: Mapping[str, float], free: Sequence[str] = ()) -> StateModel:
        """Put values in for the parameters. Those in `free` become further inputs, as a fit needs them."""
        explicit, declared = self.explicit, self.having("parameter")
        states, outputs = list(self.having("state").values()), self.having("output")
        inputs = [*self.having("input").values(), *(declared[name] for name in free)]
        solved = dict(zip(self.having("algebraic"), explicit.algebraics.nonzeros(), strict=True))
        observed = column([solved.get(name, variable.value) for name, variable in outputs.items()])

        def settled(expressions: ca.SX, open_names: Sequence[str] = ()) -> ca.SX:
            chosen = {name: variable for name, variable in declared.items() if name not in open_names}
            values = [ca.SX(parameters.get(name, variable.start)) for name, variable in chosen.items()]
            return ca.substitute(expressions, _values(list(chosen.values())), column(values))

        def function(name: str, expressions: ca.SX) -> ca.Function:
            expressions = settled(inline_calls(expressions, explicit.calls), free)
            if ca.depends_on(expressions, explicit.flat.time):
                raise InputError(f"{explicit.flat.name} depends on time, which an observer model must not")
            return ca.Function(name, [_values(states), _values(inputs)], [expressions], {"cse": True})

        input_starts = settled(column([variable.start for variable in inputs]))
        state_starts = ca.substitute(settled(explicit.initial_states), _values(inputs), input_starts)
        return StateModel(
            states=_vector(states, state_starts),
            inputs=_vector(inputs, input_starts),
            outputs=tuple(outputs),
            derivatives=function("derivatives", explicit.derivatives),
            observe=function("observe", observed),
        )


def read_observer(model: str) -> Observer:
    """Translate a model of the library, or a user's FILE.mo[:Name]."""
    name, sources = locate_model(model)
    observer = _translated(name, tuple(sources), digest(modelica_files(sources)))
    for kind in ("state", "output"):
        if not observer.having(kind):
            raise InputError(f"{name} has no {kind}, so there is nothing to estimate")
    return observer


@lru_cache(maxsize=8)
def _translated(name: str, sources: tuple[Path, ...], _content: str) -> Observer:
    return Observer(causalise(read_model(name, sources)))


def _values(variables: Sequence[Variable]) -> ca.SX:
    return column([variable.value for variable in variables])


def _vector(variables: Sequence[Variable], start: ca.SX) -> Vector:
    return Vector(
        names=tuple(v.name for v in variables),
        start=ca.evalf(start).full().ravel(),
        nominal=np.array([abs(v.nominal or 1.0) for v in variables]),
        minimum=np.array([-math.inf if v.minimum is None else v.minimum for v in variables]),
        maximum=np.array([math.inf if v.maximum is None else v.maximum for v in variables]),
    )
