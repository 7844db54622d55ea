"""The shipped controllers by name."""

from orcloop.controllers import hernandez
from orcloop.controllers.design import Design, Strategy
from orcloop.controllers.law import LawBuilder


class OpenLoop(Strategy):
    """No control: every input follows the scenario."""

    def write(self, law: LawBuilder, design: Design) -> None:
        """Command nothing."""


STRATEGIES: dict[str, type[Strategy]] = {
    "es-epsac": hernandez.EsEpsac,
    "correlation-epsac": hernandez.CorrelationEpsac,
    "es-pi": hernandez.EsPi,
    "es-switching-pi": hernandez.EsSwitchingPi,
    "pi-superheat": hernandez.PiSuperheat,
    "open-loop": OpenLoop,
}
