"""Turn a scenario's quantities, limits and profiles into numbers in the FMU's units."""

import math
from pathlib import Path
from typing import Any

from orcloop.harness.errors import InputError
from orcloop.harness.fmi.archive import Variable
from orcloop.harness.fmi.plant import check_range
from orcloop.harness.scenario import Limit, Profile, Sine
from orcloop.harness.tables import read_table
from orcloop.harness.units import conversion, to_number


def resolve_seconds(quantity: float | str, *, may_be_zero: bool = False) -> float:
    """Return a length of time in seconds."""
    seconds = to_number(quantity, "s")
    if not 0 <= seconds < math.inf or (seconds == 0 and not may_be_zero):
        raise InputError(f"must be {'zero or more' if may_be_zero else 'above zero'}, not {seconds:g} s")
    return seconds


def resolve_level(quantity: float | str, variable: Variable) -> float:
    """Return a value in the variable's unit and range."""
    value = to_number(quantity, variable.unit, difference=variable.is_difference)
    check_range(variable, value)
    return value


def resolve_spread(quantity: float | str, variable: Variable) -> float:
    """Return the size of a change of the variable, such as a noise level."""
    value = to_number(quantity, variable.unit, difference=True)
    if value < 0:
        raise InputError("cannot be negative")
    return value


def resolve_limit(limit: Limit, variable: Variable) -> Limit:
    """Return limits in the variable's unit."""
    low, high = (None if x is None else resolve_level(x, variable) for x in (limit.min, limit.max))
    rate = None if limit.rate is None else to_number(limit.rate, variable.unit and f"({variable.unit})/s")
    if low is not None and high is not None and low > high:
        raise InputError(f"min {low:g} is above max {high:g}")
    if rate is not None and rate <= 0:
        raise InputError("rate must be above zero")
    return Limit(min=low, max=high, rate=rate)


def resolve_profile(profile: Profile, variable: Variable, *, difference: bool = False) -> Profile:
    """Return a profile as numbers in the variable's unit, with any file read into points."""

    def number(quantity: float | str, *, difference: bool = difference or variable.is_difference) -> float:
        if profile.unit and not isinstance(quantity, str):
            return float(conversion(profile.unit, variable.unit, difference=difference)(quantity))
        return to_number(quantity, variable.unit, difference=difference)

    points = None
    if profile.file:
        table = read_table(Path(profile.file))
        values = table.column(profile.column or variable.name)
        if profile.unit:
            values = conversion(profile.unit, variable.unit, difference=difference or variable.is_difference)(
                values
            )
        points = list(zip(table.column("time").tolist(), values.tolist(), strict=True))
    elif profile.points:
        points = [(to_number(time, "s"), number(value)) for time, value in profile.points]
    for (earlier, _), (later, _) in zip(points or [], (points or [])[1:], strict=False):
        if later < earlier:
            raise InputError(f"time runs backwards, from {earlier:g} to {later:g} s")
    return Profile(
        value=None if profile.value is None else number(profile.value),
        points=points,
        interpolation=profile.interpolation,
        sines=[
            Sine(
                amplitude=number(sine.amplitude, difference=True),
                period=resolve_seconds(sine.period),
                phase=sine.phase,
            )
            for sine in profile.sines
        ],
    )


def resolve_input(profile: Profile, variable: Variable) -> Profile:
    """Return a resolved profile that stays within the input's range."""
    resolved = resolve_profile(profile, variable)
    levels: list[Any] = [value for _, value in resolved.points or [(0, resolved.value)]]
    swing = sum(abs(sine.amplitude) for sine in resolved.sines)
    check_range(variable, min(levels) - swing)
    check_range(variable, max(levels) + swing)
    return resolved
