"""What the commands share in reading their arguments, and in saying where their result went."""

import argparse
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from orcloop.harness.errors import InputError, RunError, SaveError
from orcloop.harness.output import new_folder

Arguments = argparse.Namespace


def assignments(texts: Sequence[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value is TOML, or else plain text."""
    pairs = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set needs KEY=VALUE, not '{text}'")
        try:
            pairs[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            pairs[key.strip()] = value.strip()
    return pairs


@contextmanager
def result_folder(given: str | None, name: str) -> Iterator[Path]:
    """Yield --out, or else a new folder of this name. Afterwards, show the report, or what a failure left."""
    out = Path(given or new_folder(name))
    try:
        yield out
    except RunError as error:
        if error.result is not None:
            report = "" if isinstance(error, SaveError) else f"\n\nIncomplete report: {out / 'report.html'}"
            print(f"{error.result}{report}", flush=True)
        raise
    else:
        print(f"\nReport: {out / 'report.html'}", flush=True)
    finally:
        if not given:
            with suppress(OSError):  # these go only if nothing was written
                out.rmdir()
                out.parent.rmdir()
