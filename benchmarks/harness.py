"""What the loop adds to a plant, against loops that a user of FMPy would write."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import fmpy
import numpy as np

import orcloop
from benchmarks.measure import Row, check, seconds, side_by_side
from benchmarks.stepping import Array, started

_SAMPLES = 50_000


def measure() -> Iterator[Row]:
    """Yield the cost of the loop alone, and that of a whole closed loop."""
    with tempfile.TemporaryDirectory() as folder:
        yield _own_cost(Path(folder))
    yield _closed_loop()


class _Proportional:
    def step(self, time: float, signals: Mapping[str, float]) -> Mapping[str, float]:
        return {"pump_speed": 0.5 * (signals["superheat_setpoint"] - signals["superheat"])}


def _own_cost(folder: Path) -> Row:
    """Run a plant with Kortrijk's signals and next to no arithmetic, so that only the loop takes time."""
    with orcloop.Plant("Kortrijk") as plant:
        inputs, outputs = plant.inputs, plant.outputs
    declared = [f"input Real {name};" for name in inputs]
    declared += [f"output Real {name} = {k + 1}*x;" for k, name in enumerate(outputs)]
    (folder / "Lag.mo").write_text(
        f"model Lag {' '.join(declared)} Real x(start=0, fixed=true);"
        "equation 100*der(x) = pump_speed + source_temperature - x; end Lag;"
    )
    (folder / "lag.toml").write_text(
        f'plant = "Lag.mo"\nsample_time = 1\nduration = {_SAMPLES}\nsetpoints.superheat = 1\n'
        f"inputs.source_temperature.points = [[0, 0], [{_SAMPLES}, 1]]\n"
    )
    fmu = orcloop.build_fmu(folder / "Lag.mo")

    def ours(duration: int) -> Any:
        return orcloop.run(folder / "lag.toml", _Proportional, overrides={"duration": duration}).timeseries

    def by_hand(duration: int) -> Array:
        with tempfile.TemporaryDirectory() as unpacked:
            instance, references = started(fmu, unpacked)
            read = [references[name] for name in outputs]
            pump, source = [references["pump_speed"]], [references["source_temperature"]]
            superheat, rows = outputs.index("superheat"), []
            for time in range(duration + 1):
                temperature = time / _SAMPLES
                instance.setReal(source, [temperature])
                values = instance.getReal(read)
                speed = 0.5 * (1 - values[superheat])
                instance.setReal(pump, [speed])
                rows.append((time, *values, speed, 0.0, temperature, 0.0, 0.0, 0.0, 1.0))
                instance.doStep(float(time), 1.0)
            instance.freeInstance()
        return np.array(rows)

    difference = np.abs(ours(1000).to_numpy() - by_hand(1000)).max()
    accuracy = check(difference < 1e-9, f"all {ours(0).shape[1]} columns within {difference:.0e}")
    our_time, their_time = side_by_side(_per_sample(ours, _SAMPLES), _per_sample(by_hand, _SAMPLES))
    return Row("The loop's own cost, a sample", our_time, "FMPy by hand", their_time, accuracy, None, 1)


def _closed_loop() -> Row:
    """Give FMPy the inputs that the controller chose, so that the plant does the same work for both."""

    def ours(duration: int) -> Any:
        overrides = {"warm_up": 0, "duration": duration}
        return orcloop.run("kortrijk-heat-ramp", "es-epsac", overrides=overrides).timeseries

    with orcloop.Plant("Kortrijk") as plant:
        names = ["time", *plant.inputs]
    fmu, samples = orcloop.build_fmu("Kortrijk"), 3600
    closed = ours(samples)
    recorded = closed[names].to_records(index=False)
    description = fmpy.read_model_description(fmu)

    def alone(duration: int) -> Any:
        return fmpy.simulate_fmu(
            fmu, stop_time=duration, output_interval=1, input=recorded, model_description=description
        )

    difference = np.abs(alone(samples)["superheat"] - closed["superheat"]).max()
    accuracy = check(difference < 0.01, f"superheat within {difference:.0e} K")
    our_time, their_time = side_by_side(_per_sample(ours, samples), _per_sample(alone, samples))
    peer = "the plant alone in `simulate_fmu`"
    return Row("A closed-loop sample with `es-epsac`", our_time, peer, their_time, accuracy, None, 2)


def _per_sample(run: Callable[[int], object], samples: int) -> Callable[[], float]:
    """Leave loading and design out: they are the time of a run of one sample."""
    return lambda: (seconds(lambda: run(samples)) - seconds(lambda: run(1))) / (samples - 1)
