"""One loaded instance of an FMU, with its log, and fast access to its values."""

import ctypes
import math
import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fmpy import fmi2
from fmpy.fmi1 import FMICallException
from fmpy.logging import addLoggerProxy

from orcloop.harness.errors import InputError, RunError
from orcloop.harness.fmi.archive import Archive, Variable

_WARNING = 1  # the worst status after which an FMU goes on

# FMPy's proxy formats C's variadic messages, but keeps one logger for the whole process. So there is
# one, and it finds the instance by the environment pointer.
_logs: dict[int, deque[str]] = {}


@fmi2.fmi2CallbackLoggerTYPE  # type: ignore[untyped-decorator]
def _log_message(environment: int, _name: bytes, _status: int, _category: bytes, message: bytes) -> None:
    if environment in _logs and message:
        _logs[environment].append(message.decode(errors="replace").strip())


class Instance:
    """Speaks FMI, and turns a failed call into an error with the time and the FMU's own words."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.time = self._clock_offset = 0.0
        self._log: deque[str] = deque(maxlen=5)
        self._folder = tempfile.TemporaryDirectory(prefix="orcloop-", ignore_cleanup_errors=True)
        self._fmu: Any = None
        self._running = False
        _logs[id(self)] = self._log
        try:
            self._load()
        except BaseException:
            self.close()
            raise

    def _load(self) -> None:
        description = self.archive.description
        self.archive.unpack(Path(self._folder.name))
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = _log_message
        callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmi2.calloc)
        callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmi2.free)
        callbacks.componentEnvironment = id(self)
        addLoggerProxy(ctypes.byref(callbacks))
        working_directory = Path.cwd()  # FMPy leaves it changed when loading fails
        try:
            fmu = fmi2.FMU2Slave(
                guid=description.guid,
                modelIdentifier=description.coSimulation.modelIdentifier,
                unzipDirectory=self._folder.name,
            )
            fmu.instantiate(callbacks=callbacks)
        except Exception as error:  # FMPy raises bare exceptions
            raise InputError(
                f"cannot load {self.archive.path}: {' '.join([str(error), *self._log])}"
            ) from None
        finally:
            os.chdir(working_directory)
        self._fmu = fmu
        self._do_step = self._function("fmi2DoStep", ctypes.c_double, ctypes.c_double, ctypes.c_int)

    def _function(self, name: str, *argument_types: Any) -> Callable[..., int]:
        """Return a C function without FMPy's wrapper, which costs more than a small model's step."""
        function = self._fmu.dll[name]
        function.argtypes, function.restype = (ctypes.c_void_p, *argument_types), ctypes.c_int
        return function  # type: ignore[no-any-return]

    def failure(self, action: str) -> RunError:
        """Return the error for a call that failed."""
        self._running = False
        words = " ".join(self._log) or "it gave no reason"
        self._log.clear()
        return RunError(f"{self.archive.path.stem} failed {action}: {words}")

    @contextmanager
    def _calling(self, action: str) -> Iterator[Any]:
        try:
            yield self._fmu
        except FMICallException:
            raise self.failure(action) from None

    def initialise(self, values: dict[Variable, float], tolerance: float | None, warm_up: float) -> None:
        """Set parameters and first inputs, and start the FMU at time -warm_up.

        The FMU's own clock starts at 0 all the same: many refuse a negative time.
        """
        self.time, self._clock_offset = 0.0 - warm_up, warm_up
        with self._calling("to initialise") as fmu:
            fmu.setReal([variable.reference for variable in values], list(values.values()))
            fmu.setupExperiment(tolerance=tolerance)
            fmu.enterInitializationMode()
            fmu.exitInitializationMode()
        self._running = True

    def reader(self, variables: Sequence[Variable]) -> Callable[[], list[float]]:
        """Return a function that reads these variables."""
        get, buffer, arguments = self._transfer("fmi2GetReal", variables)

        def read() -> list[float]:
            if get(*arguments) > _WARNING:
                raise self.failure(f"at {self.time:g} s")
            return buffer[:]  # type: ignore[no-any-return]

        return read

    def writer(self, variables: Sequence[Variable]) -> Callable[[Sequence[float]], None]:
        """Return a function that sets these variables."""
        put, buffer, arguments = self._transfer("fmi2SetReal", variables)

        def write(values: Sequence[float]) -> None:
            buffer[:] = values
            if put(*arguments) > _WARNING:
                raise self.failure(f"at {self.time:g} s")

        return write

    def _transfer(
        self, name: str, variables: Sequence[Variable]
    ) -> tuple[Callable[..., int], Any, tuple[Any, ...]]:
        count = len(variables)
        references = (ctypes.c_uint * count)(*(variable.reference for variable in variables))
        buffer = (ctypes.c_double * count)()
        function = self._function(name, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p)
        return function, buffer, (self._fmu.component, references, count, buffer)

    def advance(self, time: float) -> None:
        """Integrate up to a time, with the inputs held."""
        if (
            self._do_step(self._fmu.component, self.time + self._clock_offset, time - self.time, False)
            > _WARNING
        ):
            raise self.failure(f"between {self.time:g} and {time:g} s")
        self.time = time

    def warm_up(self, step: float) -> None:
        """Advance to time 0, in steps of the size that the run will use."""
        for remaining in reversed(range(math.ceil(-self.time / step - 1e-9))):
            self.advance(0.0 - remaining * step)

    def close(self) -> None:
        """Free the instance, unload its library and remove its files."""
        fmu, self._fmu = self._fmu, None
        if fmu is not None:
            if self._running:
                fmu.dll.fmi2Terminate(ctypes.c_void_p(fmu.component))
            fmu.freeInstance()
        _logs.pop(id(self), None)
        self._folder.cleanup()
