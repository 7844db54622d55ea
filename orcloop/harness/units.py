"""Quantities as users write them, and as reports show them."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from orcloop.harness.errors import InputError

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


@dataclass(frozen=True)
class Conversion:
    """value * factor + offset, in `unit`."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Any) -> Any:
        """Convert a number or an array."""
        return value * self.factor + self.offset


_ENGINEERING = {
    "K": Conversion("°C", offset=-273.15),
    "Pa": Conversion("bar", 1e-5),
    "W": Conversion("kW", 1e-3),
    "J": Conversion("kWh", 1 / 3.6e6),
    "rev/min": Conversion("rpm"),
    "1": Conversion(""),
}


def for_display(unit: str | None, *, difference: bool = False) -> Conversion:
    """Return the conversion to the unit that engineers read."""
    if unit == "K" and difference:
        return Conversion("K")
    return _ENGINEERING.get(unit or "", Conversion(unit or ""))


def to_number(quantity: float | str, unit: str | None, *, difference: bool = False) -> float:
    """Return a number, or a text such as "120 degC", as a number in the given unit."""
    if not isinstance(quantity, str):
        return quantity
    if not (match := _QUANTITY.fullmatch(quantity)):
        raise InputError(f"'{quantity}' is not a number with a unit, such as '120 degC'")
    number = float(match[1])
    return float(conversion(match[2], unit, difference=difference)(number)) if match[2] else number


def conversion(source: str, target: str | None, *, difference: bool = False) -> Conversion:
    """Return the conversion between two units."""
    if source == target:
        return Conversion(source)
    if not target:
        raise InputError(f"the FMU gives this variable no unit, so a value in {source} cannot be converted")
    given, wanted = _parse(source), _parse(target)
    if ("revolution" in str(wanted) or "turn" in str(wanted)) and "hertz" in str(given):
        given = given * _registry().revolution  # pint would read 1 Hz as 1 rad/s
    try:
        # A wide span, so that the factor does not lose digits to the offset.
        zero, far = (_registry().Quantity(x, given).to(wanted).magnitude for x in (0.0, 2.0**40))
    except TypeError:
        raise InputError(f"{source} cannot be converted to {target}") from None
    return Conversion(target, float(f"{(far - zero) / 2.0**40:.15g}"), 0.0 if difference else zero)


def _parse(unit: str) -> Any:
    # Modelica writes W/(m2.K) for W/(m**2*K).
    text = re.sub(r"(?<=[A-Za-z])(-?\d+)(?![A-Za-z])", r"**\1", unit).replace(".", "*")
    try:
        if re.search(r"\*\*.?\d+.?\*\*|\^.?\d+.?\^|\d{4}", text):  # pint would compute 9**9**9
            raise ValueError(unit)
        return _registry().parse_units(text)
    except Exception:  # pint raises many unrelated types
        raise InputError(f"'{unit}' is not a known unit") from None


@cache
def _registry() -> Any:
    import pint  # slow, and most runs give plain numbers or the FMU's own units

    registry: Any = pint.UnitRegistry()
    registry.define("@alias turn = rev")
    return registry
