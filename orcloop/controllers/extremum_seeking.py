"""Perturbation-based extremum seeking (Hernandez et al. 2016, eqs. 5 to 7)."""

import casadi as ca
from pydantic import NonNegativeFloat, PositiveFloat

from orcloop.controllers.design import Settings
from orcloop.controllers.law import LawBuilder, clamp


class SeekingTuning(Settings):
    """The first five values are the paper's, which act on scaled signals: it gives no units."""

    gain: NonNegativeFloat = 1 / 38
    dither_amplitude: NonNegativeFloat = 0.05
    dither_frequency: PositiveFloat = 0.06
    low_pass: PositiveFloat = 0.02
    high_pass: PositiveFloat = 0.1
    objective: str = "expander_power"
    objective_scale: PositiveFloat = 10.0
    """The change of the objective that counts as 1."""
    reference_scale: PositiveFloat = 20.0
    """The change of the reference that counts as 1."""
    largest_lead: PositiveFloat = 3.0
    """Anti-windup: how far the estimate may be from the value that the plant has reached."""


def seek_maximum(law: LawBuilder, tuning: SeekingTuning, reached: ca.SX) -> ca.SX:
    """Return the reference that climbs the objective, starting from the value `reached` now."""
    tuned = {name: law.parameter(f"es.{name}", value) for name, value in tuning if name != "objective"}
    objective = law.signal(tuning.objective) / tuned["objective_scale"]
    dither = tuned["dither_amplitude"] * ca.sin(tuned["dither_frequency"] * law.time)

    high_passed = objective - _low_pass(law, objective, tuned["high_pass"], start=objective)
    gradient = _low_pass(law, high_passed * dither, tuned["low_pass"], start=0)  # eq. 6

    estimate = law.state(reached)
    climbed = estimate + tuned["reference_scale"] * tuned["gain"] * gradient * law.sample_time  # eq. 7
    law.update(estimate, clamp(climbed, reached - tuned["largest_lead"], reached + tuned["largest_lead"]))
    return estimate + tuned["reference_scale"] * dither  # eq. 5


def _low_pass(law: LawBuilder, value: ca.SX, frequency: ca.SX, start: ca.SX | float) -> ca.SX:
    """frequency/(s + frequency), exact for a value that is held over the sample."""
    state = law.state(start)
    law.update(state, value + ca.exp(-frequency * law.sample_time) * (state - value))
    return state
