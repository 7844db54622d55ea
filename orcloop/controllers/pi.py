"""PI control in velocity form."""

import casadi as ca
from pydantic import PositiveFloat

from orcloop.controllers.design import Settings
from orcloop.controllers.law import LawBuilder


class PiTuning(Settings):
    """u = gain (e + integral of e / integral_time), with e = set-point - measurement."""

    gain: float
    integral_time: PositiveFloat


def pi_move(law: LawBuilder, name: str, tuning: PiTuning, error: ca.SX) -> ca.SX:
    """Return the change of the actuator in this step.

    The actuator itself is the integrator, so saturation winds nothing up, and switching between
    several PI controllers causes no bump.
    """
    gain = law.parameter(f"{name}.gain", tuning.gain)
    integral_time = law.parameter(f"{name}.integral_time", tuning.integral_time)
    return gain * (error - law.previous(error) + law.sample_time / integral_time * error)
