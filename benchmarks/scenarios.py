"""How many times faster than real time each shipped scenario runs, with its first controller."""

from collections.abc import Iterator

import orcloop
from benchmarks.measure import Figure, seconds, side_by_side


def measure() -> Iterator[Figure]:
    """Yield a figure for each scenario."""
    for name in orcloop.catalogue()["scenarios"]:
        yield _figure(name)


def _figure(name: str) -> Figure:
    info = orcloop.run(name).info  # fills the cache with the plant and the identified models
    (time,) = side_by_side(lambda: seconds(lambda: orcloop.run(name)), rounds=3)
    duration = info["scenario"]["duration"]
    speed = f"{float(f'{duration / time:.2g}'):,.0f} times real time"
    return Figure(f"`{name}`, `{info['controller']}`", f"{speed}: {duration:g} s in {time:.2f} s")
