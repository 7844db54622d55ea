"""What the tests of exported controllers share: a small plant, its scenario, and FMPy as a host."""

import os
import tempfile
from contextlib import contextmanager

import fmpy
import numpy as np
import pytest

# Two lags under the names of an evaporator. It has a disturbance of its own, so a host need drive none.
PLANT = """
model Lags
  input Real pump_speed(unit="rev/min", start=1800) "Speed of the pump";
  input Real source_temperature(unit="K", start=390) "Oil at the inlet";
  output Real superheat(unit="K", start=20, fixed=true) "Superheat at the outlet";
  output Real evaporating_temperature(unit="K", start=370, fixed=true);
  output Real expander_power(unit="W");
equation
  6*der(superheat) = 20 - superheat - 0.04*(pump_speed - 1800) + source_temperature - 390 + sin(time/8);
  3*der(evaporating_temperature) = 370 - evaporating_temperature + 0.02*(pump_speed - 1800);
  expander_power = 4000 + 40*(evaporating_temperature - 370);
end Lags;
"""
SCENARIO = """
plant = "Lags.mo"
sample_time = 0.5
duration = 60
setpoints.superheat = 14
limits.pump_speed = { min = 1320, max = 2020, rate = 20 }
limits.superheat.min = 18
identification.amplitudes = { pump_speed = 100, source_temperature = 4 }
identification.period = 100
identification.order = 1
identification.highest_frequency = 0.5

[controllers.pi-superheat]
pi = { gain = -30, integral_time = 4 }
"""


def small_scenario(folder, text=""):
    (folder / "Lags.mo").write_text(PLANT, "utf-8")
    (folder / "lags.toml").write_text(SCENARIO + text, "utf-8")
    return folder / "lags.toml"


def assert_same_commands(found, expected):
    """To 1e-6 of the range over which they move."""
    assert np.ptp(expected) > 0
    assert np.asarray(found) == pytest.approx(np.asarray(expected), abs=1e-6 * np.ptp(expected), rel=0)


class Host:
    """One instance under FMPy, by names, for either FMI version."""

    def __init__(self, fmu, folder):
        description = fmpy.read_model_description(fmu, validate=False)
        self.references = {variable.name: variable.valueReference for variable in description.modelVariables}
        self.log = []
        self.slave = fmpy.instantiate_fmu(
            fmpy.extract(fmu, os.path.realpath(folder)),
            description,
            "CoSimulation",
            logger=lambda *arguments: self.log.append(arguments[-1].decode()),
        )
        self.is_fmi2 = description.fmiVersion == "2.0"

    def start(self, values=None, time=0.0):
        self.time = time
        self.set(values or {})
        if self.is_fmi2:
            self.slave.setupExperiment(startTime=time)
        self.slave.enterInitializationMode(**({} if self.is_fmi2 else {"startTime": time}))
        self.slave.exitInitializationMode()
        return self

    def set(self, values):
        for name, value in values.items():
            (self.slave.setReal if self.is_fmi2 else self.slave.setFloat64)([self.references[name]], [value])

    def get(self, name="pump_speed"):
        return (self.slave.getReal if self.is_fmi2 else self.slave.getFloat64)([self.references[name]])[0]

    def step(self, size, values=None):
        self.set(values or {})
        self.slave.doStep(self.time, size)
        self.time += size
        return self

    def save(self):
        return self.time, (self.slave.getFMUstate if self.is_fmi2 else self.slave.getFMUState)()

    def restore(self, saved):
        self.time, state = saved
        (self.slave.setFMUstate if self.is_fmi2 else self.slave.setFMUState)(state)


@contextmanager
def hosted(fmu, values=None, time=0.0):
    with tempfile.TemporaryDirectory() as folder:
        host = Host(fmu, folder)
        try:
            yield host.start(values, time)
        finally:
            host.slave.freeInstance()
