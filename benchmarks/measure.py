"""What all benchmarks share: a row of the table, and timing two things side by side."""

import importlib.util
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter


class SkippedError(Exception):
    """A benchmark cannot run here. The message says what is missing."""


class InaccurateError(Exception):
    """The two sides did not do the same work, so their times say nothing."""


@dataclass(frozen=True)
class Row:
    """Our time and a peer's for the same work, in seconds."""

    what: str
    ours: float
    peer: str
    theirs: float
    accuracy: str
    """What was checked, in this run, to show that the work is the same."""
    times_as_fast: float | None = None
    """The target, if we should be faster."""
    times_the_time: float | None = None
    """The target, if we may take this multiple of the peer's time."""

    @property
    def is_met(self) -> bool:
        """Whether the ratio reaches its target."""
        if self.times_as_fast is not None:
            return self.theirs >= self.times_as_fast * self.ours
        return self.times_the_time is None or self.ours <= self.times_the_time * self.theirs


@dataclass(frozen=True)
class Figure:
    """A plain figure that has no peer."""

    what: str
    value: str


def require(module: str, package: str) -> None:
    """Skip the benchmark unless its peer is installed."""
    if importlib.util.find_spec(module) is None:
        raise SkippedError(f"{package} is not installed; pip install '.[benchmarks]' brings it")


def check(holds: bool, accuracy: str) -> str:
    """Return the statement of accuracy, or stop the benchmark if it misses its bound."""
    if not holds:
        raise InaccurateError(accuracy)
    return accuracy


def seconds(work: Callable[[], object]) -> float:
    """Return the wall-clock time of one call."""
    started = perf_counter()
    work()
    return perf_counter() - started


def side_by_side(*sides: Callable[[], float], rounds: int = 5) -> list[float]:
    """Return each side's median. A side does its work once and returns the seconds that count.

    The sides take turns, so that a machine that speeds up or slows down treats them alike.
    """
    times = [[side() for side in sides] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]
