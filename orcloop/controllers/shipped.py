"""The shipped controllers by name."""

from orcloop.controllers import decoupled, empc, hernandez, moeda, pili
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
    "ladrc": decoupled.Ladrc,
    "pi-decoupled": decoupled.PiDecoupled,
    "empc": empc.Empc,
    "mpc": empc.Mpc,
    "moeda": moeda.Moeda,
    "pi-temperature": moeda.PiTemperature,
    "lqi": pili.Lqi,
    "pi-rig": pili.PiRig,
    "open-loop": OpenLoop,
}
