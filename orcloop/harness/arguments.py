"""What the commands share in reading their arguments."""

import argparse
import tomllib
from collections.abc import Sequence
from typing import Any

from orcloop.harness.errors import InputError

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
